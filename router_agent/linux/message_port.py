"""The UDP port on which agents talk to each other. The messenger is loaded with the first message."""

from __future__ import annotations

import asyncio
import os
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from router_agent.core.addresses import Family
from router_agent.core.engine import Datagram, Listen, Notice, Peer
from router_agent.core.router import Router
from router_agent.linux.sockets import ProtocolSockets
from router_agent.linux.timer import Timer
from router_agent.protocols.registry import Transport

if TYPE_CHECKING:
    from router_agent.messaging.messenger import Messenger, Outcome
    from router_agent.messaging.relay import Message


class MessagePort:
    def __init__(self, router: Router, tell: Callable[[Notice], None]) -> None:
        self._router, self._tell = router, tell
        self.deliver: Callable[[Message], None] = lambda _: None
        self._port = router.config.listen_port
        self._packets: Counter[str] = Counter()
        self.sockets = self._open()
        self._listeners: set[tuple[str, str]] = set()  # a routing protocol and its interface
        self._loaded: Messenger | None = None
        self._waiting: dict[str, asyncio.Future[Outcome]] = {}
        self._timer = Timer(self._timer_fired)

    def follow(self, listen: Listen) -> None:
        """Listen on just the interfaces where a routing protocol does."""
        change = self._listeners.discard if listen.groups is None else self._listeners.add
        change((listen.protocol, listen.interface))
        is_open = any(interface == listen.interface for _, interface in self._listeners)
        for sockets in self.sockets.values():
            sockets.listen(Listen(listen.interface, frozenset() if is_open else None))

    def configure(self) -> None:
        if self._port != self._router.config.listen_port:
            self._port = self._router.config.listen_port
            self._close_sockets()
            self.sockets = self._open()
            for protocol, interface in list(self._listeners):
                self.follow(Listen(interface, frozenset(), protocol))

    def close(self) -> None:
        self._close_sockets()
        self._timer.set(None)

    def counters(self) -> dict[str, int]:
        return {**self._packets, **(self._loaded.counters() if self._loaded else {})}

    def introduce(self, peer: Peer) -> None:
        self._messenger.introduce(peer, time.monotonic())
        self._carry_out()

    async def send_text(self, target: str, text: str) -> Outcome:
        return await self._outcome(self._messenger.send_text(target, text, time.monotonic()))

    async def ask_neighbors(self, target: str) -> Outcome:
        return await self._outcome(self._messenger.ask_neighbors(target, time.monotonic()))

    def _open(self) -> dict[Family, ProtocolSockets]:
        transport, families = Transport(port=self._port), self._router.config.families
        return {
            each: ProtocolSockets(transport, self._packets_arrived, self._tell, self._packets, family=each)
            for each in families
        }

    def _close_sockets(self) -> None:
        for sockets in self.sockets.values():
            sockets.close()

    @property
    def _messenger(self) -> Messenger:
        if self._loaded is None:
            from router_agent.messaging.messenger import Messenger

            self._loaded = Messenger(self._router, os.urandom)
        return self._loaded

    async def _outcome(self, request_id: str) -> Outcome:
        self._waiting[request_id] = asyncio.get_running_loop().create_future()
        try:
            self._carry_out()
            return await self._waiting[request_id]
        finally:
            del self._waiting[request_id]

    def _packets_arrived(self, datagrams: list[Datagram]) -> None:
        for datagram in datagrams:
            self._messenger.receive(datagram, time.monotonic())
        self._carry_out()

    def _timer_fired(self) -> None:
        self._messenger.tick(time.monotonic())
        self._carry_out()

    def _carry_out(self) -> None:
        from router_agent.messaging.relay import Message

        for output in self._messenger.outputs():
            if isinstance(output, Datagram):
                self.sockets[output.source.family].send(output)
            elif isinstance(output, Notice):
                self._tell(output)
            elif isinstance(output, Message):
                self.deliver(output)
            elif (waiting := self._waiting.get(output.errand)) and not waiting.done():
                waiting.set_result(output)
        self._timer.set(self._messenger.deadline())
