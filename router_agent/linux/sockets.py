"""A routing protocol's sockets.

Each interface has its own. A socket may join only `igmp_max_memberships` groups (20) within `optmem_max`
bytes, and a flood on one link then cannot push another link's hellos out of the buffer.
"""

import asyncio
import errno
import logging
import socket
import struct
from collections import Counter
from collections.abc import Callable

from router_agent.core.addresses import Address, Family
from router_agent.core.engine import Datagram, Listen, Notice
from router_agent.protocols.registry import Transport

IP_PKTINFO, _IP_MTU_DISCOVER, IP_RECVTTL = 8, 10, 12  # Python 3.11's socket module does not name these
PACKET_INFO = struct.Struct("=i4s4s")  # interface, our address, the header's destination
TTL_VALUE = struct.Struct("=i")
_IP_HEADER = struct.Struct("!B7xB3xII")  # version and length, TTL, source, destination
INTERNETWORK_CONTROL = 0xC0  # DSCP CS6
_BUFFER_BYTES = 1 << 22  # a wish: the kernel grants at most net.core.rmem_max
_LARGEST_PACKET = 65535
_PACKETS_AT_ONCE = 64  # then timers and the other interfaces have their turn
_PASSING_ERRORS = (errno.ENETDOWN, errno.ENETUNREACH, errno.ENODEV, errno.ENXIO, errno.ENOBUFS)


class InterfaceSocket:
    """For IPv4. ipv6.py has the other."""

    FAMILY, LEVEL = socket.AF_INET, socket.IPPROTO_IP
    DESTINATION, TTL = (IP_PKTINFO, slice(8, 12)), socket.IP_TTL  # where the ancillary data has them
    OPTIONS: tuple[tuple[int, int], ...] = (
        (socket.IP_TOS, INTERNETWORK_CONTROL),
        (socket.IP_MULTICAST_LOOP, 0),
        (_IP_MTU_DISCOVER, 0),  # a packet larger than the MTU is fragmented
        (IP_PKTINFO, 1),
        (IP_RECVTTL, 1),
        (socket.IP_TRANSPARENT, 1),  # an address that was just removed can then still say farewell
    )

    def __init__(self, transport: Transport, interface: str, protocol: str = "") -> None:
        self.interface, self._protocol = interface, protocol
        self.ifindex = socket.if_nametoindex(interface)
        self._port = transport.port
        self._groups: set[Address] = set()
        kind = socket.SOCK_DGRAM if transport.port else socket.SOCK_RAW
        self._socket = socket.socket(self.FAMILY, kind | socket.SOCK_NONBLOCK, transport.ip_protocol)
        try:
            for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
                self._socket.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
            for option, value in self.OPTIONS:
                self._socket.setsockopt(self.LEVEL, option, value)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
            if self._port:
                self._bind()
            else:
                self.receive()  # until it was bound, it heard every interface
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def join(self, groups: frozenset[Address]) -> None:
        """Be in exactly these multicast groups."""
        for group in self._groups ^ groups:
            self._change_membership(group, joins=group in groups)
            self._groups ^= {group}

    def send(self, datagram: Datagram) -> None:
        details = (
            (socket.IPPROTO_IP, IP_PKTINFO, PACKET_INFO.pack(self.ifindex, datagram.source.packed, b"")),
            (socket.IPPROTO_IP, socket.IP_TTL, TTL_VALUE.pack(datagram.ttl)),
        )
        # A neighbour is reached straight over the link, whatever the routing table says of its address.
        to = str(datagram.destination), datagram.port or self._port
        self._socket.sendmsg(
            (datagram.payload,), details, 0 if datagram.is_routed else socket.MSG_DONTROUTE, to
        )

    def receive(self) -> list[Datagram]:
        read = self._read_udp if self._port else self._read_ip
        datagrams = []
        try:
            for _ in range(_PACKETS_AT_ONCE):
                datagrams.append(read())
        except OSError:  # no more, or an ICMP error for an earlier packet
            pass
        return datagrams

    def _bind(self) -> None:
        self._socket.bind(("", self._port))

    def _change_membership(self, group: Address, *, joins: bool) -> None:
        change = socket.IP_ADD_MEMBERSHIP if joins else socket.IP_DROP_MEMBERSHIP
        self._socket.setsockopt(self.LEVEL, change, struct.pack("=4s4xi", group.packed, self.ifindex))

    def _read_ip(self) -> Datagram:
        packet = self._socket.recv(_LARGEST_PACKET)
        first, ttl, source, destination = _IP_HEADER.unpack_from(packet)
        payload = packet[(first & 0xF) * 4 :]
        return Datagram(
            self.interface, Address(source), Address(destination), payload, ttl, 0, self._protocol
        )

    def _read_udp(self) -> Datagram:
        payload, ancillary, _, source = self._socket.recvmsg(_LARGEST_PACKET, 128)
        details, (info, place) = {kind: data for _, kind, data in ancillary}, self.DESTINATION
        destination = Address.from_packed(details[info][place])
        (ttl,) = TTL_VALUE.unpack(details[self.TTL])
        sender = Address.from_packed(socket.inet_pton(self.FAMILY, source[0]))
        other_port = 0 if source[1] == self._port else source[1]
        return Datagram(self.interface, sender, destination, payload, ttl, other_port, self._protocol)


