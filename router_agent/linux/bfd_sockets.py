"""BFD's UDP sockets (RFC 5881 §4). In each family one receives for all sessions, and one sends for each."""

import contextlib
import errno
import socket
import struct
import sys
import time
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from router_agent.core.addresses import Address, Family
from router_agent.core.bounded import remember
from router_agent.core.engine import Datagram, Peer
from router_agent.linux.sockets import INTERNETWORK_CONTROL, IP_PKTINFO, IP_RECVTTL, TTL_VALUE
from router_agent.protocols.bfd import PORT, TTL

SO_TIMESTAMPNS = 35  # Python's socket module does not name it
SOURCE_PORTS = range(49152, 65536)
RECEIVE_BUFFER = 1 << 20  # the kernel grants what net.core.rmem_max allows
LONGEST_PACKET = 512
MOST_AT_ONCE = 4096  # a flood must not keep our own packets from leaving

_TIMESPEC = struct.Struct("@ll")
_ANCILLARY = 128  # bytes
_MOST_ORIGINS = 4096


class _Options(NamedTuple):
    """A family's names for the socket options, and its layout of the packet information."""

    level: int
    receiving: tuple[int, ...]
    ttl: int
    traffic_class: int
    interface: slice
    destination: slice


_OPTIONS = {
    Family.IPV4: _Options(
        socket.IPPROTO_IP, (IP_PKTINFO, IP_RECVTTL), socket.IP_TTL, socket.IP_TOS, slice(0, 4), slice(8, 12)
    ),
    Family.IPV6: _Options(
        socket.IPPROTO_IPV6,
        (socket.IPV6_RECVPKTINFO, socket.IPV6_RECVHOPLIMIT, socket.IPV6_V6ONLY),
        socket.IPV6_UNICAST_HOPS,
        socket.IPV6_TCLASS,
        slice(16, 20),
        slice(0, 16),
    ),
}


class BfdSockets:
    def __init__(self, random: Random, family: Family = Family.IPV4) -> None:
        self._family, self._options = family.socket_family, _OPTIONS[family]
        self._random = random
        self._senders: dict[tuple[str, Address], tuple[Address, socket.socket, tuple[str, int]]] = {}
        self._names: dict[int, str] = {}
        self._origins: dict[tuple[str, bytes, bytes], Datagram] = {}  # the last packet from each
        self._emptied_at = time.monotonic()
        self._receiver = receiver = socket.socket(self._family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        try:
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
            receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            for option in self._options.receiving:
                receiver.setsockopt(self._options.level, option, 1)
            receiver.bind(("", PORT))
        except OSError as error:
            receiver.close()
            raise OSError(
                error.errno, f"cannot listen for BFD on UDP port {PORT}: {error.strerror}"
            ) from None

    def fileno(self) -> int:
        return self._receiver.fileno()

    def receive(self) -> list[tuple[Datagram, float]]:
        """All waiting packets, each with the monotonic time at which the kernel took it."""
        packets = []
        now = time.monotonic()
        clock_offset = now - time.time()
        for _ in range(MOST_AT_ONCE):
            try:
                payload, ancillary, _, sender = self._receiver.recvmsg(LONGEST_PACKET, _ANCILLARY)
            except BlockingIOError:
                break
            (_, _, stamp), (_, _, info), (_, _, ttl) = ancillary
            seconds, nanoseconds = _TIMESPEC.unpack(stamp)
            # The stamp is by the wall clock. If that has jumped, the packet counts as just arrived.
            arrival = seconds + nanoseconds * 1e-9 + clock_offset
            if not self._emptied_at - 0.001 <= arrival <= now:
                arrival = now
            origin = sender[0], info, ttl
            datagram = self._origins.get(origin)
            if datagram is None or datagram.payload != payload:  # a session that is up repeats one packet
                datagram = self._datagram(*origin, payload)
                remember(self._origins, origin, datagram, _MOST_ORIGINS)
            packets.append((datagram, arrival))
        self._emptied_at = now
        return packets

    def send(self, datagram: Datagram) -> bool:
        """Whether the packet left. It does not while its interface or address is gone."""
        interface, source, destination, payload = datagram[:4]
        try:
            sender = self._senders.get((interface, destination))
            if sender is None or sender[0] != source:
                sender = self._open(Peer(interface, destination), source)
            # Straight over the link, even if a host route leads to the peer through another router.
            sender[1].sendto(payload, socket.MSG_DONTROUTE, sender[2])
        except OSError as error:
            if error.errno in (errno.ENODEV, errno.ENXIO, errno.ENETUNREACH, errno.EINVAL):
                self.release(Peer(interface, destination))  # the interface may come back under another index
            return False
        return True

    def keep_only(self, is_needed: Callable[[Peer], bool]) -> None:
        for peer in [each for each in map(Peer._make, self._senders) if not is_needed(each)]:
            self.release(peer)

    def release(self, peer: Peer) -> None:
        if sender := self._senders.pop(peer, None):
            sender[1].close()

    def close(self) -> None:
        self.keep_only(lambda _: False)
        self._receiver.close()

    def _datagram(self, sender: str, info: bytes, ttl: bytes, payload: bytes) -> Datagram:
        return Datagram(
            self._names.get(int.from_bytes(info[self._options.interface], sys.byteorder), ""),
            Address.from_packed(socket.inet_pton(self._family, sender)),
            Address.from_packed(info[self._options.destination]),
            payload,
            TTL_VALUE.unpack(ttl)[0],
        )

    def _open(self, peer: Peer, local: Address) -> tuple[Address, socket.socket, tuple[str, int]]:
        self.release(peer)
        with contextlib.ExitStack() as on_failure:
            sender = on_failure.enter_context(
                socket.socket(self._family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            )
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, peer.interface.encode())
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 0)  # it is never read
            sender.setsockopt(self._options.level, self._options.ttl, TTL)
            sender.setsockopt(self._options.level, self._options.traffic_class, INTERNETWORK_CONTROL)
            self._bind(sender, local)
            index = socket.if_nametoindex(peer.interface)
            on_failure.pop_all()
        self._names = {other: name for other, name in self._names.items() if name != peer.interface}
        self._names[index] = peer.interface
        self._origins.clear()
        self._senders[peer] = local, sender, (str(peer.address), PORT)
        return self._senders[peer]

    def _bind(self, sender: socket.socket, local: Address) -> None:
        for port in self._random.sample(SOURCE_PORTS, 32):
            try:
                return sender.bind((str(local), port))
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
        raise OSError(errno.EADDRINUSE, "no source port is free")
