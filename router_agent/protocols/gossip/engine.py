"""When to speak: everything once a round, a change at once, and nothing in between."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from router_agent.core.addresses import InterfaceAddress, Prefix, RouterId
from router_agent.core.engine import CostChanged, Datagram, Link, NextHop, Peer, Route
from router_agent.core.redistribution import is_routable
from router_agent.core.settings import Config
from router_agent.protocols.damping import Damper, Dampers
from router_agent.protocols.gossip.database import Database
from router_agent.protocols.gossip.paths import shortest_paths
from router_agent.protocols.gossip.record import GROUP, LINK, WITHDRAWN, Key, Record, attaches
from router_agent.protocols.periodic import MAX_NEIGHBORS, PeriodicEngine
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.subnets import Subnets

_FURTHEST_OVERTAKEN = 86_400_000  # ms; a record of ours that is dated later still is left to expire


@dataclass(frozen=True, slots=True)
class RecordRow:
    name: str
    address: InterfaceAddress
    cost: int | None  # None: withdrawn
    time: int
    age: int  # seconds since it was renewed, at the latest input


class GossipEngine(PeriodicEngine):
    """`epoch` is the wall clock's time when the engine's is 0."""

    GROUP = GROUP

    def __init__(self, config: Config, *, epoch: float) -> None:
        super().__init__(config)
        self._epoch = epoch
        self.reset()

    def reset(self) -> None:
        self.known = Database()
        self._own: dict[Key, int] = {}  # with their costs
        self._lost: dict[Peer, None] = {}  # neighbours whose path failed, until they are heard again
        self._news: dict[Key, Peer | None] = {}  # to pass on, but not from our address that faces its sender
        self._newcomers: set[str] = set()  # the interfaces on which somebody needs all that we know
        self._welcoming = Damper()
        self._outbidding = Dampers(burst=12, gap=0.5)  # two routers of one name would never rest
        self._joined_at: dict[str, float] = {}
        self._started = 0
        self._round_at = inf
        self._has_changed = False
        self._calculated_at, self._calculate_at = -inf, inf

    def cost_of(self, link: Link) -> int:
        return 0 if link.loopback else min(link.cost, WITHDRAWN - 1)

    def surroundings_changed(self, joined: list[str]) -> None:
        if self._round_at == inf:
            self._started, self._round_at = self._clock, self.now
        self._round_at = min(self._round_at, self.now + self.interval)
        self._lost = {peer: None for peer in self._lost if self.source_for(peer)}
        self._newcomers.update(joined)
        self._joined_at = {
            name: self.now if name in joined else self._joined_at[name] for name in self.speaking
        }
        self._has_changed = True

    # Hearing

    def take(self, datagram: Datagram, sender: Peer) -> None:
        record = Record.decode(datagram.payload)
        self.count["records_received"] += 1
        key = record.key
        known = self.known.records.get(key)
        if record.is_live and self.hear(sender):
            self._lost.pop(sender, None)
            self._newcomers.add(sender.interface)
            self._has_changed = True
        if record.name == self.config.name:
            if known is None or record.stamp > known.stamp:
                self._disown(record)
            return
        if record == known:
            return
        # A renewal waits for the round, which makes it one round older at each hop. One that is late already
        # goes on at once, or it would come too late at the far end of a long network.
        is_late = self._is_late(key)
        if not self.known.accept(record, self.now):
            return
        is_change = record.cost != (known.cost if known else WITHDRAWN)
        if is_change or is_late:
            facing = Peer(
                sender.interface, self.speaking[sender.interface].source_for(sender.address).address
            )
            self._news[key] = facing if datagram.destination == GROUP else None
        self._has_changed |= is_change
        if is_change and known and known.is_live and record.is_live:
            self.emit(CostChanged())
        is_its_own = known and known.is_own_address and record.address.address == sender.address
        if is_change and is_its_own and not record.is_live and sender in self.heard:
            self.part(sender, "it withdrew its address")

    def _disown(self, record: Record) -> None:
        """Others believe something of us that we did not say in this run. Outbid it."""
        if record.key not in self._own and not record.is_live:
            return
        if record.key not in self._own and record.stamp > self._started:
            raise RefusedError("name_clash", f'another router, at {record.address}, is named "{record.name}"')
        if record.stamp < self._clock + _FURTHEST_OVERTAKEN and self._outbidding.allows(record.key, self.now):
            self._originate(record.key, self._own.get(record.key, WITHDRAWN), outbid=record.stamp)

    def neighbor_gone(self, peer: Peer, *, path_failed: bool) -> None:
        self._has_changed = True
        if not path_failed:
            return
        if len(self._lost) < MAX_NEIGHBORS:
            self._lost[peer] = None
        # We speak for the lost router where we cannot leave the link ourselves, because others remain on
        # it, and where it has fallen silent everywhere. If it is alive after all, it outbids us.
        others_remain = any(other.interface == peer.interface for other in self.heard)
        for record in self._live_records():
            is_its_own = record.is_attachment and record.address.address == peer.address
            if is_its_own and (others_remain or self._is_late(record.key)):
                self.known.put(record._replace(cost=WITHDRAWN, stamp=record.stamp + 1), self.now)
                self._news[record.key] = None

    def is_neighbors_address(self, sender: Peer) -> bool:
        owners = self.known.topology.owners
        on_link = (peer for peer in self.heard if peer.interface == sender.interface)
        names = {record.name for peer in on_link for record in owners.get(peer.address, ())}
        return any(record.name in names for record in owners.get(sender.address, ()))

    def _is_late(self, key: Key) -> bool:
        return self.now - self.known.renewed.get(key, inf) > self.hold_time / 2

    # Speaking

    def next_work(self) -> float:
        if self._has_changed or self._news:
            return self.now
        welcome = self._welcoming.free_at if self._newcomers else inf
        return min(self._round_at, self._calculate_at, self.known.oldest + self.hold_time, welcome)

    def work(self) -> None:
        if self.known.oldest + self.hold_time <= self.now:
            self.known.expire(self.hold_time, self.now)
            self._has_changed = True
        is_round = self.now >= self._round_at
        before, self._own = self._own, self._own_records() if self._has_changed or is_round else self._own
        self._has_changed |= self._own != before
        for key in before | self._own:
            if is_round or before.get(key) != self._own.get(key):
                self._originate(key, self._own.get(key, WITHDRAWN))
        if is_round:
            self._round_at = self.now + self.interval
        welcomed: set[str] = set()
        if self._newcomers and (is_round or self._welcoming.allows(self.now)):
            welcomed, self._newcomers = self._newcomers, set()
        for link in self.speaking.values():
            self._speak(link, says_all=is_round or link.name in welcomed)
        self._news = {}
        if self._has_changed:
            self._has_changed, self._calculate_at = False, self._calculated_at + self.calculation_gap
        if self.now >= self._calculate_at:
            self._calculated_at, self._calculate_at = self.now, inf
            if not self.is_leaving:
                routes = self._find_routes()
                self.publish([(prefix, routes.get(prefix)) for prefix in self.routes | routes])

    def say_farewell(self, interface: str, source: InterfaceAddress) -> None:
        if self._own.pop(key := (self.config.name, source), None) is not None and attaches(source):
            self._originate(key, WITHDRAWN)
            self._send(interface, source, key)

    def _own_records(self) -> dict[Key, int]:
        own = {InterfaceAddress(*prefix): 1 for prefix in sorted(self.redistributed)}
        cheapest_last = sorted(self.live.values(), key=self.cost_of, reverse=True)
        for link in self.live.values():
            for address, cost in self._describe(link):
                own[address] = min(cost, own.get(address, cost))
        for link in cheapest_last:
            own |= dict.fromkeys(self._linked_neighbors(link), LINK + max(1, self.cost_of(link)))
        return {} if self.is_leaving else {(self.config.name, address): cost for address, cost in own.items()}

    def _describe(self, link: Link) -> Iterator[tuple[InterfaceAddress, int]]:
        """One record for each subnet, and one for each address that speaks without attaching to one."""
        primaries = {own.prefix: own for own in reversed(link.addresses)}
        for prefix in filter(is_routable, dict.fromkeys(link.prefixes)):
            own = primaries.get(prefix)
            if own and attaches(own) and not link.loopback and not self._is_cut_off(link.name, prefix):
                yield own, self.cost_of(link)
            else:  # ours to offer, but it leads to no router; a /31 has no address of its own
                offer = (own.peer or own.address, 32) if own and prefix.length == 31 else prefix
                yield InterfaceAddress(*offer), self.cost_of(link)
        for source in self.sources.get(link.name, ()):
            if not attaches(source):
                yield InterfaceAddress(*source.host), 0

    def _linked_neighbors(self, link: Link) -> Iterator[InterfaceAddress]:
        """The neighbours that no subnet shows to be adjacent to us."""
        for peer in self.heard:
            if peer.interface == link.name:
                own, owners = link.source_for(peer.address), self.known.topology.owners[peer.address]
                if owners and not (attaches(own) and any(far.address.prefix == own.prefix for far in owners)):
                    yield InterfaceAddress(peer.address, 32)

    def _is_cut_off(self, interface: str, subnet: Prefix) -> bool:
        """Whether others would take us for adjacent to routers in this subnet, of which we hear none."""
        if interface not in self.speaking or any(peer.interface == interface for peer in self.heard):
            return False
        has_waited = self.now >= self._joined_at[interface] + self.hold_time
        others = (record for record in self._live_records() if record.name != self.config.name)
        has_lost = any(peer.interface == interface for peer in self._lost)
        return (has_lost or has_waited) and any(subnet.covers(record.address.address) for record in others)

    def _originate(self, key: Key, cost: int, outbid: int = 0) -> None:
        known = self.known.records.get(key)
        self.known.put(
            Record(*key, cost, max(self._clock, outbid + 1, known.stamp + 1 if known else 0)), self.now
        )
        self._news[key] = None

    def _speak(self, link: Link, *, says_all: bool) -> None:
        in_use = self.sources_in_use(link.name)
        for source in self.sources[link.name]:
            if source not in in_use:
                keys = list(self._own)[:1] if says_all else []
            elif says_all:
                keys = list(self.known.records)
            else:
                keys = [key for key, came_in in self._news.items() if came_in != (link.name, source.address)]
            for key in keys:
                if key in self.known.records:
                    self._send(link.name, source, key)

    def _send(self, interface: str, source: InterfaceAddress, key: Key) -> None:
        self.count["records_sent"] += 1
        self.emit(Datagram(interface, source.address, GROUP, self.known.records[key].encode()))

    @property
    def _clock(self) -> int:
        return int((self._epoch + self.now) * 1000)

    # Looking

    def _live_records(self) -> list[Record]:
        return [record for record in self.known.records.values() if record.is_live]

    def next_hops(self, own: Record, far: Record) -> set[NextHop]:
        """Our ways to a far end of one of our records."""
        address, links = far.address.address, self.live.values()
        if own.is_link:
            peers = [
                Peer(link.name, address) for link in links if max(1, self.cost_of(link)) == own.interface_cost
            ]
            return {NextHop(*peer) for peer in peers if peer in self.heard}
        peers = [Peer(link.name, address) for link in links if own.address in link.addresses]
        return {NextHop(*peer) for peer in peers if peer not in self._lost}

    def _find_routes(self) -> dict[Prefix, Route]:
        attached = {
            prefix: Route(prefix, self.cost_of(link), "connected", (NextHop(link.name, None),))
            for link in self.live.values()
            for prefix in link.prefixes
        }
        learned = shortest_paths(self.config.name, self.known.topology, self.next_hops)
        guarded = Subnets([*attached, *self.connected])
        return {
            p: r for p, r in learned.items() if p not in guarded and p not in self.redistributed
        } | attached

    def names(self) -> Mapping[RouterId, str]:
        """The wire has no router ids. A router's lowest /32 stands for it, or else its lowest address."""
        live = self._live_records()
        linked = {record.address for record in live if record.is_link}  # these may be no loopback's
        records = [r for r in live if r.is_attachment or (r.address.length == 32 and not r.is_link)]
        records.sort(
            key=lambda r: (r.address.length != 32, r.cost, r.address in linked, r.address), reverse=True
        )
        ids = {record.name: RouterId(int(record.address.address)) for record in records}
        return {router: name for name, router in (ids | {self.config.name: self.config.router_id}).items()}

    def describe(self, peer: Peer) -> tuple[str | None, RouterId]:
        others = (record for record in self.known.records.values() if record.name != self.config.name)
        records = sorted(others, key=lambda record: (not record.is_own_address, not record.is_live))
        name = next((record.name for record in records if record.address.address == peer.address), None)
        ids = (router for router, each in self.names().items() if each == name)
        return name, next(ids, RouterId(int(peer.address)))

    def database(self) -> list[RecordRow]:
        return [
            RecordRow(*key, r.cost if r.is_live else None, r.stamp, int(self.now - self.known.renewed[key]))
            for key, r in sorted(self.known.records.items())
        ]
