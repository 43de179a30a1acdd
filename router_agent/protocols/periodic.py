"""What RIP and gossip share: each repeats all that it knows to a multicast group, and has no handshake.

So a neighbour is whoever was heard lately. This class keeps the interfaces, the neighbours, and starting
and stopping, which leaves each protocol with only its own rules.
"""

import logging
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import ClassVar, NamedTuple

from router_agent.core.addresses import NO_ADDRESS, Address, InterfaceAddress, Prefix, RouterId
from router_agent.core.engine import (
    CONNECTED,
    NO_METRICS,
    Boot,
    Converged,
    Datagram,
    Link,
    Listen,
    Metrics,
    Neighbor,
    NextHop,
    Notice,
    Output,
    Peer,
    Route,
    RouteChanges,
    Stopped,
    Watch,
)
from router_agent.core.links import absent
from router_agent.core.settings import Config
from router_agent.protocols.refusals import DisagreementError, OtherSubnetError, RefusedError

MAX_NEIGHBORS = 4096
_DRAIN_TIME = 0.5  # seconds for which a stopping router still forwards, while the others turn away from it


@dataclass(frozen=True, slots=True)
class InterfaceRow:
    name: str
    state: str  # "Up", "Down", "Passive" or "Loopback"
    cost: int


class _Disagreement(NamedTuple):
    text: str
    heard_at: float
    off_subnet_since: float | None  # set if the sender is outside our subnets


