"""A protocol's TCP connections. No call blocks, and each connection is read a little at a time."""

import asyncio
import contextlib
import errno
import logging
import os
import socket
import struct
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from router_agent.core.addresses import Address, Family
from router_agent.core.engine import Notice
from router_agent.core.streams import (
    Accept,
    Close,
    Closed,
    Connect,
    Flushed,
    Opened,
    Received,
    Send,
    Stream,
    StreamEvent,
    StreamRequest,
    Terms,
)
from router_agent.linux.router_advertisements import RouterAdvertisements
from router_agent.linux.sockets import INTERNETWORK_CONTROL
from router_agent.linux.timer import Timer

TCP_MD5SIG = 14  # Python's socket module does not name it
_MD5SIG = struct.Struct("=H126s2xH4x80s")  # struct tcp_md5sig of <linux/tcp.h>
_MAPPED = "::ffff:"  # before an IPv4 address, on a socket for both families
_READ_AT_ONCE = 16384
_LINGER = 1.0  # seconds for a neighbour to read our last words
_LISTEN_AGAIN = 1.0


@dataclass(eq=False, slots=True)
class _Connection:
    stream: Stream
    socket: socket.socket
    unsent: bytearray = field(default_factory=bytearray)
    is_open: bool = False


class TcpSockets:
    """`deliver` is only ever called from the event loop, and never from within `carry_out`."""

    def __init__(
        self,
        protocol: str,
        port: int,
        deliver: Callable[[StreamEvent], None],
        tell: Callable[[Notice], None],
        families: Collection[Family] = (Family.IPV4,),
    ) -> None:
        self._family = max(families)  # of the listener: one for IPv6 takes IPv4 too
        self._protocol, self._port, self._deliver, self._tell = protocol, port, deliver, tell
        self._loop = asyncio.get_running_loop()
        self._connections: dict[Stream, _Connection] = {}
        self._lingering: set[socket.socket] = set()
        self._terms: Mapping[Address, Terms] = {}
        self._listener: socket.socket | None = None
        self._keys: dict[Address, bytes] = {}  # that the listener has
        self._advertisements = RouterAdvertisements()
        self._listen_timer = Timer(self._listen)

    def carry_out(self, request: StreamRequest) -> None:
        match request:
            case Accept():
                self._terms = request.terms
                self._listen()
            case Connect():
                self._connect(*request)
            case Send() if connection := self._connections.get(request.stream):
                connection.unsent += request.data
                self._write(connection)
                self._loop.add_writer(connection.socket, self._writable, connection)
            case Close() if connection := self._connections.pop(request.stream, None):
                self._linger(connection)

    def abort(self, stream: Stream, reason: str) -> Closed:
        """End a connection that its engine has not asked to close. Returns what to tell the engine."""
        self.carry_out(Close(stream))
        return Closed(stream, reason)

    def close(self) -> None:
        self._terms = {}
        self._listen()
        for each in (*self._lingering, *(connection.socket for connection in self._connections.values())):
            self._discard(each)
        self._connections.clear()

    # Opening

    def _listen(self) -> None:
        self._listen_timer.set(None)
        self._advertisements.send_on({terms.interface for terms in self._terms.values() if terms.interface})
        if not self._terms:
            self._stop_listening()
            return
        keys = {address: terms.key for address, terms in self._terms.items() if terms.key}
        try:
            is_new = self._listener is None
            listener = self._listener = self._listener or _socket(self._family)
            for address in keys.keys() | self._keys.keys():  # before any connection can come
                if keys.get(address) != self._keys.get(address):
                    _sign(listener, address, keys.get(address, b""))
            self._keys = keys
            if is_new:
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                listener.bind(("", self._port))
                listener.listen()
                self._loop.add_reader(listener, self._accept, listener)
        except OSError as error:
            self._listen_later(error)

    def _listen_later(self, error: OSError) -> None:
        text = f"cannot listen on TCP port {self._port}: {error.strerror}"
        self._tell(Notice(logging.ERROR, text, text))
        self._stop_listening()
        self._listen_timer.set_within(_LISTEN_AGAIN)

    def _stop_listening(self) -> None:
        if self._listener:
            self._discard(self._listener)
        self._listener, self._keys = None, {}

    def _accept(self, listener: socket.socket) -> None:
        try:
            accepted, (host, _, *scope) = listener.accept()
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE):  # the listener would stay readable for ever
                self._listen_later(error)
            return
        accepted.setblocking(False)
        stream = Stream(self._protocol, _address(host), is_outgoing=False)
        if terms := self._terms.get(stream.remote):
            if terms.interface and (scope[1], terms.interface) not in socket.if_nameindex():
                accepted.close()  # the same link-local address on another link is another host
                return
            _limit_hops(accepted, terms.ttl)
        self._connections[stream] = _Connection(stream, accepted)
        self._opened(self._connections[stream])

    def _connect(self, stream: Stream, terms: Terms) -> None:
        try:
            with contextlib.ExitStack() as on_failure:
                own = on_failure.enter_context(_socket(stream.remote.family))
                _limit_hops(own, terms.ttl)
                if terms.interface:
                    own.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, terms.interface.encode())
                if terms.key:
                    _sign(own, stream.remote, terms.key)
                if terms.local:
                    own.bind((str(terms.local), 0))
                with contextlib.suppress(BlockingIOError):
                    own.connect((str(stream.remote), self._port))
                on_failure.pop_all()
        except OSError as error:
            source = f" from {terms.local}" if terms.local else ""
            self._loop.call_soon(
                self._deliver, Closed(stream, f"cannot connect{source}: {_words(error.errno)}")
            )
            return
        self._connections[stream] = _Connection(stream, own)
        self._loop.add_writer(own, self._connected, self._connections[stream])

    def _connected(self, connection: _Connection) -> None:
        self._loop.remove_writer(connection.socket)
        if error := connection.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._lose(connection, _words(error))
        else:
            self._opened(connection)

    def _opened(self, connection: _Connection) -> None:
        connection.is_open = True
        self._loop.add_reader(connection.socket, self._readable, connection)
        self._deliver(Opened(connection.stream, _address(connection.socket.getsockname()[0])))

    # Reading and writing

    def _readable(self, connection: _Connection) -> None:
        try:
            data = connection.socket.recv(_READ_AT_ONCE)
        except BlockingIOError:
            return
        except OSError as error:
            self._lose(connection, _words(error.errno))
            return
        if data:
            self._deliver(Received(connection.stream, data))
        else:
            self._lose(connection, "the neighbour closed the connection")

    def _write(self, connection: _Connection) -> None:
        try:
            del connection.unsent[: connection.socket.send(connection.unsent)]
        except BlockingIOError:
            pass
        except OSError:  # reading finds the end, after whatever the neighbour said before it
            connection.unsent.clear()

    def _writable(self, connection: _Connection) -> None:
        if connection.unsent:
            self._write(connection)
        if not connection.unsent:
            self._loop.remove_writer(connection.socket)
            self._deliver(Flushed(connection.stream))

    # Closing

    def _lose(self, connection: _Connection, reason: str) -> None:
        del self._connections[connection.stream]
        self._discard(connection.socket)
        self._deliver(Closed(connection.stream, reason))

    def _linger(self, connection: _Connection) -> None:
        """Closing with unread bytes sends a reset, which may overtake the reason that we gave."""
        own = connection.socket
        if not connection.is_open or len(self._lingering) > len(self._terms):
            self._discard(own)
            return
        self._loop.remove_reader(own)
        self._loop.remove_writer(own)
        with contextlib.suppress(OSError):
            own.shutdown(socket.SHUT_WR)
        self._lingering.add(own)
        self._loop.call_later(_LINGER, self._discard, own)

    def _discard(self, own: socket.socket) -> None:
        self._lingering.discard(own)
        if own.fileno() >= 0:
            self._loop.remove_reader(own)
            self._loop.remove_writer(own)
            own.close()


def _socket(family: Family) -> socket.socket:
    made = socket.socket(family.socket_family, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
    made.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, INTERNETWORK_CONTROL)
    made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if family is Family.IPV6:
        made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, INTERNETWORK_CONTROL)
        made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
    return made


def _address(host: str) -> Address:
    return Address.parse(host.removeprefix(_MAPPED))


def _limit_hops(own: socket.socket, ttl: int) -> None:
    own.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
    if own.family == socket.AF_INET6:
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, ttl)


def _sign(own: socket.socket, remote: Address, key: bytes) -> None:
    """An empty key removes the one that is there."""
    if own.family == socket.AF_INET6 and remote.family is Family.IPV4:
        remote = Address.parse(f"{_MAPPED}{remote}")
    before = bytes(2 if remote.family is Family.IPV4 else 6)  # the port, and IPv6's flow label
    own.setsockopt(
        socket.IPPROTO_TCP, TCP_MD5SIG, _MD5SIG.pack(own.family, before + remote.packed, len(key), key)
    )


def _words(number: int | None) -> str:
    return os.strerror(number or errno.EIO).lower()
