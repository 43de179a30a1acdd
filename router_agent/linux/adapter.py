"""Feeds a router with packets, kernel events and time, and carries out what it hands back.

Each input runs to its end in the callback that brought it: flood, compute, install. The log waits until
that is done.
"""

from __future__ import annotations

import asyncio
import logging
import os
import time
from functools import partial
from typing import TYPE_CHECKING

from router_agent.assembly import build_router
from router_agent.core import load
from router_agent.core.engine import Boot, Converged, Datagram, Listen, Notice, PeerLost, Stopped, Watch
from router_agent.core.rib import ForwardingChanges
from router_agent.core.router import NameRequest, Phase
from router_agent.core.settings import Config, Redistribute, SecurityMode
from router_agent.linux import devices
from router_agent.linux.deferred import DeferredWork
from router_agent.linux.identity import unreachable_neighbors, with_identity
from router_agent.linux.kernel_table import KernelTable
from router_agent.linux.log import NoticeLog
from router_agent.linux.message_port import MessagePort
from router_agent.linux.monitor import KernelChanges, KernelMonitor
from router_agent.linux.netlink import CommandSocket
from router_agent.linux.sockets import ProtocolSockets
from router_agent.linux.state import StoredState
from router_agent.protocols.registry import PROTOCOLS, build_engine

if TYPE_CHECKING:
    from router_agent.linux.bfd_thread import BfdThread

# Seconds until the kernel's state is read again: after the rerouting that the same event set off. The wait
# doubles while that brings no agreement, as with a route that the kernel keeps refusing.
_FIRST_REREAD, _SLOWEST_REREAD = 0.2, 10.0
_TICKS_AT_ONCE = 8


