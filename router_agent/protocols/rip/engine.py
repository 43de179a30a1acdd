"""RIP's requests, responses and timers (RFC 2453 §3.9, §3.10)."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import inf
from random import Random

from router_agent.core.addresses import (
    DEFAULT_ROUTE,
    Address,
    InterfaceAddress,
    Prefix,
    RouterId,
    mask_of,
)
from router_agent.core.engine import CostChanged, Datagram, Link, NextHop, Peer, Route
from router_agent.core.redistribution import is_routable
from router_agent.core.settings import Config, RipMetric, SecurityMode
from router_agent.protocols.damping import Damper, Dampers
from router_agent.protocols.periodic import PeriodicEngine
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.rip import validation
from router_agent.protocols.rip.authentication import Authentication
from router_agent.protocols.rip.outbox import PACKETS_AT_ONCE, SLICE_GAP, Outbox
from router_agent.protocols.rip.packet import FAMILY_IP, GROUP, Command, Entry, Packet, decode, encode
from router_agent.protocols.rip.senders import Sender, Senders, challenge
from router_agent.protocols.rip.vectors import Offer, Vectors
from router_agent.protocols.subnets import Subnets

JITTER = 1 / 6  # of the update interval, either way: 5 s in 30 (§3.8)
_SECOND_GREETING = 1.0  # seconds; a link that has just come up often loses its first packets
_MOST_LISTENERS = 64  # with this many answers waiting on an interface, a diagnostic program gets none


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
        self._tags: Mapping[Prefix, int] = {}  # of the redistributed prefixes
        self._guarded = Subnets(())
        self._senders = Senders()
        self._untold: dict[Prefix, None] = {}  # changes that wait for a triggered update
        # §3.10.1 has every triggered update wait 1 to 5 s for the last. One failure takes a few in a row to
        # mend, so here the wait begins only when they keep coming.
        self._damper = Damper()
        self._answering = Dampers(burst=48, gap=0.05)  # by who asks: more than a damped router can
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
        own = dict.fromkeys(sorted(self.redistributed), 1)
        own |= {prefix: route.metric for prefix, route in attached.items() if is_routable(prefix)}
        vectors.set_own(own, now)
        vectors.changed |= {p: None for p, tag in self.redistributed.items() if self._tags.get(p, tag) != tag}
        self._tags = self.redistributed
        if self._round_at == inf or self.is_leaving:
            self._round_at = now
        self._round_at = min(self._round_at, now + self.interval * (1 + self._jitter))
        for name in joined if settings.triggered_updates else ():
            self._outboxes[name].tell(GROUP, vectors.table)
            self._outboxes[name].requests[GROUP] = None
            self._greet_again = now + _SECOND_GREETING

    def neighbor_gone(self, peer: Peer, *, path_failed: bool) -> None:
        self.vectors.forget(lambda prefix, source, _: source == peer, self.now)
        known = self._senders.get(peer, self.now, is_neighbor=True)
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

    # Hearing

    def take(self, datagram: Datagram, sender: Peer) -> None:
        packet = decode(datagram.payload)
        sequence = self._authentication.verify(packet)
        self.count[f"{packet.command.name.lower()}s_received"] += 1
        is_response = packet.command is Command.RESPONSE
        if datagram.port:  # no router's: a diagnostic program's
            if is_response:
                raise RefusedError("port", f"a response came from port {datagram.port}, which is not RIP's")
            self._answer(packet, sender, datagram.port)
            return
        known = self._identify(packet, sender, sequence)
        if not is_response:
            self._answer(packet, sender, 0)
        elif datagram.destination != GROUP:
            known.is_suspect = False
            known.answers |= sequence is not None
        if known.is_suspect and (known.answers or self.config.security.mode is not SecurityMode.MD5):
            # We hear it, but a path that failed may work in only one direction. An answer will show both.
            # Under md5 that is asked only of a router that has answered before.
            if datagram.destination == GROUP:
                self._outboxes[sender.interface].requests[sender.address] = None
            return
        known.is_suspect = False
        if is_response and self._is_farewell(packet, sender, known):
            return
        if self.hear(sender) and self.config.rip.triggered_updates:
            outbox = self._outboxes[sender.interface]
            outbox.requests[sender.address] = None
            if self.source_for(sender) != self.sources[sender.interface][0]:  # no update may have gone there
                outbox.tell(sender.address, self.vectors.table)
        for entry in packet.entries if is_response else ():
            try:
                self._learn(entry, sender)
            except RefusedError as error:  # the packet's other routes stand
                self.refuse(sender, error)

    def _identify(self, packet: Packet, sender: Peer, sequence: int | None) -> Sender:
        """What we know of an authentic packet's sender. Raises `RefusedError` for what may be a replay."""
        is_neighbor, requests = sender in self.heard, self._outboxes[sender.interface].requests
        known = self._senders.get(sender, self.now, is_neighbor=is_neighbor)
        if packet.command is Command.RESPONSE and known.has_met_challenge(packet.entries):
            known = Sender(self.now)
            requests[sender.address] = None
        if sequence is not None and not known.accept(sequence, is_neighbor=is_neighbor, now=self.now):
            if not is_neighbor and known.can_be_challenged(sequence):
                if known.challenge is None:
                    self.crypto_sequence += 1  # it never repeats, so no recording holds the answer
                    known.challenge = challenge(self.crypto_sequence)
                requests[sender.address] = known.challenge
            raise RefusedError("replay", f"sequence number {sequence} is not above {known.highest}")
        self._senders.keep(sender, known, self.now)
        return known

    def _is_farewell(self, response: Packet, sender: Peer, known: Sender) -> bool:
        """RIP has no goodbye. But a router that withdraws all, with the subnet that it speaks in, is leaving.

        The link's other subnets say nothing: it may have them from us, and poison them for that reason.
        """
        infinity, own = self.config.rip.infinity, self.speaking[sender.interface].facing(sender.address)
        network, length = own.prefix if own else (sender.address, 32)
        on_link = [
            entry.metric < infinity for entry in response.entries if entry[2:4] == (network, mask_of(length))
        ]
        if any(entry.metric < infinity for entry in response.entries):
            known.offers_the_link = any(on_link) if on_link else known.offers_the_link
            return False
        if on_link and known.offers_the_link and sender in self.heard:
            self.part(sender, "it withdrew its routes")
        return sender not in self.heard

    def _learn(self, entry: Entry, sender: Peer) -> None:
        prefix, infinity = validation.destination(entry), self.config.rip.infinity
        validation.check_metric(entry, prefix, infinity)
        if prefix in self._guarded:
            if entry.metric < infinity and prefix not in self._attached and prefix not in self.connected:
                error = RefusedError("route_connected", f"{prefix} lies within a connected network")
                # A /32 is no mistake: a neighbour offers its service address to all, and it is in our subnet.
                self.refuse(sender, error, logging.DEBUG if prefix.length == 32 else logging.WARNING)
            return
        offer = Offer(entry.metric, sender.address, self.now, entry.tag)
        if entry.next_hop:
            link, next_hop = self.speaking[sender.interface], Address(entry.next_hop)
            if link.has(next_hop):
                offer = offer._replace(metric=infinity)  # it is our own route, come back
            elif validation.is_host_on(link, next_hop):
                offer = offer._replace(gateway=next_hop)
            else:  # §4.4: the sender stands in
                text = f"{prefix}: next hop {next_hop} is off the link; using the sender"
                self.refuse(sender, RefusedError("next_hop", text))
        self.vectors.consider(prefix, sender, offer, self._costs[sender.interface], self.now)

    def _answer(self, request: Packet, sender: Peer, port: int) -> None:
        """§3.9.1: named routes are answered as they are, with no split horizon. Raises `RefusedError`."""

        def filled_in(entry: Entry) -> Entry:
            vector = self.vectors.table.get(entry.prefix)
            return entry._replace(metric=vector.metric if vector else self.config.rip.infinity)

        outbox = self._outboxes[sender.interface]
        is_busy = port and len(outbox.responses) >= _MOST_LISTENERS
        if is_busy or not self._answering.allows(sender, self.now):
            raise RefusedError("rate_limit", "it asks more often than it is answered")
        if request.asks_for_everything:
            outbox.tell(sender.address, self.vectors.table, port)
        else:
            for entries in self._packed(map(filled_in, request.entries)):
                self._send(sender, Command.RESPONSE, entries, port)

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
            self._announce()
        if now >= self._round_at:
            self._round_at = now + self.interval * (1 + self._random.uniform(-self._jitter, self._jitter))
            self._announce()
        if self._has_news and self._damper.allows(now):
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

    def say_farewell(self, interface: str, source: InterfaceAddress) -> None:
        """Its subnet goes first, which is all that another agent needs."""
        prefixes = dict.fromkeys([*source.prefixes, *self.vectors.table])
        infinity = self.config.rip.infinity
        withdrawals = (Entry(FAMILY_IP, 0, p.network, mask_of(p.length), 0, infinity) for p in prefixes)
        self.crypto_sequence += 1
        for entries in self._packed(withdrawals):
            self._emit(Peer(interface, GROUP), source, Command.RESPONSE, entries)

    def _packed(self, entries: Iterator[Entry]) -> Iterator[list[Entry]]:
        """Packets' worth of entries that cannot wait their turn in an outbox: one slice at most."""
        packets = iter(lambda: list(islice(entries, self._authentication.most_entries)), [])
        return islice(packets, PACKETS_AT_ONCE)

    def _announce(self) -> None:
        """Tell the whole table, and ask for routers in the further subnets where none is heard."""
        self._tell_all(self.vectors.table)
        for name, sources in self.sources.items():
            in_use = self.sources_in_use(name)
            for source in [source for source in sources if source not in in_use and not self.is_leaving]:
                self.crypto_sequence += 1
                self._emit(Peer(name, GROUP), source, Command.REQUEST, [self._everything])

    @property
    def _everything(self) -> Entry:
        """What a request for the whole table holds (§3.9.1)."""
        return Entry(0, 0, 0, 0, 0, self.config.rip.infinity)

    def _tell_all(self, prefixes: Iterable[Prefix]) -> None:
        for outbox in self._outboxes.values():
            outbox.tell(GROUP, prefixes)
        self._untold = {}

    def _empty(self, interface: str, outbox: Outbox) -> None:
        for _ in range(max(1, PACKETS_AT_ONCE // len(self.sources_in_use(interface)))):
            if outbox.responses:
                listener, prefixes = outbox.next_response(self._authentication.most_entries)
                if entries := list(self._entries(prefixes, interface)):
                    self._send(Peer(interface, listener.address), Command.RESPONSE, entries, listener.port)
        if outbox.responses:
            outbox.free_at = self.now + SLICE_GAP
            return
        # Withdrawals go first, so that no answer offers us a route of our own.
        for address, entry in outbox.next_requests(self.now).items():
            self._send(Peer(interface, address), Command.REQUEST, [entry or self._everything])

    def _entries(self, prefixes: Iterable[Prefix], interface: str) -> Iterator[Entry]:
        for prefix in prefixes:
            if (metric := self.vectors.advertised(prefix, interface)) is not None:
                metric = self.config.rip.infinity if self.is_leaving else metric
                yield Entry(FAMILY_IP, self._tag(prefix), prefix.network, mask_of(prefix.length), 0, metric)

    def _send(self, to: Peer, command: Command, entries: list[Entry], port: int = 0) -> None:
        if to.address != GROUP:
            sources = [self.speaking[to.interface].source_for(to.address)]
        elif command is Command.REQUEST:
            sources = self.sources[to.interface]
        else:
            sources = self.sources_in_use(to.interface)
        for source in sources:
            self._emit(to, source, command, entries, port)

    def _emit(
        self, to: Peer, source: InterfaceAddress, command: Command, entries: list[Entry], port: int = 0
    ) -> None:
        payload = self._authentication.sign(encode(command, entries), self.crypto_sequence)
        self.count[f"{command.name.lower()}s_sent"] += 1
        self.emit(Datagram(to.interface, source.address, to.address, payload, port=port))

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
        return Route(prefix, vector.metric, "rip", tuple(sorted(hops)), tag=self._tag(prefix))

    def _tag(self, prefix: Prefix) -> int:
        for offer in self.vectors.table[prefix].offers.values():
            return offer.tag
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
            rows.append(VectorRow(prefix, vector.metric, state, sources, self._tag(prefix), left))
        return rows
