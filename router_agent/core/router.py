"""One router: its routing protocols, its interfaces with their costs, and its RIB.

Like an engine it does no I/O and is driven through inputs, `outputs`, `deadline` and `tick`. Its datagrams
are as on the wire, and it hands out forwarding changes where an engine hands out routes.
"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from math import inf
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

from router_agent.core.addresses import Address, Prefix, RouterId
from router_agent.core.bounded import Backlog
from router_agent.core.engine import (
    MAX_SOURCES,
    Converged,
    CostChanged,
    Datagram,
    Encapsulation,
    Link,
    Listen,
    Neighbor,
    NextHop,
    Notice,
    Peer,
    RouteChanges,
    RoutingEngine,
    SessionEngine,
    Stopped,
    Watch,
)
from router_agent.core.instance import Instance
from router_agent.core.links import Links, absent, narrowed
from router_agent.core.offers import MOST_FROM_BGP
from router_agent.core.redistribution import Source, connected_prefixes
from router_agent.core.rib import AT_ONCE, ForwardingChanges, Rib
from router_agent.core.settings import Config
from router_agent.core.static import StaticRoutes
from router_agent.core.tunnels import RepairingEngine, TunnelEnd, TunnelWay

if TYPE_CHECKING:
    from router_agent.core.streams import StreamEvent, StreamRequest

_REDISTRIBUTION_GAP = 0.1  # seconds: each round walks all that is offered, so a burst of changes shares a few


class NameRequest(NamedTuple):
    """A neighbour to exchange names with, since the protocol carries none. `identify` takes its answer."""

    peer: Peer


RouterOutput: TypeAlias = (
    Datagram | NameRequest | Listen | ForwardingChanges | TunnelEnd | Watch | Converged | Stopped | Notice
)
"""A `Datagram` and a `Listen` name their protocol. `Converged` and `Stopped` speak for all the engines."""


class Heard(NamedTuple):
    """A packet on its way into an engine."""

    datagram: Datagram


Observed: TypeAlias = Heard | Datagram | RouteChanges | Link | Notice
"""What a tap is shown. Packets are as the engine has them, never sealed."""


class Phase(Enum):
    STOPPED = auto()
    RUNNING = auto()
    STOPPING = auto()


class Router:
    """It starts once it is asked to and has a router id. `assembly.build_router` makes one."""

    def __init__(self, config: Config, instances: Iterable[Instance]) -> None:
        self.config = config
        self.instances = {instance.source.protocol: instance for instance in instances}
        self._all = tuple(self.instances.values())
        self._shares = config.shares
        self._over_tcp = {
            name: each.engine
            for name, each in self.instances.items()
            if isinstance(each.engine, SessionEngine)
        }
        self.phase = Phase.STOPPED
        self.rib = Rib(instance.source for instance in self._all)
        self._timed: list[Rib | RoutingEngine] = [self.rib, *(instance.engine for instance in self._all)]
        self.links = Links()
        self.links.configure(config, self._all[0].security.overhead)
        self.tap: Callable[[Observed], None] | None = None
        self._wanted = False
        self._redistribute_at, self._redistributed_at = inf, -inf
        self._unoffered = Backlog()  # their best routes have changed since the last round
        self._identities: dict[Peer, tuple[str, RouterId]] = {}
        self._outputs: list[RouterOutput | StreamRequest] = []

    # Inputs

    def start(self, now: float) -> None:
        self._wanted = True
        self._advance(now)

    def stop(self, now: float) -> None:
        self._wanted = False
        self._advance(now)

    def configure(self, config: Config, now: float) -> None:
        """Apply changed settings. They may move interfaces between the protocols, but add no protocol."""
        watched = self._watched()
        if (config.name, config.router_id) != (self.config.name, self.config.router_id):
            self._outputs += map(NameRequest, self._identities)
        if config.redistribute != self.config.redistribute:
            self._unoffered.add(self.rib.routes)
        self.config = config
        self._outputs += [Watch(watch.peer, watch.local, wanted=False) for watch in watched - self._watched()]
        self._outputs += self._watched() - watched
        for name, instance in self.instances.items():
            instance.config = config.only(*self._shares[name])
            instance.security.configure(config.security)
        self.links.configure(config, self._all[0].security.overhead)
        self._follow_routes(now)
        for instance in self._all:
            instance.engine.configure(instance.config, now)
            for name in dict.fromkeys([*self.links.settings, *instance.links]):
                self._tell_link(instance, name, now)
            self._offer(instance, now)
            self._collect(instance, now)

    def link_changed(self, link: Link, now: float, speed_mbps: float | None = None) -> None:
        """An interface, configured or not, appeared or changed. Its cost is worked out here."""
        self.links.update(link, speed_mbps)
        connected = connected_prefixes(self.links.present.values())
        for instance in self._all:
            self._tell_link(instance, link.name, now)
            own = frozenset(prefix for prefix in connected if prefix.family in instance.config.families)
            instance.engine.connected_changed(own, now)
            self._collect(instance, now)
        self._forward(self.rib.set_connected(self.links.present.values()), now)
        for instance in self._all:
            if not instance.runs_on(link.name):
                self._offer(instance, now)

    def static_changed(
        self,
        prefixes: frozenset[Prefix],
        now: float,
        floating: frozenset[Prefix] = frozenset(),
        next_hops: Mapping[Prefix, tuple[NextHop, ...]] | None = None,
    ) -> None:
        """The system's usable static routes are now these. The `floating` ones give way to learned routes."""
        if (static := StaticRoutes(prefixes, floating, next_hops or {})) != self.rib.static:
            if (changes := self.rib.set_static(static)).entries:
                self._forward(changes, now)
            self._tell_routes(None, now)
            for instance in self._all:
                if isinstance(instance.engine, RepairingEngine):
                    instance.engine.static_changed(prefixes, now)
        self._redistribute(now)

    def tunnels_changed(self, are_available: bool, now: float) -> None:
        """Whether the driver can send and end tunnels. They are used only while the settings ask too."""
        for instance in self._all:
            if isinstance(instance.engine, RepairingEngine):
                instance.engine.tunnels_changed(are_available, now)
                self._collect(instance, now)

    def traffic_counted(self, sent_bytes: Mapping[str, int], now: float) -> None:
        """Take the byte counters. Due every `load.SAMPLE_INTERVAL` while there are `links.meters`."""
        changed = self.links.measure(sent_bytes, now)
        for instance in self._all:
            for name in changed:
                before, meter = instance.links.get(name), self.links.meters[name]
                self._tell_link(instance, name, now)
                if before and before.cost != (cost := instance.links[name].cost) and self._leads(instance):
                    text = f"{name}: {meter.load:.0%} of the capacity is in use: cost {before.cost} -> {cost}"
                    self._outputs.append(Notice(logging.INFO, text))
            self._collect(instance, now)

    def receive(self, datagram: Datagram, now: float) -> None:
        """A datagram that names no protocol is for `config.protocol`."""
        protocol = datagram.protocol or self.config.protocol
        if (instance := self.instances.get(protocol)) is None:
            return
        for opened in instance.security.open(datagram, now):
            if self.tap:
                self.tap(Heard(opened.of(protocol)))
            instance.engine.receive(opened, now)
        for output in instance.security.outputs():
            self._outputs.append(output.of(protocol) if isinstance(output, Datagram) else output)
        self._collect(instance, now)

    def stream_changed(self, event: StreamEvent, now: float) -> None:
        protocol = event.stream.protocol
        self._over_tcp[protocol].stream_changed(event, now)
        self._collect(self.instances[protocol], now)

    def peer_lost(self, peer: Peer, now: float) -> None:
        """BFD lost a neighbour. The switch to the backups comes out before any engine's answer."""
        if watching := self._watching(peer):
            self._forward(self.rib.next_hop_down(peer, now), now)
        for instance in watching:
            instance.engine.peer_lost(peer, now)
            self._collect(instance, now)

    def reset_session(self, neighbor: Address, now: float) -> bool:
        """End the session with a neighbour, and let it begin again. False if there is no such neighbour."""
        for protocol, engine in self._over_tcp.items():
            if engine.reset_session(neighbor, now):
                self._collect(self.instances[protocol], now)
                return True
        return False

    def identify(self, peer: Peer, name: str, router_id: RouterId) -> None:
        if any(not instance.carries_names for instance in self._watching(peer)):
            self._identities[peer] = name, router_id

    def deadline(self) -> float | None:
        soonest = self._redistribute_at
        for part in self._timed:
            if (deadline := part.deadline()) is not None and deadline < soonest:
                soonest = deadline
        return None if soonest == inf else soonest

    def tick(self, now: float) -> None:
        for changes in self.rib.tick(now):
            self._forward(changes, now)
        if self._redistribute_at <= now:
            self._redistribute_at, self._redistributed_at = inf, now
            self._redistribute(now)
        for instance in self._all:
            instance.engine.tick(now)
            self._collect(instance, now)

    def outputs(self) -> list[RouterOutput | StreamRequest]:
        outputs, self._outputs = self._outputs, []
        return outputs

    # Questions

    @property
    def engine(self) -> RoutingEngine:
        """That of `config.protocol`, or with "none" the first that runs."""
        return self.instances.get(self.config.protocol, self._all[0]).engine

    @property
    def crypto_sequence(self) -> int:
        """The highest cryptographic sequence number that any engine has used."""
        return max(instance.engine.crypto_sequence for instance in self._all)

    def counters(self) -> dict[str, dict[str, int]]:
        """Each engine's under its protocol's name, and the sum of the security layers'."""
        security: Counter[str] = Counter()
        for instance in self._all:
            security.update(instance.security.counters())
        engines = {str(protocol): dict(each.engine.counters()) for protocol, each in self.instances.items()}
        return {**engines, "security": dict(security)}

    def address_towards(self, peer: Peer) -> Address | None:
        """The address by which a neighbour knows us. None if it is no neighbour."""
        return next((instance.watches[peer].local for instance in self._watching(peer)), None)

    def way_of(self, tunnel: Encapsulation) -> TunnelWay | None:
        """Where the tunnel of a next hop or a backup leads."""
        engines = (each.engine for each in self._all if isinstance(each.engine, RepairingEngine))
        return next(filter(None, (engine.way_of(tunnel) for engine in engines)), None)

    def neighbors(self) -> list[Neighbor]:
        known = self._identities
        return [
            replace(n, name=known[n.peer][0], router_id=known[n.peer][1]) if n.peer in known else n
            for instance in self._all
            for n in instance.engine.neighbors()
        ]

    def names(self) -> dict[RouterId, str]:
        names = {router_id: name for name, router_id in self._identities.values()}
        for instance in self._all:
            names.update(instance.engine.names())
        return names

    def disagreements(self, now: float) -> dict[Peer, str]:
        found: dict[Peer, str] = {}
        for instance in self._all:
            found |= {**instance.engine.disagreements(), **instance.security.disagreements(now)}
        return found

    # Between the engines, the RIB and the driver

    def _collect(self, instance: Instance, now: float) -> None:
        """Take an engine's outputs through its security layer and the RIB."""
        protocol = instance.source.protocol
        for output in instance.engine.outputs():
            match output:
                case Datagram():
                    if self.tap:
                        self.tap(output.of(protocol))
                    self._outputs.append(instance.security.seal(output).of(protocol))
                case RouteChanges():
                    if self.tap:
                        self.tap(output)
                    self._forward(self.rib.apply(instance.source, output), now)
                    self._tell_routes(instance.source, now)
                case Watch():
                    self._watch(instance, output)
                case Listen():
                    self._outputs.append(replace(output, protocol=protocol))
                case CostChanged():
                    if self._leads(instance):
                        self.links.pace.note_change(now)
                case Converged():
                    instance.has_converged = True
                    if all(each.has_converged for each in self._all):
                        self._outputs.append(output)
                case Stopped():
                    instance.is_running = False
                    if not any(each.is_running for each in self._all):
                        self.phase = Phase.STOPPED
                        self._outputs.append(output)
                    else:
                        self._stop_engines(now)
                case _:  # only the driver acts on the rest
                    self._outputs.append(cast("Notice | TunnelEnd | StreamRequest", output))
        if self.phase is Phase.STOPPED:
            self._advance(now)

    def _leads(self, instance: Instance) -> bool:
        """A protocol that runs for both families has the same costs in each, so one speaks for both."""
        return instance is next(
            each for each in self._all if each.config.protocol == instance.config.protocol
        )

    def _advance(self, now: float) -> None:
        """Take the engines one step towards running, or towards not running."""
        if self.phase is Phase.RUNNING and not self._wanted:
            self.phase = Phase.STOPPING
            self._stop_engines(now)
        elif self.phase is Phase.STOPPED and self._wanted and self.config.router_id:
            self.phase = Phase.RUNNING
            for instance in self._all:
                instance.is_running, instance.is_stopping, instance.has_converged = True, False, False
            for instance in self._all:
                self._offer(instance, now)
                instance.engine.start(now)
                self._collect(instance, now)

    def _stop_engines(self, now: float) -> None:
        """Those over TCP go first, since their last words need the others' routes."""
        upper = [self.instances[name] for name in self._over_tcp if self.instances[name].is_running]
        for instance in upper or self._all:
            if self.phase is Phase.STOPPING and not instance.is_stopping:
                instance.is_stopping = True
                instance.engine.stop(now)
                self._collect(instance, now)

    def _tell_routes(self, changed: Source | None, now: float) -> None:
        for name, engine in self._over_tcp.items():
            if (source := self.instances[name].source) is not changed:
                engine.routes_changed(partial(self.rib.metric_to, without=source), now)

    def _tell_link(self, instance: Instance, name: str, now: float) -> None:
        gone = absent(name)
        if instance.source.protocol in self._over_tcp:
            link = narrowed(self.links.present.get(name, gone), *instance.config.families)
        else:
            link = self.links.for_engine(name, *instance.config.families) if instance.runs_on(name) else gone
        if link != instance.links.get(name, gone):
            if len(link.sources) == MAX_SOURCES and not link.loopback:
                text = f"{name}: at the limit of {MAX_SOURCES} subnets; further ones are only advertised"
                self._outputs.append(Notice(logging.WARNING, text, f"subnet limit {name}"))
            instance.links[name] = link
            if link == gone:
                del instance.links[name]
            if self.tap:
                self.tap(link)
            instance.security.link_changed(link)
            instance.engine.link_changed(link, now)

    def _forward(self, changes: ForwardingChanges, now: float) -> None:
        """Hand out changes of the best routes. Other protocols hear of them later: traffic comes first."""
        self._outputs.append(changes)
        if changes.entries and (self.rib.static.floating or self._redistributes_routes()):
            self._unoffered.add(changes.entries)
            self._redistribute_soon(now)

    def _redistributes_routes(self) -> bool:
        rules = self.config.redistributed
        return len(self._all) > 1 and (
            self.config.follows_own_default or any(each.source.setting in rules for each in self._all)
        )

    def _redistribute_soon(self, now: float) -> None:
        if self._redistribute_at == inf:
            self._redistribute_at = max(now, self._redistributed_at + _REDISTRIBUTION_GAP)

    def _redistribute(self, now: float) -> None:
        self._follow_routes(now)
        for instance in self._all:
            self._offer(instance, now)

    def _follow_routes(self, now: float) -> None:
        prefixes = self._unoffered.take(AT_ONCE)
        for instance in self._all:
            offers, was_over_limit = instance.offers, instance.offers.is_over_limit
            offers.follow(prefixes, instance.config, self.rib, into=instance.source)
            if offers.is_over_limit and not was_over_limit:
                text = f'redistribute: at the limit of {MOST_FROM_BGP} routes from bgp; choose with "prefix"'
                self._outputs.append(Notice(logging.WARNING, text, "redistribution limit"))
        if self._unoffered:
            self._redistribute_soon(now)

    def _offer(self, instance: Instance, now: float) -> None:
        offers = instance.offers
        if offers.update(instance.config, self.rib, self.links.present.values(), instance.source):
            instance.engine.redistribute(offers.tags, now, offers.metrics)
            self._collect(instance, now)

    # BFD: one session watches a peer for every engine that asks (RFC 5882 §2)

    def _watch(self, instance: Instance, watch: Watch) -> None:
        peer = watch.peer
        if watch.wanted:
            instance.watches[peer] = watch
            self._outputs.append(self.rib.next_hop_up(peer))
            if not instance.carries_names:
                self._outputs.append(NameRequest(peer))
            if self.config.has_bfd_on(peer.interface):
                self._outputs.append(watch)
        else:
            instance.watches.pop(peer, None)
            if not instance.carries_names:
                self._identities.pop(peer, None)
            if not self._watching(peer):
                self._outputs.append(watch)

    def _watching(self, peer: Peer) -> list[Instance]:
        return [instance for instance in self._all if peer in instance.watches]

    def _watched(self) -> set[Watch]:
        watches = (watch for instance in self._all for watch in instance.watches.values())
        return {watch for watch in watches if self.config.has_bfd_on(watch.peer.interface)}
