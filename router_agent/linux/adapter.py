"""Drives a router on the event loop: gives it its inputs, and carries out what it hands back.

A packet runs to its end in the callback that brought it: flood, compute, install. The log waits until that
is done. What TCP brings is only read in its callback, so that many neighbours share one turn of the work.
"""

from __future__ import annotations

import asyncio
import logging
import os
import time
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

from router_agent.assembly import build_router
from router_agent.core.addresses import Address
from router_agent.core.engine import Boot, Converged, Datagram, Link, Listen, Notice, PeerLost, Stopped, Watch
from router_agent.core.rib import ForwardingChanges
from router_agent.core.router import NameRequest, Phase
from router_agent.core.settings import Config
from router_agent.core.tunnels import TUNNEL_DEVICE, TunnelEnd
from router_agent.linux import devices
from router_agent.linux.deferred import DeferredWork
from router_agent.linux.identity import unreachable_neighbors, with_identity
from router_agent.linux.kernel_sync import KernelSync
from router_agent.linux.kernel_table import KernelTable
from router_agent.linux.log import NoticeLog
from router_agent.linux.message_port import MessagePort
from router_agent.linux.sockets import ProtocolSockets
from router_agent.linux.timer import Timer
from router_agent.protocols.registry import PROTOCOLS, build_engine

if TYPE_CHECKING:
    from router_agent.core.streams import StreamEvent
    from router_agent.linux.bfd_thread import BfdThread
    from router_agent.linux.monitor import KernelMonitor
    from router_agent.linux.netlink import RouteSocket
    from router_agent.linux.state import StoredState
    from router_agent.linux.tcp import TcpSockets
    from router_agent.linux.tunnels.lifecycle import Tunnels
    from router_agent.protocols.bfd import SessionStatus

_TICKS_AT_ONCE = 8
_LONGEST_TURN = 0.01  # seconds after which no further tick begins before the sockets have had their turn


