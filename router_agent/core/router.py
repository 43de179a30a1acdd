"""One router: a routing engine with its interfaces' costs, its security layer and its routing table.

Like an engine it does no I/O and is driven through inputs, `outputs`, `deadline` and `tick`. Its datagrams
are as on the wire, and it hands out forwarding changes where the engine hands out routes.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Address, Prefix, RouterId
from router_agent.core.engine import (
    MAX_SOURCES,
    Converged,
    CostChanged,
    Datagram,
    Link,
    Listen,
    Neighbor,
    Notice,
    Peer,
    RouteChanges,
    Stopped,
    Watch,
)
from router_agent.core.links import Links, absent
from router_agent.core.redistribution import connected_prefixes, offered_prefixes
from router_agent.core.settings import Config
from router_agent.core.table import ForwardingChanges, RoutingTable
from router_agent.protocols.registry import PROTOCOLS
from router_agent.security import SecurityLayer


class NameRequest(NamedTuple):
    """A neighbour to exchange names with, since the protocol carries none. `identify` takes its answer."""

    peer: Peer


RouterOutput: TypeAlias = (
    Datagram | NameRequest | Listen | ForwardingChanges | Watch | Converged | Stopped | Notice
)


class Heard(NamedTuple):
    """A packet on its way into the engine."""

    datagram: Datagram


Observed: TypeAlias = Heard | Datagram | RouteChanges | Link | Notice
"""What a tap is shown. Packets are as the engine has them, never sealed."""


class Phase(Enum):
    STOPPED = auto()
    RUNNING = auto()
    STOPPING = auto()


class Router:
    """It starts once it is asked to and has a router id."""

    def __init__(self, config: Config, random: Callable[[int], bytes], boot_sequence: int = 0) -> None:
        self.config = config
        self.phase = Phase.STOPPED
        self.table = RoutingTable()
        self.links = Links()
        self.engine = PROTOCOLS[config.protocol].build(config, boot_sequence)
        self.security = SecurityLayer(config.security, config.protocol, random)
        self.links.configure(config, self.security.overhead)
        self.tap: Callable[[Observed], None] | None = None
        self._wanted = False
        self._static: frozenset[Prefix] = frozenset()
        self._told: dict[str, Link] = {}  # what the engine knows
        self._offered: frozenset[Prefix] = frozenset()
        self._watches: dict[Peer, Watch] = {}  # that the engine asks for, whether or not BFD is on
        self._identities: dict[Peer, tuple[str, RouterId]] = {}
        self._outputs: list[RouterOutput] = []

    def start(self, now: float) -> None:
        self._wanted = True
        self._advance(now)

    def stop(self, now: float) -> None:
        self._wanted = False
        self._advance(now)

    def configure(self, config: Config, now: float) -> None:
        """Apply changed settings of the same protocol."""
        watched = self._watched()
        if (config.name, config.router_id) != (self.config.name, self.config.router_id):
            self._outputs += map(NameRequest, self._identities)
        self.config = config
        self._outputs += [Watch(watch.peer, watch.local, wanted=False) for watch in watched - self._watched()]
        self._outputs += self._watched() - watched
        self.security.configure(config.security)
        self.links.configure(config, self.security.overhead)
        self.engine.configure(config, now)
        for name in dict.fromkeys([*self.links.settings, *self._told]):
            self._tell_link(name, now)
        self._offer(now)
        self._collect(now)

    def link_changed(self, link: Link, now: float, speed_mbps: float | None = None) -> None:
        """An interface, configured or not, appeared or changed. Its cost is worked out here."""
        self.links.update(link, speed_mbps)
        connected = connected_prefixes(self.links.present.values())
        self._tell_link(link.name, now)
        self.engine.connected_changed(connected, now)
        self._collect(now)
        self._outputs.append(self.table.set_connected(connected))
        if link.name not in self.links.settings:
            self._offer(now)

    def static_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        """The system's usable static routes are now these."""
        self._static = prefixes
        self._offer(now)

    def traffic_counted(self, sent_bytes: Mapping[str, int], now: float) -> None:
        """Take the byte counters. Due every `load.SAMPLE_INTERVAL` while there are `links.meters`."""
        self.links.measure(sent_bytes, now)
        for name, meter in self.links.meters.items():
            before = self._told.get(name)
            self._tell_link(name, now)
            if before and before.cost != (cost := self._told[name].cost):
                text = f"{name}: {meter.load:.0%} of the capacity is in use: cost {before.cost} -> {cost}"
                self._outputs.append(Notice(logging.INFO, text))
        self._collect(now)

    def receive(self, datagram: Datagram, now: float) -> None:
        for opened in self.security.open(datagram, now):
            if self.tap:
                self.tap(Heard(opened))
            self.engine.receive(opened, now)
        self._outputs += self.security.outputs()
        self._collect(now)

    def peer_lost(self, peer: Peer, now: float) -> None:
        """BFD lost a neighbour. The switch to the backups comes out before the engine's answer."""
        if peer in self._watches:
            self._outputs.append(self.table.next_hop_down(peer, now))
            self.engine.peer_lost(peer, now)
            self._collect(now)

    def deadline(self) -> float | None:
        engine, table = self.engine.deadline(), self.table.deadline()
        return engine if table is None else table if engine is None else min(engine, table)

    def tick(self, now: float) -> None:
        self._outputs += self.table.tick(now)
        self.engine.tick(now)
        self._collect(now)

    def outputs(self) -> list[RouterOutput]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def identify(self, peer: Peer, name: str, router_id: RouterId) -> None:
        if peer in self._watches and not PROTOCOLS[self.config.protocol].carries_names:
            self._identities[peer] = name, router_id

    def address_towards(self, peer: Peer) -> Address | None:
        """The address by which a neighbour knows us. None if it is no neighbour."""
        return self._watches[peer].local if peer in self._watches else None

    def neighbors(self) -> list[Neighbor]:
        known = self._identities
        return [
            replace(n, name=known[n.peer][0], router_id=known[n.peer][1]) if n.peer in known else n
            for n in self.engine.neighbors()
        ]

    def names(self) -> dict[RouterId, str]:
        return {**{router_id: name for name, router_id in self._identities.values()}, **self.engine.names()}

    def disagreements(self, now: float) -> dict[Peer, str]:
        return {**self.engine.disagreements(), **self.security.disagreements(now)}

    def _collect(self, now: float) -> None:
        """Take the engine's outputs through the security layer and the table."""
        for output in self.engine.outputs():
            if self.tap and isinstance(output, Datagram | RouteChanges):
                self.tap(output)
            match output:
                case Datagram():
                    self._outputs.append(self.security.seal(output))
                case RouteChanges():
                    self._outputs.append(self.table.apply(output))
                case Watch():
                    self._watch(output)
                case CostChanged():
                    self.links.pace.note_change(now)
                case Stopped():
                    self.phase = Phase.STOPPED
                    self._outputs.append(output)
                case Listen() | Converged() | Notice():
                    self._outputs.append(output)
        if self.phase is Phase.STOPPED:
            self._advance(now)

    def _advance(self, now: float) -> None:
        """Take the engine one step towards running, or towards not running."""
        if self.phase is Phase.RUNNING and not self._wanted:
            self.phase = Phase.STOPPING
            self.engine.stop(now)
            self._collect(now)
        elif self.phase is Phase.STOPPED and self._wanted and self.config.router_id:
            self.phase = Phase.RUNNING
            self._offer(now)
            self.engine.start(now)
            self._collect(now)

    def _tell_link(self, name: str, now: float) -> None:
        link, gone = self.links.for_engine(name), absent(name)
        if link != self._told.get(name, gone):
            if len(link.sources) == MAX_SOURCES and not link.loopback:
                text = f"{name}: at the limit of {MAX_SOURCES} subnets; further ones are only advertised"
                self._outputs.append(Notice(logging.WARNING, text, f"subnet limit {name}"))
            self._told[name] = link
            if link == gone:
                del self._told[name]
            if self.tap:
                self.tap(link)
            self.security.link_changed(link)
            self.engine.link_changed(link, now)

    def _offer(self, now: float) -> None:
        offered = offered_prefixes(self.config, self.links.present.values(), self._static)
        if offered != self._offered:
            self._offered = offered
            self.engine.redistribute(offered, now)
            self._collect(now)

    def _watch(self, watch: Watch) -> None:
        if watch.wanted:
            self._watches[watch.peer] = watch
            self._outputs.append(self.table.next_hop_up(watch.peer))
            if not PROTOCOLS[self.config.protocol].carries_names:
                self._outputs.append(NameRequest(watch.peer))
        else:
            self._identities.pop(watch.peer, None)
            self._watches.pop(watch.peer, None)
        if not watch.wanted or watch.peer.interface in self._bfd_interfaces():
            self._outputs.append(watch)

    def _bfd_interfaces(self) -> set[str]:
        return {i.name for i in self.config.interfaces if i.bfd and self.config.bfd.enabled}

    def _watched(self) -> set[Watch]:
        interfaces = self._bfd_interfaces()
        return {watch for watch in self._watches.values() if watch.peer.interface in interfaces}
