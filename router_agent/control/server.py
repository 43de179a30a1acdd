"""Takes requests on the control socket, without ever delaying routing.

Clients share the event loop with the router. So all of them together get one small slice of work for each
turn of the loop, and a long reply is made only as fast as its client reads it.
"""

import asyncio
import contextlib
import errno
import json
import logging
import socket
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from router_agent.config.problems import did_you_mean, shorten
from router_agent.control.feed import Feed, Subscription
from router_agent.control.registry import Refusal, Reply, Request, commands
from router_agent.core.settings import ControlSettings

if TYPE_CHECKING:
    from router_agent.control.agent import Agent

LONGEST_REQUEST = 16384
MOST_CLIENTS = 256

_ROWS_A_SLICE = 50
_EVENTS_A_SLICE = 10
_SOCKET_MODE = 0o660
_ACCEPT_AGAIN = 1.0  # seconds to wait when the process is out of files
_NOT_A_REQUEST = Reply('A request is one line of JSON, such as {"command": "help"}.', success=False)

Listeners: TypeAlias = dict[str | int, socket.socket]  # by path or port

logger = logging.getLogger(__name__)


class ControlServer:
    def __init__(self, agent: "Agent") -> None:
        self._loop = asyncio.get_running_loop()
        self._agent = agent
        self.feed = Feed(lambda: agent.adapter.router)
        self._listeners: Listeners = {}
        self._clients: dict[asyncio.Task[None], None] = {}  # the one that has been silent longest comes first
        self._turn = asyncio.Lock()

    @contextlib.contextmanager
    def listening(self, settings: ControlSettings) -> Iterator[None]:
        """Move to where the settings say. If that raises OSError, or the block raises, nothing changes."""
        old, new = self._listeners, Listeners()
        places: list[str | int] = [settings.socket, settings.port] if settings.port else [settings.socket]
        try:
            for where in places:
                new[where] = old.get(where) or _listen(where)
            yield
            self._listeners = new
        finally:
            for where, listener in (old | new).items():
                if where not in self._listeners:
                    self._close_listener(where, listener)
        for listener in new.values():
            self._watch(listener)

    def close(self) -> None:
        while self._listeners:
            self._close_listener(*self._listeners.popitem())
        for client in self._clients:
            client.cancel()

    def _close_listener(self, where: str | int, listener: socket.socket) -> None:
        self._loop.remove_reader(listener)
        listener.close()
        if isinstance(where, str):
            with contextlib.suppress(OSError):
                Path(where).unlink()

    def _watch(self, listener: socket.socket) -> None:
        if listener in self._listeners.values():
            self._loop.add_reader(listener, self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        try:
            connection, _ = listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:
            self._loop.remove_reader(listener)
            self._loop.call_later(_ACCEPT_AGAIN, self._watch, listener)
            return
        if len(self._clients) >= MOST_CLIENTS:  # idle connections must not lock an operator out
            idlest = next(iter(self._clients))
            del self._clients[idlest]
            idlest.cancel()
        connection.setblocking(False)
        client = self._loop.create_task(self._serve(connection))
        self._clients[client] = None
        client.add_done_callback(lambda _: self._clients.pop(client, None))
        client.add_done_callback(lambda _: connection.close())

    async def _serve(self, connection: socket.socket) -> None:
        pending = b""
        with contextlib.suppress(OSError):
            while True:
                line, newline, rest = pending.partition(b"\n")
                if len(line) > LONGEST_REQUEST:
                    too_long = Reply(f"A request has at most {LONGEST_REQUEST} bytes.", success=False)
                    return await self._send(connection, too_long)
                if not newline:
                    received = await self._loop.sock_recv(connection, LONGEST_REQUEST)
                    if not (received or pending):
                        return None
                    pending += received or b"\n"  # a last request needs no line end
                    await self._take_turn()
                    continue
                pending = rest
                if line.strip():
                    reply = await self._answer(line)
                    if reply.events:
                        return await self._stream(connection, reply, reply.events)
                    await self._send(connection, reply)
                    # A web page can make a browser post a command to a TCP port, after HTTP's own lines.
                    if reply is _NOT_A_REQUEST and connection.family != socket.AF_UNIX:
                        return None
                await self._take_turn()

    async def _take_turn(self) -> None:
        """Returns in a turn of the event loop in which no other client works."""
        async with self._turn:
            await asyncio.sleep(0)

    async def _answer(self, line: bytes) -> Reply:
        try:
            request = json.loads(line)
        except (ValueError, RecursionError):
            return _NOT_A_REQUEST
        if not isinstance(request, dict) or not isinstance(request.get("command"), str):
            return _NOT_A_REQUEST
        if (client := asyncio.current_task()) in self._clients:
            self._clients[client] = self._clients.pop(client)
        name = request["command"]
        try:
            if name not in (known := commands(until=name)):
                hint = did_you_mean(name, known) or ' "help" lists them.'
                raise Refusal(f'"{shorten(name)}" is not a command.{hint}')
            return await known[name][0](Request(self._agent, self.feed, request.get("args")))
        except Refusal as refusal:
            return Reply(str(refusal), success=False)
        except Exception:
            logger.exception("internal error in a control command")
            return Reply("Internal error: see the agent's log.", success=False)

    async def _send(self, connection: socket.socket, reply: Reply) -> None:
        for number, piece in enumerate(_encode(reply)):
            await self._loop.sock_sendall(connection, piece.encode())
            if number:
                await self._take_turn()

    async def _stream(self, connection: socket.socket, reply: Reply, events: Subscription) -> None:
        async def write() -> None:
            with events, contextlib.suppress(OSError):
                await self._send(connection, reply)
                while True:
                    await events.wait()
                    await self._take_turn()
                    lines = "".join(f"{json.dumps(event)}\n" for event in events.take(_EVENTS_A_SLICE))
                    await self._loop.sock_sendall(connection, lines.encode())

        writer = self._loop.create_task(write())
        try:
            await self._loop.sock_recv(connection, 1)
        finally:
            writer.cancel()
            await asyncio.wait([writer])  # it must let go of the connection before that is closed


def _encode(reply: Reply) -> Iterator[str]:
    head = {"success": reply.success, "message": reply.message, **reply.more}
    if not isinstance(reply.data, Iterator):
        yield json.dumps({**head, "data": reply.data}) + "\n"
        return
    yield json.dumps({**head, "data": []}).removesuffix("]}")
    separator = ""
    while rows := list(islice(reply.data, _ROWS_A_SLICE)):
        yield separator + json.dumps(rows)[1:-1]
        separator = ", "
    yield "]}\n"


def _listen(where: str | int) -> socket.socket:
    try:
        if isinstance(where, int):
            listener = socket.create_server(("127.0.0.1", where), backlog=MOST_CLIENTS)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            _clear_path(Path(where))
            listener = socket.socket(socket.AF_UNIX)
            try:
                listener.bind(where)
                Path(where).chmod(_SOCKET_MODE)  # nobody can connect before `listen`
                listener.listen(MOST_CLIENTS)
            except OSError:
                listener.close()
                raise
    except OSError as error:
        place = f"127.0.0.1:{where}" if isinstance(where, int) else where
        raise OSError(error.errno, f"cannot listen at {place}: {error.strerror or error}") from None
    listener.setblocking(False)
    return listener


def _clear_path(path: Path) -> None:
    """Remove the socket that a killed agent left, and nothing else."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.is_socket():
        if path.exists():
            raise OSError(errno.EEXIST, "something other than a socket is there")
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK) as probe:
        if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
            raise OSError(errno.EADDRINUSE, "another agent is running")
    path.unlink()
