"""The UDP port on which agents talk to each other. The messenger is loaded with the first message."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from router_agent.core.engine import Datagram, Listen, Notice, Peer
from router_agent.core.router import Router
from router_agent.linux.sockets import ProtocolSockets
from router_agent.protocols.registry import Transport

if TYPE_CHECKING:
    from router_agent.messaging.messenger import Messenger, Outcome
    from router_agent.messaging.relay import Message


class MessagePort:
    def __init__(self, router: Router, tell: Callable[[Notice], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._router, self._tell = router, tell
        self.deliver: Callable[[Message], None] = lambda _: None
        self._port = router.config.listen_port
        self.sockets = ProtocolSockets(Transport(port=self._port), self._packets_arrived, tell)
        self._interfaces: set[str] = set()
        self._loaded: Messenger | None = None
        self._waiting: dict[str, asyncio.Future[Outcome]] = {}
        self._timer: asyncio.TimerHandle | None = None

    def follow(self, listen: Listen) -> None:
        """Listen on just the interfaces where the routing protocol does."""
        is_open = listen.groups is not None
        (self._interfaces.add if is_open else self._interfaces.discard)(listen.interface)
        self.sockets.listen(Listen(listen.interface, frozenset() if is_open else None))

    def configure(self) -> None:
        if self._port != self._router.config.listen_port:
            self._port = self._router.config.listen_port
            self.sockets.close()
            self.sockets = ProtocolSockets(Transport(port=self._port), self._packets_arrived, self._tell)
            for interface in self._interfaces:
                self.sockets.listen(Listen(interface, frozenset()))

    def close(self) -> None:
        self.sockets.close()
        if self._timer:
            self._timer.cancel()

    def counters(self) -> dict[str, int]:
        return {**self.sockets.counters, **(self._loaded.counters() if self._loaded else {})}

    def introduce(self, peer: Peer) -> None:
        self._messenger.introduce(peer, self._loop.time())
        self._carry_out()

    async def send_text(self, target: str, text: str) -> Outcome:
        return await self._outcome(self._messenger.send_text(target, text, self._loop.time()))

    async def ask_neighbors(self, target: str) -> Outcome:
        return await self._outcome(self._messenger.ask_neighbors(target, self._loop.time()))

    @property
    def _messenger(self) -> Messenger:
        if self._loaded is None:
            from router_agent.messaging.messenger import Messenger

            self._loaded = Messenger(self._router, os.urandom)
        return self._loaded

    async def _outcome(self, errand: str) -> Outcome:
        self._waiting[errand] = self._loop.create_future()
        try:
            self._carry_out()
            return await self._waiting[errand]
        finally:
            del self._waiting[errand]

    def _packets_arrived(self, datagrams: list[Datagram]) -> None:
        for datagram in datagrams:
            self._messenger.receive(datagram, self._loop.time())
        self._carry_out()

    def _timer_fired(self) -> None:
        self._messenger.tick(self._loop.time())
        self._carry_out()

    def _carry_out(self) -> None:
        from router_agent.messaging.relay import Message

        for output in self._messenger.outputs():
            if isinstance(output, Datagram):
                self.sockets.send(output)
            elif isinstance(output, Notice):
                self._tell(output)
            elif isinstance(output, Message):
                self.deliver(output)
            elif (waiting := self._waiting.get(output.errand)) and not waiting.done():
                waiting.set_result(output)
        if self._timer:
            self._timer.cancel()
        deadline = self._messenger.deadline()
        self._timer = None if deadline is None else self._loop.call_at(deadline, self._timer_fired)
