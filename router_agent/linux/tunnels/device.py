"""The VXLAN-GPE device, which both sends and ends every tunnel. A route says where a packet's tunnel ends."""

import contextlib
import errno
import socket
import struct
from pathlib import Path

from router_agent.core.tunnels import TUNNEL_DEVICE, TUNNEL_PORT
from router_agent.linux.requests import (
    CREATE,
    EXCLUSIVE,
    REPLACE,
    Request,
    RequestSocket,
    attribute,
    attributes_in,
    nested,
    text,
    word,
)

# Any packet that reached the router fits. In IPv4 the outer packet is fragmented for the link that it takes.
MTU = 9216
_DRIVER = "vxlan"
_OUR_GROUP = TUNNEL_PORT  # tells our device from someone else's of the same name

_NEW_LINK, _DELETE_LINK, _GET_LINK, _SET_LINK, _NEW_ADDRESS = 16, 17, 18, 19, 20  # RTM_*
_LINK = struct.Struct("=4xiII")  # index, flags, the flags to change
_UP = 1
_NAME, _MTU, _LINK_INFO, _BY_FAMILY, _GROUP = 3, 4, 18, 26, 27  # IFLA_*
_KIND, _DATA = 1, 2  # IFLA_INFO_*
_LEARNING, _PORT, _ACCEPTS_NO_CHECKSUM, _EXTERNAL, _GPE = 7, 15, 20, 25, 27  # IFLA_VXLAN_*
_IPV4_SETTINGS, _FORWARDING, _RP_FILTER, _ACCEPT_LOCAL = 1, 1, 8, 23  # IFLA_INET_CONF, IPV4_DEVCONF_*
_IPV6_ADDRESS_MODE, _NO_ADDRESS = 8, b"\1"
_LOOSE, _LOCAL_ADDRESS, _HOST_SCOPE = 2, 2, 254
_UNSEEN_ADDRESS = socket.inet_aton("127.47.90.1")


class TunnelDevice:
    """Its methods raise OSError."""

    def __init__(self, netlink: RequestSocket) -> None:
        self._netlink = netlink

    def is_ours(self) -> bool:
        """Whether it exists, and an agent made it."""
        try:
            (link,) = self._netlink.ask(_link(_GET_LINK))
        except OSError as error:
            if error.errno != errno.ENODEV:
                raise
            return False
        return dict(attributes_in(link, _LINK.size)).get(_GROUP) == struct.pack("=I", _OUR_GROUP)

    def create(self) -> None:
        """It accepts nothing until it is brought up."""
        vxlan = (
            attribute(_EXTERNAL, b"\1"),
            attribute(_GPE, b""),  # carries IP packets, where plain VXLAN would need MAC addresses
            attribute(_LEARNING, b"\0"),
            attribute(_PORT, TUNNEL_PORT.to_bytes(2)),
            attribute(_ACCEPTS_NO_CHECKSUM, b"\1"),  # IPv6 routes send none (RFC 6935)
        )
        kind = nested(_LINK_INFO, text(_KIND, _DRIVER), nested(_DATA, *vxlan))
        self._netlink.ask(_link(_NEW_LINK, word(_GROUP, _OUR_GROUP), kind, flags=CREATE | EXCLUSIVE))

    def bring_up(self) -> None:
        filters = Path("/proc/sys/net/ipv4/conf/all/rp_filter").read_text().strip() != "0"
        # No route leads back into a tunnel, and a forced last hop may bring us a packet that we sent.
        ipv4 = word(_FORWARDING, 1), word(_RP_FILTER, _LOOSE if filters else 0), word(_ACCEPT_LOCAL, 1)
        settings = nested(_BY_FAMILY, nested(socket.AF_INET, nested(_IPV4_SETTINGS, *ipv4)))
        self._netlink.ask(_link(_SET_LINK, word(_MTU, MTU), settings))
        with contextlib.suppress(OSError):  # the kernel may have no IPv6
            ipv6 = nested(socket.AF_INET6, attribute(_IPV6_ADDRESS_MODE, _NO_ADDRESS))
            self._netlink.ask(_link(_SET_LINK, nested(_BY_FAMILY, ipv6)))
        if filters:  # even the loose filter drops all that arrives on a device without an address
            index = socket.if_nametoindex(TUNNEL_DEVICE)
            address = struct.pack("=4Bi", socket.AF_INET, 32, 0, _HOST_SCOPE, index)
            address += attribute(_LOCAL_ADDRESS, _UNSEEN_ADDRESS)
            self._netlink.ask(Request(_NEW_ADDRESS, address, CREATE | REPLACE))
        self._netlink.ask(_link(_SET_LINK, up=True))

    def shut(self) -> None:
        self._netlink.ask(_link(_SET_LINK, up=False))

    def delete(self) -> None:
        self._netlink.ask(_link(_DELETE_LINK))


def _link(kind: int, *attributes: bytes, flags: int = 0, up: bool | None = None) -> Request:
    header = _LINK.pack(0, _UP if up else 0, 0 if up is None else _UP)
    return Request(kind, header + text(_NAME, TUNNEL_DEVICE) + b"".join(attributes), flags)
