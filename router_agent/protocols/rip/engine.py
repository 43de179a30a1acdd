"""RIP's state, its timers and triggered updates, and the routes that it hands out (RFC 2453 §3.8)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from random import Random

from router_agent.core.addresses import DEFAULT_ROUTE, Address, InterfaceAddress, Prefix, RouterId
from router_agent.core.engine import Boot, CostChanged, Datagram, Link, NextHop, Peer, Route
from router_agent.core.redistribution import is_routable, joint_tag
from router_agent.core.settings import Config, RipMetric
from router_agent.protocols.keys import KeyChain
from router_agent.protocols.periodic import PeriodicEngine
from router_agent.protocols.rip.packet import GROUP
from router_agent.protocols.rip.reception import receive
from router_agent.protocols.rip.senders import Senders
from router_agent.protocols.rip.transmission import Outbox, withdraw_all
from router_agent.protocols.rip.vectors import Offer, Vectors
from router_agent.protocols.subnets import Subnets
from router_agent.protocols.token_bucket import TokenBucket, bucket_per_key

_JITTER = 1 / 6  # of the update interval, either way: 5 s in 30 (§3.8)
_REPEAT_AFTER = 1.0  # seconds; a link that has just come up often loses its first packets


@dataclass(frozen=True, slots=True)
class VectorRow:
    destination: Prefix
    metric: int
    state: str  # "own", "learned" or "garbage"
    learned_from: tuple[Address, ...]
    tag: int
    expires_in: int | None  # seconds, at the latest input


class RipEngine(PeriodicEngine):
    GROUP = GROUP

    def __init__(self, config: Config, boot: Boot) -> None:
        super().__init__(config, boot)
        self._jitter = _JITTER if boot.jitter else 0
        self._random = Random(f"{boot.seed} {config.name} {config.router_id}")

    def reset(self) -> None:
        self.vectors = Vectors(self.config.rip)
        self.keys = KeyChain(self.config.security)
        self.outboxes: dict[str, Outbox] = {}
        self.costs: dict[str, int] = {}
        self.attached: dict[Prefix, Route] = {}
        self._tags: Mapping[Prefix, int] = {}  # of the redistributed prefixes
        self.own_subnets = Subnets(())
        self.senders = Senders()
        self._pending: dict[Prefix, None] = {}  # changes that wait for a triggered update
        # §3.10.1 has every triggered update wait 1 to 5 s for the last. One failure takes a few in a row to
        # mend, so here the wait begins only when they keep coming.
        self._trigger_limit = TokenBucket()
        self.answer_limit = bucket_per_key(burst=48, gap=0.05)  # more than a router of ours asks
        self._round_at = self._repeat_at = inf

    def cost_of(self, link: Link) -> int:
        if link.loopback or self.config.rip.metric is RipMetric.HOPS:
            return 1
        return max(1, min(link.cost, self.config.rip.infinity - 1))

    def interfaces_changed(self, joined: list[str]) -> None:
        settings, vectors, now = self.config.rip, self.vectors, self.now
        self.keys = KeyChain(self.config.security)
        self.outboxes = {name: self.outboxes.get(name) or Outbox(self, name) for name in self.speaking}
        attached = self.connected_routes(sorted(self.live.values(), key=self.cost_of, reverse=True))
        vectors.changed |= {p: None for p, route in attached.items() if route != self.attached.get(p)}
        vectors.changed |= {prefix: None for prefix in self.attached if prefix not in attached}
        self.attached, self.own_subnets = attached, Subnets([*attached, *self.connected])
        speaking, own_subnets = self.speaking, self.own_subnets
        vectors.forget(lambda prefix, peer, _: peer.interface not in speaking or prefix in own_subnets, now)
        costs = {name: self.cost_of(link) for name, link in self.speaking.items()}
        if settings != vectors.settings or any(self.costs.get(n, cost) != cost for n, cost in costs.items()):
            vectors.recompute(settings, costs, now)
        self.costs = costs
        own = {p: min(self.metrics.get(p, 1), settings.infinity - 1) for p in sorted(self.redistributed)}
        own |= {prefix: route.metric for prefix, route in attached.items() if is_routable(prefix)}
        vectors.set_own(own, now)
        vectors.changed |= {p: None for p, tag in self.redistributed.items() if self._tags.get(p, tag) != tag}
        self._tags = self.redistributed
        if self._round_at == inf or self.is_leaving:
            self._round_at = now
        self._round_at = min(self._round_at, now + self.interval * (1 + self._jitter))
        for name in joined if settings.triggered_updates else ():
            self.outboxes[name].queue(vectors.table)
            self.outboxes[name].requests[GROUP] = None
            self._repeat_at = now + _REPEAT_AFTER

    def neighbor_removed(self, peer: Peer, *, path_failed: bool) -> None:
        self.vectors.forget(lambda prefix, source, _: source == peer, self.now)
        known = self.senders.get(peer, self.now, is_neighbor=True)
        known.offers_the_link = False
        known.is_suspect = path_failed and self.config.rip.triggered_updates

    def is_neighbors_address(self, sender: Peer) -> bool:
        """RIP names no router. But a neighbour offers each of its own subnets, as one hop away."""
        subnets = (prefix for prefix in Prefix.covering(sender.address) if prefix != DEFAULT_ROUTE)
        counts_hops = self.config.rip.metric is RipMetric.HOPS
        return any(
            peer.interface == sender.interface and (offer.metric == 1 or not counts_hops)
            for vector in filter(None, map(self.vectors.table.get, subnets))
            for peer, offer in vector.offers.items()
        )

    def process(self, datagram: Datagram, sender: Peer) -> None:
        receive(self, datagram, sender)

    def withdraw_source(self, interface: str, source: InterfaceAddress) -> None:
        withdraw_all(self, interface, source)

    # Timers

    def next_work(self) -> float:
        if self.vectors.changed:
            return self.now
        triggered = self._trigger_limit.free_at if self._has_changes else inf
        sending = min((outbox.due for outbox in self.outboxes.values()), default=inf)
        return min(self._round_at, self._repeat_at, self.vectors.sweep_at, triggered, sending)

    @property
    def _has_changes(self) -> bool:
        return self.config.rip.triggered_updates and bool(self._pending or self.vectors.has_worsened)

    def work(self) -> None:
        vectors, now = self.vectors, self.now
        if now >= vectors.sweep_at:
            vectors.sweep(now)
        changed, vectors.changed = vectors.changed, {}
        self._pending |= changed
        if now >= self._repeat_at:
            self._repeat_at = inf
            self._send_regular_update()
        if now >= self._round_at:
            self._round_at = now + self.interval * (1 + self._random.uniform(-self._jitter, self._jitter))
            self._send_regular_update()
        if self._has_changes and self._trigger_limit.allows(now):
            self._queue_update(self._pending)
            for outbox in self.outboxes.values() if vectors.has_worsened and not self.is_leaving else ():
                outbox.requests[GROUP] = None
            vectors.has_worsened = False
        due = [outbox for outbox in self.outboxes.values() if outbox.due <= now]
        self.crypto_sequence += bool(due)  # RFC 4822 §2.3.2 lets the packets of one burst share a number
        for outbox in due:
            outbox.send_due()
        routes = [(prefix, self._route(prefix)) for prefix in changed]
        pairs = ((self.routes.get(prefix), new) for prefix, new in routes)
        if any(old and new and new._replace(metric=old.metric) == old != new for old, new in pairs):
            self.emit(CostChanged())
        self.publish(routes)

    def _send_regular_update(self) -> None:
        self._queue_update(self.vectors.table)
        for outbox in self.outboxes.values() if not self.is_leaving else ():
            outbox.probe()

    def _queue_update(self, prefixes: Iterable[Prefix]) -> None:
        for outbox in self.outboxes.values():
            outbox.queue(prefixes)
        self._pending = {}

    # For lessons on the simulator

    def advertise(self, interface: str, now: float) -> None:
        """Send the whole table on one interface, out of turn."""
        self.now = now
        if interface in self.outboxes:
            self.outboxes[interface].queue(self.vectors.table)

    def believe(self, prefix: Prefix, metric: int, via: Peer, now: float) -> None:
        """Hold a route that nobody offered, unless the prefix is our own."""
        self.now = now
        if (cost := self.costs.get(via.interface)) and prefix not in self.own_subnets:
            self.vectors.consider(prefix, via, Offer(metric - cost, via.address, now), cost, now)

    # Routes and tables

    def _route(self, prefix: Prefix) -> Route | None:
        vector = self.vectors.table.get(prefix)
        if vector is None or not vector.offers:
            return self.attached.get(prefix)
        hops = {NextHop(peer.interface, offer.gateway) for peer, offer in vector.offers.items()}
        return Route(prefix, vector.metric, "rip", tuple(sorted(hops)), tag=self.tag_of(prefix))

    def tag_of(self, prefix: Prefix) -> int:
        if offers := self.vectors.table[prefix].offers:
            return joint_tag([offer.tag for offer in offers.values()])
        return self._tags.get(prefix, 0)

    def describe(self, peer: Peer) -> tuple[str | None, RouterId]:
        """RIP carries neither names nor ids: a router is known by its address."""
        return None, RouterId(int(peer.address))

    def names(self) -> Mapping[RouterId, str]:
        return {self.config.router_id: self.config.name}

    def database(self) -> list[VectorRow]:
        settings, rows = self.config.rip, []
        for prefix, vector in sorted(self.vectors.table.items()):
            ends = [offer.heard_at + settings.timeout for offer in vector.offers.values()]
            end = max(ends, default=vector.lost_at + settings.garbage_interval)
            state = "learned" if ends else "own" if end == inf else "garbage"
            sources = tuple(sorted(peer.address for peer in vector.offers))
            left = None if end == inf else round(end - self.now)
            rows.append(VectorRow(prefix, vector.metric, state, sources, self.tag_of(prefix), left))
        return rows