class Adapter:
    def __init__(
        self, config: Config, state: StoredState, commands: CommandSocket, monitor: KernelMonitor
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._config, self._state, self._monitor = config, state, monitor
        protocol = PROTOCOLS[config.protocol]
        self._notices: list[Notice] = []
        self._log = NoticeLog()
        self._deferred = DeferredWork()
        self._sockets = ProtocolSockets(protocol.transport, self._packets_arrived, self._notices.append)
        self._table = KernelTable(commands, monitor, protocol.route_protocol)
        boot = Boot(state.boot_sequence, epoch=time.time() - time.monotonic())
        self.router = build_router(self._completed(config), os.urandom, partial(build_engine, boot=boot))
        self.messages = MessagePort(self.router, self._write)
        self.bfd: BfdThread | None = None
        self._stopped = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self._reread: asyncio.TimerHandle | None = None
        self._reread_delay = _FIRST_REREAD
        self._meter: asyncio.TimerHandle | None = None
        self._static: asyncio.TimerHandle | None = None
        self._static_rests_until = 0.0
        self._packets_that_raised = 0

    def open(self, changes: KernelChanges) -> None:
        """Begin with the kernel's whole state. Raises OSError, with nothing changed, if BFD cannot start."""
        self._configure_bfd(self.router.config)
        self._table.adopt(changes.all_routes or ())
        self._take(changes)
        self._loop.add_reader(self._monitor.fileno(), self._kernel_spoke)
        self._count_traffic()

    def close(self) -> None:
        self._deferred.catch_up()
        self._loop.remove_reader(self._monitor.fileno())
        for timer in filter(None, (self._timer, self._reread, self._meter, self._static)):
            timer.cancel()
        self._sockets.close()
        self.messages.close()
        if self.bfd:
            self.bfd.close()

    @property
    def config(self) -> Config:
        """As it was given. The router's has the name and the id filled in."""
        return self._config

    def configure(self, config: Config) -> None:
        """Raises OSError, with nothing changed, if BFD cannot start."""
        self._deferred.catch_up()
        self._configure_bfd(config)
        self._config = config
        self.router.configure(self._completed(config), self._loop.time())
        self.messages.configure()
        self._tell_static()
        self._run()
        if self._meter is None:
            self._count_traffic()

    def start(self) -> None:
        self.router.start(self._loop.time())
        self._run()

    async def stop(self) -> None:
        """Steer traffic away, leave the network and take the routes out of the kernel."""
        self._stopped.clear()
        self.router.stop(self._loop.time())
        self._run()
        if self.router.phase is Phase.STOPPING:
            await self._stopped.wait()
        elif self.router.phase is Phase.STOPPED:
            self._table.clear()

    def remove_routes(self) -> None:
        self._table.clear()

    def counters(self) -> dict[str, dict[str, int]]:
        return {
            **self.router.counters(),
            "bfd": dict(self.bfd.counters()) if self.bfd else {},
            "sockets": {**self._sockets.counters, "internal_errors": self._packets_that_raised},
            "messages": self.messages.counters(),
            "kernel": {**self._table.counters, "event_overruns": self._monitor.overruns},
        }

    def _completed(self, config: Config) -> Config:
        config = with_identity(config, self._state.router_id, self._monitor.links)
        self._state.keep_router_id(config.router_id)
        return config

    def _configure_bfd(self, config: Config) -> None:
        if self.bfd and config.bfd.enabled:
            self.bfd.configure(config)
        elif self.bfd:
            self.bfd.close()
            self.bfd = None
        elif config.bfd.enabled:
            from router_agent.linux.bfd_thread import BfdThread

            def deliver(output: PeerLost | Notice) -> None:
                self._loop.call_soon_threadsafe(self._bfd_spoke, output)

            thread = BfdThread(config, deliver)
            thread.start()
            self.bfd = thread

    # Inputs

    def _packets_arrived(self, datagrams: list[Datagram]) -> None:
        now = self._loop.time()
        for datagram in datagrams:
            try:
                self.router.receive(datagram, now)
            except Exception as error:  # a bug, but one that a stranger's packet must not turn into an outage
                self._packets_that_raised += 1
                text = f"internal error on a packet from {datagram.source}: {error!r}"
                self._notices.append(Notice(logging.ERROR, text, "internal error"))
        self._run()

    def _bfd_spoke(self, output: PeerLost | Notice) -> None:
        if isinstance(output, PeerLost):
            self._deferred.postpone()
            self.router.peer_lost(output.peer, self._loop.time())
        else:
            self._notices.append(output)
        self._run()

    def _timer_fired(self) -> None:
        self._timer = None
        self._run()

    def _count_traffic(self) -> None:
        self._meter = None
        if self.router.links.meters:
            self._meter = self._loop.call_later(load.SAMPLE_INTERVAL, self._count_traffic)
            self.router.traffic_counted(devices.sent_bytes(), self._loop.time())
            self._run()

    def _kernel_spoke(self) -> None:
        changes = self._monitor.read_events()
        if not all(link.up for link in changes.links):
            self._deferred.postpone()
        self._take(changes)

    def _read_kernel_again(self) -> None:
        self._kernel_spoke()  # events first: the whole state does not show a link that was down for a moment
        self._reread = None
        self._reread_delay = min(2 * self._reread_delay, _SLOWEST_REREAD)
        self._take(self._monitor.read_everything())
        if self._reread is None:
            self._reread_delay = _FIRST_REREAD

    def _take(self, changes: KernelChanges) -> None:
        now = self._loop.time()
        for link in changes.links:
            self._sockets.link_changed(link.name, self._monitor.indexes.get(link.name))
            self.messages.sockets.link_changed(link.name, self._monitor.indexes.get(link.name))
            self.router.link_changed(link, now, devices.speed_mbps(link.name) if link.up else None)
        if changes.links and not self.router.config.router_id:
            self.router.configure(self._completed(self._config), now)
        self._table.others_changed(changes.routes)
        if changes.all_routes is not None:
            self._table.reconcile(changes.all_routes)
        self._run()
        if changes.links or changes.routes or changes.all_routes is not None:
            self._tell_static()
        if changes.links:
            self._table.links_changed()
            for problem in unreachable_neighbors(self._config, self._monitor.links):
                self._notices.append(Notice(logging.ERROR, problem.message, problem.message))
        if changes.read_again:
            self._read_again_in(_FIRST_REREAD)
        self._run()

    def _tell_static(self) -> None:
        """Telling takes as long as the table is, so it gets at most a quarter of the time."""

        def tell() -> None:
            self._static, began = None, self._loop.time()
            self.router.static_changed(self._monitor.static_prefixes(), began)
            self._static_rests_until = began + 4 * (self._loop.time() - began)
            self._run()

        if self._static is None and Redistribute.STATIC in self._config.redistribute:
            self._static = self._loop.call_at(self._static_rests_until, tell)

    # Outputs

    def _run(self) -> None:
        """Carry out the router's outputs and all that is due, then set the timer for its next deadline."""
        router = self.router
        self._carry_out()
        deadline = router.deadline()
        for _ in range(_TICKS_AT_ONCE):
            if deadline is None or deadline > (now := self._loop.time()):
                break
            router.tick(now)
            self._carry_out()
            deadline = router.deadline()
        if self._timer and self._timer.when() != deadline:
            self._timer.cancel()
            self._timer = None
        if self._timer is None and deadline is not None:
            self._timer = self._loop.call_at(deadline, self._timer_fired)
        if self._table.in_doubt:
            self._read_again_in(self._reread_delay)
        for notice in self._notices + self._table.notices():
            self._deferred.do(self._write, notice)
        self._notices.clear()

    def _write(self, notice: Notice) -> None:
        self._log.write(notice, self._loop.time())
        if self.router.tap:
            self.router.tap(notice)

    def _carry_out(self) -> None:
        if not (outputs := self.router.outputs()):
            return
        if self._config.security.mode in (SecurityMode.MD5, SecurityMode.HMAC_SHA256):
            self._state.cover(self.router.crypto_sequence)
        for output in outputs:
            match output:
                case Datagram():
                    self._sockets.send(output)
                case ForwardingChanges() if output.entries:
                    self._table.update(output.entries)
                case Notice():
                    self._notices.append(output)
                case Listen(groups=None):
                    self._deferred.do(self._listen, output)
                case Listen():
                    self._deferred.catch_up()
                    self._listen(output)
                case Watch() if self.bfd:
                    self._deferred.do(self.bfd.watch, output)
                case NameRequest():
                    self._deferred.do(self.messages.introduce, output.peer)
                case Converged():
                    self._table.sweep()
                case Stopped():
                    self._table.clear()
                    self._stopped.set()

    def _listen(self, listen: Listen) -> None:
        self._sockets.listen(listen)
        self.messages.follow(listen)

    def _read_again_in(self, delay: float) -> None:
        when = self._loop.time() + delay
        if self._reread is None or self._reread.when() > when:
            if self._reread:
                self._reread.cancel()
            self._reread = self._loop.call_at(when, self._read_kernel_again)
