"""What the agent reads in pyroute2's link and address messages."""

import socket
import struct
from typing import Any, NamedTuple, TypeAlias

from pyroute2.netlink.rtnl.ifaddrmsg import (
    IFA_F_NOPREFIXROUTE,
    IFA_F_OPTIMISTIC,
    IFA_F_SECONDARY,
    IFA_F_TENTATIVE,
)
from pyroute2.netlink.rtnl.ifinfmsg import (
    IFF_DORMANT,
    IFF_LOOPBACK,
    IFF_LOWER_UP,
    IFF_RUNNING,
    IFF_UP,
    ifinfmsg,
)

from router_agent.core.addresses import Address, InterfaceAddress

Message: TypeAlias = Any
"""A netlink message as pyroute2 has decoded it."""

_LOOPBACK = Address.parse("::1")
_NAME, _MTU = 3, 4  # IFLA_IFNAME and IFLA_MTU


class Device(NamedTuple):
    ifindex: int
    name: str
    mtu: int
    enabled: bool  # administratively up
    carrier: bool
    loopback: bool


class DeviceAddress(NamedTuple):
    ifindex: int
    address: InterfaceAddress
    rank: tuple[bool, int]  # whether it is secondary, and its scope: the lowest is the one to speak from
    has_route: bool  # whether the kernel makes a route to its subnet
    is_usable: bool = True  # an IPv6 address is not until the kernel has found that no other host has it


class LinkMessage(ifinfmsg):  # type: ignore[misc]
    """Ends after the name and the MTU. The dozens of attributes after them would delay a failover 0.1 ms."""

    def decode_nlas(self, offset: int) -> None:
        end, missing = offset, {_NAME, _MTU}
        while missing and end < self.offset + self["header"]["length"]:
            length, kind = struct.unpack_from("=HH", self.data, end)
            missing.discard(kind)
            end += self.msg_align(length)
        self.length = end - self.offset
        super().decode_nlas(offset)


def device_of(message: Message) -> Device | None:
    if message["family"] != socket.AF_UNSPEC:  # a bridge speaking of its port
        return None
    name, mtu, flags = message.get_attr("IFLA_IFNAME"), message.get_attr("IFLA_MTU"), message["flags"]
    if not isinstance(name, str) or mtu is None:  # a wireless event, or a name that is not text
        return None
    # RUNNING follows the carrier up to a second late, but it is what the kernel's routes go by.
    carrier = flags & (IFF_LOWER_UP | IFF_RUNNING | IFF_DORMANT) == IFF_LOWER_UP | IFF_RUNNING
    return Device(message["index"], name, mtu, bool(flags & IFF_UP), carrier, bool(flags & IFF_LOOPBACK))


def address_of(message: Message) -> DeviceAddress | None:
    """The address in a message, unless no other host could send to it."""
    far_end = Address.parse(message.get_attr("IFA_ADDRESS") or "0.0.0.0")
    stated = message.get_attr("IFA_LOCAL")  # IPv6 states it only beside a peer
    local = Address.parse(stated) if stated else far_end
    if local >> 24 in (0, 127) or local.is_multicast or local == _LOOPBACK:
        return None
    flags = message.get_attr("IFA_FLAGS") or message["flags"]
    return DeviceAddress(
        message["index"],
        InterfaceAddress.of(local, far_end, message["prefixlen"]),
        (bool(flags & IFA_F_SECONDARY), message["scope"]),
        has_route=not flags & IFA_F_NOPREFIXROUTE,
        is_usable=flags & (IFA_F_TENTATIVE | IFA_F_OPTIMISTIC) != IFA_F_TENTATIVE,
    )
