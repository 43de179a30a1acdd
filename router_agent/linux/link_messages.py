"""Netlink's link and address messages, decoded by pyroute2."""

from __future__ import annotations

import importlib
import importlib.util
import socket
import struct
import sys
from functools import lru_cache
from typing import Any, NamedTuple

from router_agent.core.addresses import Address, InterfaceAddress
from router_agent.linux.netlink import ATTRIBUTE, HEADER, NEW_LINK, attributes

_UP, _LOOPBACK, _RUNNING, _LOWER_UP, _DORMANT = 0x1, 0x8, 0x40, 0x10000, 0x20000  # <linux/if.h>
_SECONDARY, _NO_PREFIX_ROUTE = 0x1, 0x200  # <linux/if_addr.h>
_NAME, _MTU = 3, 4  # attributes of a link
_LINK = struct.Struct("=B3xiI4x")  # struct ifinfomsg: family, index, flags


def _message_classes() -> tuple[Any, Any]:
    """Import two of pyroute2's modules without the package's `__init__`.

    That imports all of the library, at a cost of more time and memory than the rest of the agent takes.
    """
    spec = None if "pyroute2" in sys.modules else importlib.util.find_spec("pyroute2")
    if spec and (loader := spec.loader):
        package = sys.modules["pyroute2"] = importlib.util.module_from_spec(spec)

        def load_the_rest(name: str) -> object:  # for other users of pyroute2 in this process
            if name.islower():  # a submodule or a dunder, which the import system looks for
                raise AttributeError(name)
            del vars(package)["__getattr__"]
            loader.exec_module(package)
            return getattr(package, name)

        vars(package)["__getattr__"] = load_the_rest
    link, address = (importlib.import_module(f"pyroute2.netlink.rtnl.{m}") for m in ("ifinfmsg", "ifaddrmsg"))
    return link.ifinfmsg, address.ifaddrmsg


_ifinfmsg, _ifaddrmsg = _message_classes()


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


def _name_and_mtu_attributes(data: bytes) -> bytes:
    found = {}
    for kind, value in attributes(data, HEADER.size + _LINK.size):
        if kind in (_NAME, _MTU):
            found[kind] = ATTRIBUTE.pack(ATTRIBUTE.size + len(value), kind) + value + bytes(-len(value) % 4)
            if len(found) == 2:
                break
    return b"".join(found.values())


@lru_cache(maxsize=1024)
def _name_and_mtu(packed: bytes) -> tuple[object, int | None]:
    """A lost carrier changes neither, so no failover waits for these two, or for the fifty others."""
    body = bytes(_LINK.size) + packed
    message = _ifinfmsg(HEADER.pack(HEADER.size + len(body), NEW_LINK, 0, 0, 0) + body)
    message.decode()
    return message.get_attr("IFLA_IFNAME"), message.get_attr("IFLA_MTU")


def decode_device(data: bytes) -> Device | None:
    family, ifindex, flags = _LINK.unpack_from(data, HEADER.size)
    if family != socket.AF_UNSPEC:  # a bridge speaking of its port
        return None
    name, mtu = _name_and_mtu(_name_and_mtu_attributes(data))
    if not isinstance(name, str) or mtu is None:  # a wireless event, or a name that is not text
        return None
    # RUNNING follows the carrier up to a second late, but it is what the kernel's routes go by.
    carrier = flags & (_LOWER_UP | _RUNNING | _DORMANT) == _LOWER_UP | _RUNNING
    return Device(ifindex, name, mtu, bool(flags & _UP), carrier, bool(flags & _LOOPBACK))


def decode_address(data: bytes) -> DeviceAddress | None:
    """The address in a message, unless no other host could send to it."""
    message = _ifaddrmsg(data)
    message.decode()
    local = Address.parse(message.get_attr("IFA_LOCAL") or "0.0.0.0")
    if local >> 24 in (0, 127) or local >> 28 == 0xE:
        return None
    far_end = Address.parse(message.get_attr("IFA_ADDRESS") or "0.0.0.0")
    flags = message.get_attr("IFA_FLAGS") or message["flags"]
    return DeviceAddress(
        message["index"],
        InterfaceAddress.of(local, far_end, message["prefixlen"]),
        (bool(flags & _SECONDARY), message["scope"]),
        has_route=not flags & _NO_PREFIX_ROUTE,
    )
