"""RIP's requests, responses and timers (RFC 2453 §3.9, §3.10)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf
from random import Random

from router_agent.config.settings import Config, RipMetric
from router_agent.engine import CostChanged, Datagram, Link, NextHop, Peer, Route
from router_agent.ipv4 import Address, Prefix, dotted, mask_of
from router_agent.periodic import MAX_NEIGHBORS, PeriodicEngine
from router_agent.refusals import RefusedError
from router_agent.rip import validation
from router_agent.rip.authentication import Authentication
from router_agent.rip.outbox import PACKETS_AT_ONCE, SLICE_GAP, Damper, Outbox
from router_agent.rip.packet import FAMILY_IP, GROUP, Command, Entry, Packet, decode, encode
from router_agent.rip.vectors import Offer, Vectors
from router_agent.subnets import Subnets

JITTER = 1 / 6  # of the update interval, either way: 5 s in 30 (§3.8)
_SECOND_GREETING = 1.0  # seconds; a link that has just come up often loses its first packets


@dataclass(frozen=True, slots=True)
class VectorRow:
    destination: Prefix
    metric: int
    state: str  # "own", "learned" or "garbage"
    learned_from: tuple[Address, ...]
    tag: int
    expires_in: int | None  # seconds, at the latest input


class RipEngine(PeriodicEngine):
    """`boot_sequence` is above every cryptographic sequence number of earlier runs."""

    GROUP = GROUP

    def __init__(
        self, config: Config, *, boot_sequence: int = 0, jitter: float = JITTER, seed: int = 0
    ) -> None:
        super().__init__(config)
        self.crypto_sequence = boot_sequence
        self._jitter, self._random = jitter, Random(f"{seed} {config.name} {config.router_id}")
        self.reset()

    def reset(self) -> None:
        self.vectors = Vectors(self.config.rip)
        self._authentication = Authentication(self.config.security)
        self._outboxes: dict[str, Outbox] = {}
        self._costs: dict[str, int] = {}
        self._attached: dict[Prefix, Route] = {}
        self._guarded = Subnets(())
        self._sequences: dict[Peer, int] = {}
        self._suspects: dict[Peer, None] = {}  # lost, and not yet shown to hear us again
        self._offer_the_link: set[Peer] = set()  # neighbours that advertise the subnet that we share
        self._untold: dict[Prefix, None] = {}  # changes that wait for a triggered update
        self._damper = Damper()
        self._round_at = self._greet_again = inf

    def cost_of(self, link: Link) -> int:
        if link.loopback or self.config.rip.metric is RipMetric.HOPS:
            return 1
        return max(1, min(link.cost, self.config.rip.infinity - 1))

    def surroundings_changed(self, joined: list[str]) -> None:
        settings, vectors, now = self.config.rip, self.vectors, self.now
        self._authentication = Authentication(self.config.security)
        self._outboxes = {name: self._outboxes.get(name) or Outbox() for name in self.speaking}
        attached = {
            prefix: Route(prefix, self.cost_of(link), "connected", (NextHop(link.name, None),))
            for link in sorted(self.live.values(), key=self.cost_of, reverse=True)
            for prefix in link.prefixes
        }
        vectors.changed |= {p: None for p, route in attached.items() if route != self._attached.get(p)}
        vectors.changed |= {prefix: None for prefix in self._attached if prefix not in attached}
        self._attached, self._guarded = attached, Subnets([*attached, *self.connected])
        vectors.forget(
            lambda prefix, peer, _: peer.interface not in self.speaking or prefix in self._guarded, now
        )
        costs = {name: self.cost_of(link) for name, link in self.speaking.items()}
        if settings != vectors.settings or any(self._costs.get(n, cost) != cost for n, cost in costs.items()):
            vectors.reweigh(settings, costs, now)
        self._costs = costs
        own = dict.fromkeys(sorted(self.redistributed), 1) | {p: r.metric for p, r in attached.items()}
        vectors.set_own(own, now)
        if self._round_at == inf or self.is_leaving:
            self._round_at = now
        self._round_at = min(self._round_at, now + self.interval * (1 + self._jitter))
        for name in joined if settings.triggered_updates else ():
            self._outboxes[name].tell(GROUP, vectors.table)
            self._outboxes[name].requests[GROUP] = None
            self._greet_again = now + _SECOND_GREETING

    def neighbor_gone(self, peer: Peer, *, path_failed: bool) -> None:
        self.vectors.forget(lambda prefix, source, _: source == peer, self.now)
        self._sequences.pop(peer, None)
        self._offer_the_link.discard(peer)
        if path_failed and self.config.rip.triggered_updates:
            self._suspects[peer] = None
            if len(self._suspects) > MAX_NEIGHBORS:
                del self._suspects[next(iter(self._suspects))]

    # Hearing

    def take(self, datagram: Datagram, sender: Peer) -> None:
        packet = decode(datagram.payload)
        sequence = self._authentication.verify(packet)
        self.count[f"{packet.command.name.lower()}s_received"] += 1
        outbox, is_multicast = self._outboxes[sender.interface], datagram.destination == GROUP
        if datagram.port:  # no router's: a diagnostic program's
            if packet.command is Command.RESPONSE:
                raise RefusedError("port", f"a response came from port {datagram.port}, which is not RIP's")
            self._answer_query(packet, sender, datagram.port)
            return
        if sequence is not None and sequence < self._sequences.get(sender, 0):
            raise RefusedError("replay", f"sequence number {sequence} is below {self._sequences[sender]}")
        if packet.asks_for_everything:
            outbox.tell(sender.address, self.vectors.table)
        elif packet.command is Command.REQUEST:
            self._answer_query(packet, sender, 0)
        if sender in self._suspects and (is_multicast or packet.command is Command.REQUEST):
            # We hear it, but a path that failed may work in only one direction. An answer will show both.
            if is_multicast:
                outbox.requests[sender.address] = None
            return
        self._suspects.pop(sender, None)
        if packet.command is Command.RESPONSE and self._is_farewell(packet, sender):
            return
        if self.hear(sender) and self.config.rip.triggered_updates:
            outbox.requests[sender.address] = None
        if sequence is not None:
            self._sequences[sender] = sequence
        for entry in packet.entries if packet.command is Command.RESPONSE else ():
            try:
                self._learn(entry, sender)
            except RefusedError as error:  # the packet's other routes stand
                self.refuse(sender, error)

    def _is_farewell(self, response: Packet, sender: Peer) -> bool:
        """RIP has no goodbye. But a router that withdraws the very subnet that it speaks on is leaving."""
        infinity = self.config.rip.infinity
        subnets = {(p.network, mask_of(p.length)) for p in self.speaking[sender.interface].prefixes}
        on_link = [entry.metric < infinity for entry in response.entries if entry[2:4] in subnets]
        if on_link and not any(on_link) and sender in self._offer_the_link:
            self.part(sender, "it withdrew its routes")
        if sender not in self.heard and all(entry.metric >= infinity for entry in response.entries):
            return True
        if any(on_link) and len(self._offer_the_link) < MAX_NEIGHBORS:
            self._offer_the_link.add(sender)
        return False

    def _learn(self, entry: Entry, sender: Peer) -> None:
        prefix, infinity = validation.destination(entry), self.config.rip.infinity
        validation.check_metric(entry, prefix, infinity)
        if prefix in self._guarded:
            if entry.metric < infinity and prefix not in self._attached and prefix not in self.connected:
                raise RefusedError("route_connected", f"{prefix} lies within a connected network")
            return
        offer = Offer(entry.metric, sender.address, self.now, entry.tag)
        if entry.next_hop:
            link = self.speaking[sender.interface]
            if any(own.address == entry.next_hop for own in link.addresses):
                offer = offer._replace(metric=infinity)  # it is our own route, come back
            elif validation.is_host_on(link, entry.next_hop):
                offer = offer._replace(gateway=entry.next_hop)
            else:  # §4.4: the sender stands in
                text = f"{prefix}: next hop {dotted(entry.next_hop)} is off the link; using the sender"
                self.refuse(sender, RefusedError("next_hop", text))
        self.vectors.consider(prefix, sender, offer, self._costs[sender.interface], self.now)

    def _answer_query(self, packet: Packet, sender: Peer, port: int) -> None:
        """§3.9.1: named routes are answered as they are, with no split horizon."""

        def filled_in(entry: Entry) -> Entry:
            vector = self.vectors.table.get(Prefix(entry.address, entry.mask.bit_count()))
            return entry._replace(metric=vector.metric if vector else self.config.rip.infinity)

        if packet.asks_for_everything:
            entries = list(self._entries(self.vectors.table, sender.interface))
        else:
            entries = [filled_in(entry) for entry in packet.entries]
        most = self._authentication.most_entries
        for first in range(0, len(entries), most):
            self._send(sender, Command.RESPONSE, entries[first : first + most], port)

    # Speaking

    def next_work(self) -> float:
        if self.vectors.changed:
            return self.now
        triggered = self._damper.free_at if self._has_news else inf
        sending = min((outbox.due for outbox in self._outboxes.values()), default=inf)
        return min(self._round_at, self._greet_again, self.vectors.sweep_at, triggered, sending)

    @property
    def _has_news(self) -> bool:
        return self.config.rip.triggered_updates and bool(self._untold or self.vectors.has_worsened)

    def work(self) -> None:
        vectors, now = self.vectors, self.now
        if now >= vectors.sweep_at:
            vectors.sweep(now)
        changed, vectors.changed = vectors.changed, {}
        self._untold |= changed
        if now >= self._greet_again:
            self._greet_again = inf
            self._tell_all(vectors.table)
        if now >= self._round_at:
            self._round_at = now + self.interval * (1 + self._random.uniform(-self._jitter, self._jitter))
            self._tell_all(vectors.table)
        if self._has_news and now >= self._damper.free_at:
            self._damper.spend(now)
            self._tell_all(self._untold)
            for outbox in self._outboxes.values() if vectors.has_worsened and not self.is_leaving else ():
                outbox.requests[GROUP] = None
            vectors.has_worsened = False
        due = [(name, outbox) for name, outbox in self._outboxes.items() if outbox.due <= now]
        self.crypto_sequence += bool(due)  # RFC 4822 §2.3.2 lets the packets of one burst share a number
        for name, outbox in due:
            self._empty(name, outbox)
        routes = [(prefix, self._route(prefix)) for prefix in changed]
        if any(
            new and (old := self.routes.get(p)) and new._replace(metric=old.metric) == old != new
            for p, new in routes
        ):
            self.emit(CostChanged())
        self.publish(routes)

    def _tell_all(self, prefixes: Iterable[Prefix]) -> None:
        for outbox in self._outboxes.values():
            outbox.tell(GROUP, prefixes)
        self._untold = {}

    def _empty(self, interface: str, outbox: Outbox) -> None:
        for _ in range(PACKETS_AT_ONCE):
            if outbox.responses:
                listener, prefixes = outbox.next_response(self._authentication.most_entries)
                if entries := list(self._entries(prefixes, interface)):
                    self._send(Peer(interface, listener), Command.RESPONSE, entries)
        if outbox.responses:
            outbox.free_at = self.now + SLICE_GAP
            return
        # Withdrawals go first, so that no answer offers us a route of our own.
        everything = [Entry(0, 0, 0, 0, 0, self.config.rip.infinity)]
        for listener in [GROUP] if GROUP in outbox.requests else outbox.requests:
            self._send(Peer(interface, listener), Command.REQUEST, everything)
        outbox.requests.clear()

    def _entries(self, prefixes: Iterable[Prefix], interface: str) -> Iterator[Entry]:
        for prefix in prefixes:
            if (metric := self.vectors.advertised(prefix, interface)) is not None:
                metric = self.config.rip.infinity if self.is_leaving else metric
                yield Entry(FAMILY_IP, self._tag(prefix), prefix.network, mask_of(prefix.length), 0, metric)

    def _send(self, to: Peer, command: Command, entries: list[Entry], port: int = 0) -> None:
        source = self.address_towards(to) or self.speaking[to.interface].addresses[0].address
        payload = self._authentication.sign(encode(command, entries), self.crypto_sequence)
        self.count[f"{command.name.lower()}s_sent"] += 1
        self.emit(Datagram(to.interface, source, to.address, payload, port=port))

    # For a teacher's hand, in the simulator

    def advertise(self, interface: str, now: float) -> None:
        """Send the whole table on one interface, out of turn."""
        self.now = now
        if interface in self._outboxes:
            self._outboxes[interface].tell(GROUP, self.vectors.table)

    def believe(self, prefix: Prefix, metric: int, via: Peer, now: float) -> None:
        """Hold a route that nobody offered, unless the prefix is our own."""
        self.now = now
        if (cost := self._costs.get(via.interface)) and prefix not in self._guarded:
            self.vectors.consider(prefix, via, Offer(metric - cost, via.address, now), cost, now)

    # Looking

    def _route(self, prefix: Prefix) -> Route | None:
        vector = self.vectors.table.get(prefix)
        if vector is None or not vector.offers:
            return self._attached.get(prefix)
        hops = {NextHop(peer.interface, offer.gateway) for peer, offer in vector.offers.items()}
        return Route(prefix, vector.metric, "rip", tuple(sorted(hops)))

    def _tag(self, prefix: Prefix) -> int:
        return next((offer.tag for offer in self.vectors.table[prefix].offers.values()), 0)

    def describe(self, peer: Peer) -> tuple[str | None, Address]:
        """RIP carries neither names nor ids: a router is known by its address."""
        return None, peer.address

    def names(self) -> Mapping[Address, str]:
        return {self.config.router_id: self.config.name}

    def database(self) -> list[VectorRow]:
        settings, rows = self.config.rip, []
        for prefix, vector in sorted(self.vectors.table.items()):
            ends = [offer.heard_at + settings.timeout for offer in vector.offers.values()]
            end = max(ends, default=vector.lost_at + settings.garbage_interval)
            state = "learned" if ends else "own" if end == inf else "garbage"
            sources = tuple(sorted(peer.address for peer in vector.offers))
            left = None if end == inf else round(end - self.now)
            rows.append(VectorRow(prefix, vector.metric, state, sources, self._tag(prefix), left))
        return rows