class ProtocolSockets:
    """Opens, reopens and closes the interfaces' sockets, and reads them on the running event loop."""

    def __init__(
        self,
        transport: Transport,
        deliver: Callable[[list[Datagram]], None],
        tell: Callable[[Notice], None],
        counters: Counter[str],
        protocol: str = "",
        family: Family = Family.IPV4,
    ) -> None:
        """The datagrams that it delivers name `protocol`. It adds to `counters`, which others may share."""
        self._transport, self._deliver, self._tell, self._protocol = transport, deliver, tell, protocol
        self._kind = InterfaceSocket
        if family is Family.IPV6:
            from router_agent.linux.ipv6 import Ipv6Socket  # loaded only for that family

            self._kind = Ipv6Socket
        self._loop = asyncio.get_running_loop()
        self._groups: dict[str, frozenset[Address]] = {}
        self._open: dict[str, InterfaceSocket] = {}
        self._counters = counters
        counters.update(packets_sent=0, packets_received=0, send_errors=0)

    def listen(self, listen: Listen) -> None:
        if listen.groups is None:
            self._groups.pop(listen.interface, None)
            self._close(listen.interface)
        else:
            self._groups[listen.interface] = listen.groups
            self._ensure_open(listen.interface)

    def link_changed(self, interface: str, ifindex: int | None) -> None:
        """A name may have passed to another device, which needs another socket."""
        if interface in self._open and self._open[interface].ifindex != ifindex:
            self._close(interface)
        if interface in self._groups and ifindex:
            self._ensure_open(interface)

    def send(self, datagram: Datagram) -> None:
        """A packet that cannot be sent is lost, like one on the wire: the protocol repeats what matters."""
        interface = datagram.interface
        if interface not in self._open and interface in self._groups:
            self._ensure_open(interface)
        try:
            self._open[interface].send(datagram)
            self._counters["packets_sent"] += 1
        except KeyError:
            self._counters["send_errors"] += 1
        except OSError as error:
            self._counters["send_errors"] += 1
            self._complain(interface, f"cannot send to {datagram.destination}", error)

    def close(self) -> None:
        for interface in list(self._open):
            self._close(interface)

    def _ensure_open(self, interface: str) -> None:
        try:
            if interface not in self._open:
                opened = self._open[interface] = self._kind(self._transport, interface, self._protocol)
                self._loop.add_reader(opened.fileno(), self._read, opened)
            self._open[interface].join(self._groups[interface])
        except OSError as error:
            self._close(interface)
            self._complain(interface, "cannot listen", error)

    def _close(self, interface: str) -> None:
        if opened := self._open.pop(interface, None):
            self._loop.remove_reader(opened.fileno())
            opened.close()

    def _read(self, opened: InterfaceSocket) -> None:
        datagrams = opened.receive()
        self._counters["packets_received"] += len(datagrams)
        self._deliver(datagrams)

    def _complain(self, interface: str, what: str, error: OSError) -> None:
        level = logging.DEBUG if error.errno in (None, *_PASSING_ERRORS) else logging.WARNING
        self._tell(Notice(level, f"{interface}: {what}: {error.strerror or error}", f"socket {interface}"))