class PeriodicEngine(ABC):
    """A `RoutingEngine`, once a protocol has filled in the abstract methods."""

    GROUP: ClassVar[Address]

    def __init__(self, config: Config, boot: Boot) -> None:
        self.config, self._timers = config, config.timers
        self.boot = boot
        self.crypto_sequence = boot.sequence
        self.now = 0.0
        self.live: dict[str, Link] = {}  # the interfaces whose subnets are advertised
        self.speaking: dict[str, Link] = {}  # those of them on which packets are sent and heard
        self.sources: dict[str, list[InterfaceAddress]] = {}  # what each of those multicasts from
        self.redistributed: Mapping[Prefix, int] = {}  # with their tags
        self.metrics = NO_METRICS
        self.connected: frozenset[Prefix] = frozenset()  # of all interfaces, routed or not
        self.heard: dict[Peer, float] = {}  # the neighbours, and when each last spoke
        self.routes: dict[Prefix, Route] = {}
        self.count: Counter[str] = Counter()
        self.is_running = False
        self.calculation_gap = 0.0  # the least seconds between calculations of the whole table
        self._links: dict[str, Link] = {}
        self._outputs: list[Output] = []
        self._disagreements: dict[Peer, _Disagreement] = {}
        self._converged_at = self._stop_at = self._expiry_at = inf
        self.reset()

    # The protocol's part

    @abstractmethod
    def cost_of(self, link: Link) -> int: ...

    @abstractmethod
    def reset(self) -> None:
        """Set up the protocol's state: at first, and again after each stop."""

    @abstractmethod
    def interfaces_changed(self, joined: list[str]) -> None:
        """Settings, interfaces or offered prefixes may differ. Those `joined` have new addresses."""

    @abstractmethod
    def withdraw_source(self, interface: str, source: InterfaceAddress) -> None:
        """We stop sending from this address. Tell the neighbours not to forward to it."""

    @abstractmethod
    def is_neighbors_address(self, sender: Peer) -> bool:
        """Whether a sender outside our subnets is known as another address of a neighbour on that link."""

    @abstractmethod
    def process(self, datagram: Datagram, sender: Peer) -> None:
        """Act on a packet from the link. Raises `RefusedError`."""

    @abstractmethod
    def neighbor_removed(self, peer: Peer, *, path_failed: bool) -> None: ...

    @abstractmethod
    def work(self) -> None:
        """Do what is due."""

    @abstractmethod
    def next_work(self) -> float: ...

    @abstractmethod
    def describe(self, peer: Peer) -> tuple[str | None, RouterId]:
        """A neighbour's name and router id, as far as the protocol tells them."""

    # Inputs

    def start(self, now: float) -> None:
        self.is_running = True
        self._converged_at = now + 1.2 * self.interval + 1  # every neighbour has had its turn
        self._update_interfaces(now)

    def stop(self, now: float) -> None:
        if not self.is_running:
            self.emit(Stopped())
        elif not self.is_leaving:
            self._stop_at = now + _DRAIN_TIME
            self._update_interfaces(now)

    def configure(self, config: Config, now: float) -> None:
        self.config, self._timers = config, config.timers
        self._expiry_at = now
        self._update_interfaces(now)

    def link_changed(self, link: Link, now: float) -> None:
        self._links[link.name] = link
        if not link.up and not link.addresses:
            del self._links[link.name]
        self._update_interfaces(now)

    def redistribute(self, prefixes: Mapping[Prefix, int], now: float, metrics: Metrics = NO_METRICS) -> None:
        self.redistributed, self.metrics = prefixes, metrics
        self._update_interfaces(now)

    def connected_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        self.connected = prefixes
        self._update_interfaces(now)

    def space_calculations(self, gap: float) -> None:
        self.calculation_gap = gap

    def peer_lost(self, peer: Peer, now: float) -> None:
        self.now = now
        if peer in self.heard:
            self.remove_neighbor(peer, "BFD lost the path", path_failed=True)

    def receive(self, datagram: Datagram, now: float) -> None:
        link = self.speaking.get(datagram.interface)
        if link is None or self.is_leaving or link.has(datagram.source):
            return
        self.now, sender = now, Peer(datagram.interface, datagram.source)
        try:
            if sender in self.heard or link.is_on_link(sender.address):
                self.process(datagram, sender)
            else:
                self._refuse_off_subnet(sender, link)
        except RefusedError as error:
            self.refuse(sender, error)

    def tick(self, now: float) -> None:
        self.now = now
        if now >= self._stop_at:
            self._shut_down()
        elif self.is_running:
            if now >= self._expiry_at:
                self._expire_neighbors()
            self.work()
            if now >= self._converged_at:
                self._converged_at = inf
                self.emit(Converged())

    # Outputs

    def deadline(self) -> float | None:
        if not self.is_running:
            return None
        due = min(self.next_work(), self._expiry_at, self._converged_at, self._stop_at)
        return None if due == inf else due

    def outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def counters(self) -> Mapping[str, int]:
        return dict(self.count)

    def neighbors(self) -> list[Neighbor]:
        return [Neighbor(*self.describe(peer), peer, "Up", is_alive=True) for peer in sorted(self.heard)]

    def disagreements(self) -> Mapping[Peer, str]:
        return {
            peer: each.text
            for peer, each in self._disagreements.items()
            if each.off_subnet_since is None or not self.is_neighbors_address(peer)
        }

    def interfaces(self) -> list[InterfaceRow]:
        def row(name: str) -> InterfaceRow:
            link = self._links.get(name) or absent(name)
            quiet = "Down" if name not in self.live else "Loopback" if link.loopback else "Passive"
            return InterfaceRow(name, "Up" if name in self.speaking else quiet, self.cost_of(link))

        return [row(interface.name) for interface in self.config.interfaces]

    # For the protocol to use

    @property
    def interval(self) -> float:
        """Seconds from one round to the next."""
        return self._timers.interval

    @property
    def hold_time(self) -> float:
        """Seconds of silence after which a neighbour is lost."""
        return self._timers.silence

    @property
    def is_leaving(self) -> bool:
        return self._stop_at < inf

    def emit(self, output: Output) -> None:
        self._outputs.append(output)

    def source_for(self, peer: Peer) -> InterfaceAddress | None:
        """Our address towards a peer, if it is on a link where we speak."""
        link = self.speaking.get(peer.interface)
        return link.source_for(peer.address) if link and link.is_on_link(peer.address) else None

    def connected_routes(self, links: Iterable[Link]) -> dict[Prefix, Route]:
        """Where several links have one subnet, the last link wins."""
        return {
            prefix: Route(prefix, self.cost_of(link), CONNECTED, (NextHop(link.name, None),))
            for link in links
            for prefix in link.prefixes
        }

    def sources_in_use(self, interface: str) -> list[InterfaceAddress]:
        """The first, and those that face a neighbour. The others send one packet a round, to find one."""
        first, *others = self.sources[interface]
        if not others:
            return [first]
        facing = {self.source_for(peer) for peer in self.heard if peer.interface == interface}
        return [first, *(source for source in others if source in facing)]

    def neighbor_heard(self, peer: Peer) -> bool:
        """Note a good packet from a router. Returns whether that makes it a new neighbour."""
        is_new = peer not in self.heard
        if is_new and len(self.heard) >= MAX_NEIGHBORS:
            raise RefusedError("neighbor_limit", f"there are {MAX_NEIGHBORS} neighbours, which is the limit")
        self.heard[peer] = self.now
        self._disagreements.pop(peer, None)
        if is_new:
            self._expiry_at = min(self._expiry_at, self.now + self.hold_time)
            self._watch(peer, wanted=True)
            self.emit(Notice(logging.INFO, f"{peer.address} on {peer.interface} is a neighbour"))
        return is_new

    def remove_neighbor(self, peer: Peer, why: str, *, path_failed: bool = False) -> None:
        del self.heard[peer]
        self._watch(peer, wanted=False)
        self.emit(Notice(logging.INFO, f"{peer.address} on {peer.interface} is gone: {why}"))
        self.neighbor_removed(peer, path_failed=path_failed)

    def refuse(self, peer: Peer, error: RefusedError, level: int = logging.WARNING) -> None:
        self.count[f"dropped_{error.reason}"] += 1
        text = f"{peer.address} on {peer.interface}: {error}"
        self.emit(Notice(level, text, f"{self.config.protocol} {peer.interface} {error.reason} {level}"))
        has_room = peer in self._disagreements or len(self._disagreements) < MAX_NEIGHBORS
        if isinstance(error, DisagreementError) and has_room:
            self._disagreements[peer] = _Disagreement(str(error), self.now, None)
            self._expiry_at = min(self._expiry_at, self.now + self.hold_time)

    def publish(self, routes: Iterable[tuple[Prefix, Route | None]]) -> None:
        """Report those of these routes that differ. None is no route."""
        updated, withdrawn = [], []
        for prefix, route in routes:
            if route is None and prefix in self.routes:
                del self.routes[prefix]
                withdrawn.append(prefix)
            elif route is not None and route != self.routes.get(prefix):
                self.routes[prefix] = route
                updated.append(route)
        if updated or withdrawn:
            self.emit(RouteChanges(updated, withdrawn))

    def _watch(self, peer: Peer, *, wanted: bool) -> None:
        source = self.source_for(peer)
        self.emit(Watch(peer, source.address if source else NO_ADDRESS, wanted))

    def _refuse_off_subnet(self, sender: Peer, link: Link) -> None:
        if self.is_neighbors_address(sender):
            self.count["dropped_other_address"] += 1
            return
        known = self._disagreements.get(sender)
        since = self.now if known is None or known.off_subnet_since is None else known.off_subnet_since
        level = logging.WARNING if self.now >= since + OtherSubnetError.GRACE else logging.DEBUG
        self.refuse(sender, OtherSubnetError(link.sources, str(sender.address)), level)
        if noted := self._disagreements.get(sender):
            self._disagreements[sender] = noted._replace(off_subnet_since=since)

    def _update_interfaces(self, now: float) -> None:
        """Work out which interfaces take part now, and tell the protocol."""
        self.now, before = now, self.speaking
        passive = {each.name: each.passive for each in self.config.interfaces if self.is_running}
        links = self._links.items()
        self.live = {n: link for n, link in links if n in passive and link.up and link.addresses}
        self.speaking = {n: link for n, link in self.live.items() if not passive[n] and not link.loopback}
        self.sources = {name: link.sources for name, link in self.speaking.items()}
        kept = {n for n in before.keys() & self.speaking if self.speaking[n].addresses == before[n].addresses}
        for name in sorted(before.keys() - kept):
            self._readdress(before[name])
        for name in sorted(before.keys() ^ self.speaking.keys()):
            self.emit(Listen(name, frozenset({self.GROUP}) if name in self.speaking else None))
        if self.is_running:
            self.interfaces_changed([name for name in self.speaking if name not in kept])

    def _readdress(self, was: Link) -> None:
        """Remove the neighbours that knew us by an address that no longer faces them."""
        link = self._links.get(was.name)
        if link and link.up and self.is_running:
            remaining = link.sources
            for source in was.sources:
                if source not in remaining:
                    self.withdraw_source(was.name, source)
        for peer in [peer for peer in self.heard if peer.interface == was.name]:
            if self.source_for(peer) != was.source_for(peer.address):
                self.remove_neighbor(peer, "the interface changed")

    def _expire_neighbors(self) -> None:
        for peer in [peer for peer, last in self.heard.items() if last + self.hold_time <= self.now]:
            self.remove_neighbor(peer, f"silent for {self.hold_time:g} s", path_failed=True)
        known = self._disagreements.items()
        self._disagreements = {p: each for p, each in known if each.heard_at + self.hold_time > self.now}
        times = [*self.heard.values(), *(each.heard_at for each in self._disagreements.values())]
        self._expiry_at = min(times, default=inf) + self.hold_time

    def _shut_down(self) -> None:
        self.is_running = False
        self._converged_at = self._stop_at = inf
        self.reset()
        self._update_interfaces(self.now)
        self._disagreements.clear()
        self.publish([(prefix, None) for prefix in self.routes])
        self.emit(Stopped())
