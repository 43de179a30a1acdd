"""A routing protocol's socket for IPv6 (RFC 3542)."""

import socket
import struct

from router_agent.core.addresses import Address
from router_agent.core.engine import Datagram
from router_agent.linux.sockets import INTERNETWORK_CONTROL, TTL_VALUE, InterfaceSocket

PACKET_INFO = struct.Struct("=16si")  # an address and an interface. A multicast membership is the same.
_FREEBIND = 78  # Python's socket module does not name it


class Ipv6Socket(InterfaceSocket):
    """The kernel leaves the checksum of a raw packet to its protocol, and hands over no IP header."""

    FAMILY, LEVEL = socket.AF_INET6, socket.IPPROTO_IPV6
    DESTINATION, TTL = (socket.IPV6_PKTINFO, slice(0, 16)), socket.IPV6_HOPLIMIT
    OPTIONS = (
        (socket.IPV6_TCLASS, INTERNETWORK_CONTROL),
        (socket.IPV6_MULTICAST_LOOP, 0),
        (socket.IPV6_RECVPKTINFO, 1),
        (socket.IPV6_RECVHOPLIMIT, 1),
        (_FREEBIND, 1),  # an address that was just removed can then still say farewell
    )

    def send(self, datagram: Datagram) -> None:
        details = (
            (self.LEVEL, socket.IPV6_PKTINFO, PACKET_INFO.pack(datagram.source.packed, self.ifindex)),
            (self.LEVEL, socket.IPV6_HOPLIMIT, TTL_VALUE.pack(datagram.ttl)),
        )
        self._socket.sendmsg(
            (datagram.payload,),
            details,
            0,
            (str(datagram.destination), datagram.port or self._port, 0, self.ifindex),
        )

    def _bind(self) -> None:
        self._socket.setsockopt(self.LEVEL, socket.IPV6_V6ONLY, 1)
        super()._bind()

    def _change_membership(self, group: Address, *, joins: bool) -> None:
        change = socket.IPV6_JOIN_GROUP if joins else socket.IPV6_LEAVE_GROUP
        self._socket.setsockopt(self.LEVEL, change, PACKET_INFO.pack(group.packed, self.ifindex))

    _read_ip = InterfaceSocket._read_udp