class Adapter:
    def __init__(
        self, config: Config, state: StoredState, routes: RouteSocket, monitor: KernelMonitor
    ) -> None:
        self.config = config  # as it was given: the router's has the name and the id filled in
        self._state, self._monitor = state, monitor
        boot = Boot(state.boot_sequence, epoch=time.time() - time.monotonic())
        self.router = build_router(self._completed(), os.urandom, partial(build_engine, boot=boot))
        self._notices: list[Notice] = []
        self._log, self._deferred, self._timer = NoticeLog(), DeferredWork(), Timer(self._run)
        self._sockets: dict[str, ProtocolSockets] = {}
        self._packets: Counter[str] = Counter()
        self._tcp: dict[str, TcpSockets] = {}
        shares = {name: each.config for name, each in self.router.instances.items()}
        for name, share in shares.items():
            self._add_sockets(name, share)
        self.messages = MessagePort(self.router, self._write)
        self._bfd: BfdThread | None = None
        self._tunnels: Tunnels | None = None
        self._is_started = False
        numbers = {str(name): PROTOCOLS[share.protocol].route_protocol for name, share in shares.items()}
        self.table = KernelTable(routes, monitor, numbers, self._notices.append)
        self._kernel = KernelSync(self.router, monitor, self.table, self._links_changed, self._run)
        self._stopped = asyncio.Event()
        self._packets_that_raised = 0

    def open(self) -> None:
        """Begin with the kernel's whole state. Raises OSError, with nothing changed, if BFD cannot start."""
        self._configure_bfd(self.config)
        self._kernel.open()

    def close(self) -> None:
        self._deferred.catch_up()
        self._timer.set(None)
        self._kernel.close()
        for sockets in self._sockets.values():
            sockets.close()
        for connections in self._tcp.values():
            connections.close()
        self.messages.close()
        if self._bfd:
            self._bfd.close()
        if self._tunnels:
            self._tunnels.close()

    def configure(self, config: Config) -> None:
        """Raises OSError, with nothing changed, if BFD cannot start."""
        self._deferred.catch_up()
        self._configure_bfd(config)
        self.config = config
        if self._is_started:
            self._configure_tunnels()
        self.router.configure(self._completed(), time.monotonic())
        self.messages.configure()
        self._run()
        self._kernel.settings_changed()

    def start(self) -> None:
        self._is_started = True
        self._configure_tunnels()
        self.router.start(time.monotonic())
        self._run()

    async def stop(self) -> None:
        """Steer traffic away, leave the network and take the routes out of the kernel."""
        self._stopped.clear()
        self._is_started = False
        self.router.stop(time.monotonic())
        self._run()
        if self.router.phase is Phase.STOPPING:
            await self._stopped.wait()
        elif self.router.phase is Phase.STOPPED:
            self.clear()
        await self.catch_up()

    async def catch_up(self) -> None:
        """Wait until the kernel has the tunnels as they were last asked for."""
        if self._tunnels:
            await self._tunnels.catch_up()

    def clear(self) -> None:
        """Take all that is ours out of the kernel."""
        self.table.clear()
        if self._tunnels and not self._is_started:  # it may have been started again while it stopped
            self._tunnels.remove()

    def tunnel_problem(self) -> str | None:
        return self._tunnels.problem if self._tunnels else None

    def reset_session(self, neighbor: Address) -> bool:
        is_known = self.router.reset_session(neighbor, time.monotonic())
        self._run()
        return is_known

    def bfd_sessions(self) -> list[SessionStatus] | None:
        return self._bfd.sessions() if self._bfd else None

    def counters(self) -> dict[str, dict[str, int]]:
        return {
            **self.router.counters(),
            "bfd": dict(self._bfd.counters()) if self._bfd else {},
            "sockets": {**self._packets, "internal_errors": self._packets_that_raised},
            "messages": self.messages.counters(),
            "kernel": {**self.table.counters, "event_overruns": self._monitor.overruns},
        }

    def _add_sockets(self, protocol: str, share: Config) -> None:
        transport, tell = PROTOCOLS[share.protocol].transport, self._notices.append
        if transport.is_tcp:
            from router_agent.linux.tcp import TcpSockets  # loaded only for a protocol that needs it

            self._tcp[protocol] = TcpSockets(
                protocol, transport.port, self._stream_changed, tell, share.families
            )
        else:
            self._sockets[protocol] = ProtocolSockets(
                transport, self._packets_arrived, tell, self._packets, protocol, *share.families
            )

    def _completed(self) -> Config:
        config = with_identity(self.config, self._state.router_id, self._monitor.state.links)
        self._state.keep_router_id(config.router_id)
        return config

    def _configure_bfd(self, config: Config) -> None:
        if self._bfd and config.bfd.enabled:
            self._bfd.configure(config)
        elif self._bfd:
            self._bfd.close()
            self._bfd = None
        elif config.bfd.enabled:
            from router_agent.linux.bfd_thread import BfdThread  # loaded only when it is first turned on

            loop = asyncio.get_running_loop()
            self._bfd = BfdThread(config, lambda output: loop.call_soon_threadsafe(self._bfd_spoke, output))

    def _configure_tunnels(self) -> None:
        are_wanted = self.config.has_tunnels
        if not self._tunnels and (are_wanted or TUNNEL_DEVICE in self._monitor.state.links):
            from router_agent.linux.tunnels.lifecycle import Tunnels  # loaded only where it is needed

            self._tunnels = Tunnels(self._tunnels_changed, self._tunnels_spoke)
            self._monitor.on_rule_deleted = self._tunnels.rule_deleted
        if self._tunnels and are_wanted:
            self._tunnels.turn_on()
        elif self._tunnels:
            self._tunnels.turn_off()

    # Inputs

    def _tunnels_changed(self, are_available: bool) -> None:
        self.router.tunnels_changed(are_available, time.monotonic())
        self._run()

    def _tunnels_spoke(self, notice: Notice) -> None:
        self._notices.append(notice)
        self._run()

    def _packets_arrived(self, datagrams: list[Datagram]) -> None:
        now = time.monotonic()
        for datagram in datagrams:
            try:
                self.router.receive(datagram, now)
            except Exception as error:  # a bug, but one that a stranger's packet must not turn into an outage
                self._note_bug(datagram.source, error)
        self._run()

    def _note_bug(self, source: Address, error: Exception) -> None:
        self._packets_that_raised += 1
        text = f"internal error on a packet from {source}: {error!r}"
        self._notices.append(Notice(logging.ERROR, text, "internal error"))

    def _stream_changed(self, event: StreamEvent) -> None:
        now, stream = time.monotonic(), event.stream
        try:
            self.router.stream_changed(event, now)
        except Exception as error:  # as for a packet, but what follows on this connection cannot be trusted
            self._note_bug(stream.remote, error)
            closed = self._tcp[stream.protocol].abort(stream, "closed after an internal error")
            self.router.stream_changed(closed, now)
        self._run(ticks=0)

    def _bfd_spoke(self, output: PeerLost | Notice) -> None:
        if isinstance(output, PeerLost):
            self._deferred.postpone()
            self.router.peer_lost(output.peer, time.monotonic())
        else:
            self._notices.append(output)
        self._run()

    def _links_changed(self, links: list[Link]) -> None:
        now, kernel = time.monotonic(), self._monitor.state
        before = self.router.links.present
        if back := {link.name for link in links if link.up and not before.get(link.name, link).up}:
            devices.restart_arp(back)
        for link in links:
            if not link.up:
                self._deferred.postpone()
            for sockets in (*self._sockets.values(), *self.messages.sockets.values()):
                sockets.link_changed(link.name, kernel.indexes.get(link.name))
            self.router.link_changed(link, now, devices.speed_mbps(link.name) if link.up else None)
        if not self.router.config.router_id:
            self.router.configure(self._completed(), now)
        self._run()
        if self._tunnels:
            self._deferred.do(self._tunnels.links_changed, links)
        for problem in unreachable_neighbors(self.config, kernel.links):
            self._notices.append(Notice(logging.ERROR, problem.message, problem.message))

    # Outputs

    def _run(self, ticks: int = _TICKS_AT_ONCE) -> None:
        """Carry out the router's outputs and all that is due, then set the timer for its next deadline."""
        self._carry_out()
        deadline, turn_ends = self.router.deadline(), time.monotonic() + _LONGEST_TURN
        for _ in range(ticks):
            if deadline is None or not deadline <= (now := time.monotonic()) < turn_ends:
                break
            self.router.tick(now)
            self._carry_out()
            deadline = self.router.deadline()
        # A timer that has run out keeps its place: moving it at every input could put it off for ever.
        if self._timer.when is None or self._timer.when > time.monotonic():
            self._timer.set(deadline)
        for notice in self._notices:
            self._deferred.do(self._write, notice)
        self._notices.clear()

    def _write(self, notice: Notice) -> None:
        self._log.write(notice, time.monotonic())
        if self.router.tap:
            self.router.tap(notice)

    def _carry_out(self) -> None:
        if not (outputs := self.router.outputs()):
            return
        if self.config.security.mode.is_in_packets:
            self._state.cover(self.router.crypto_sequence)
        for output in outputs:
            match output:
                case Datagram():
                    self._sockets[output.protocol].send(output)
                case ForwardingChanges():
                    if output.entries:
                        self.table.update(output.entries)
                case Notice():
                    self._notices.append(output)
                case Listen(groups=None):
                    self._deferred.do(self._listen, output)
                case Listen():
                    self._deferred.catch_up()
                    self._listen(output)
                case Watch():
                    if self._bfd:
                        self._deferred.do(self._bfd.watch, output)
                case NameRequest():
                    self._deferred.do(self.messages.introduce, output.peer)
                case TunnelEnd():
                    if self._tunnels:
                        self._deferred.do(self._tunnels.update, output)
                case Converged():
                    self.table.sweep()
                    if self._tunnels:
                        self._deferred.do(self._tunnels.sweep)
                case Stopped():
                    self.clear()
                    self._stopped.set()
                case request:
                    self._tcp[request.protocol].carry_out(request)

    def _listen(self, listen: Listen) -> None:
        self._sockets[listen.protocol].listen(listen)
        self.messages.follow(listen)
