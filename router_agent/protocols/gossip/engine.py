"""When records are sent: all of them once a round, a change at once, and nothing in between."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from router_agent.core.addresses import InterfaceAddress, Prefix, RouterId
from router_agent.core.engine import CostChanged, Datagram, Link, NextHop, Peer, Route
from router_agent.core.redistribution import is_routable
from router_agent.protocols.gossip.database import Database
from router_agent.protocols.gossip.paths import shortest_paths
from router_agent.protocols.gossip.record import GROUP, LINK, WITHDRAWN, Key, Record, attaches, offer_cost
from router_agent.protocols.periodic import MAX_NEIGHBORS, PeriodicEngine
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.subnets import Subnets
from router_agent.protocols.token_bucket import TokenBucket, bucket_per_key

_FURTHEST_SUPERSEDED = 86_400_000  # ms; a record of ours that is dated later still is left to expire


@dataclass(frozen=True, slots=True)
class RecordRow:
    name: str
    address: InterfaceAddress
    cost: int | None  # None: withdrawn
    time: int
    age: int  # seconds since it was renewed, at the latest input


class GossipEngine(PeriodicEngine):
    GROUP = GROUP

    def reset(self) -> None:
        self.known = Database()
        self._own: dict[Key, int] = {}  # with their costs
        self._lost: dict[Peer, None] = {}  # neighbours whose path failed, until they are heard again
        self._to_flood: dict[Key, Peer | None] = {}  # but not from our address that faces the sender
        self._needs_database: set[str] = set()  # the interfaces that have a new neighbour
        self._database_limit = TokenBucket()
        self._supersede_limit = bucket_per_key(burst=12, gap=0.5)  # or two of one name never rest
        self._joined_at: dict[str, float] = {}
        self._started = 0
        self._round_at = inf
        self._has_changed = False
        self._calculated_at, self._calculate_at = -inf, inf

    def cost_of(self, link: Link) -> int:
        return 0 if link.loopback else min(link.cost, WITHDRAWN - 1)

    def interfaces_changed(self, joined: list[str]) -> None:
        if self._round_at == inf:
            self._started, self._round_at = self._clock, self.now
        self._round_at = min(self._round_at, self.now + self.interval)
        self._lost = {peer: None for peer in self._lost if self.source_for(peer)}
        self._needs_database.update(joined)
        self._joined_at = {n: self.now if n in joined else self._joined_at[n] for n in self.speaking}
        self._has_changed = True

    # Receiving

    def process(self, datagram: Datagram, sender: Peer) -> None:
        record = Record.decode(datagram.payload)
        self.count["records_received"] += 1
        key = record.key
        known = self.known.records.get(key)
        if record.is_live and self.neighbor_heard(sender):
            self._lost.pop(sender, None)
            self._needs_database.add(sender.interface)
            self._has_changed = True
        if record.name == self.config.name:
            if known is None or record.stamp > known.stamp:
                self._receive_self_originated(record)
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
            facing = self.speaking[sender.interface].source_for(sender.address)
            came_in = Peer(sender.interface, facing.address)
            self._to_flood[key] = came_in if datagram.destination == GROUP else None
        self._has_changed |= is_change
        if is_change and known and known.is_live and record.is_live:
            self.emit(CostChanged())
        is_its_own = known and known.is_own_address and record.address.address == sender.address
        if is_change and is_its_own and not record.is_live and sender in self.heard:
            self.remove_neighbor(sender, "it withdrew its address")

    def _receive_self_originated(self, record: Record) -> None:
        """A record in our name is from before this run. Supersede it with a newer one."""
        if record.key not in self._own and not record.is_live:
            return
        if record.key not in self._own and record.stamp > self._started:
            raise RefusedError("name_clash", f'another router, at {record.address}, is named "{record.name}"')
        is_plausible = record.stamp < self._clock + _FURTHEST_SUPERSEDED
        if is_plausible and self._supersede_limit(record.key).allows(self.now):
            self._originate(record.key, self._own.get(record.key, WITHDRAWN), supersedes=record.stamp)

    def neighbor_removed(self, peer: Peer, *, path_failed: bool) -> None:
        self._has_changed = True
        if not path_failed:
            return
        if len(self._lost) < MAX_NEIGHBORS:
            self._lost[peer] = None
        # We speak for the lost router where we cannot leave the link ourselves, because others remain on
        # it, and where it has fallen silent everywhere. If it is alive after all, it supersedes that.
        others_remain = any(other.interface == peer.interface for other in self.heard)
        for record in self.known.live():
            is_its_own = record.is_attachment and record.address.address == peer.address
            if is_its_own and (others_remain or self._is_late(record.key)):
                self.known.put(record._replace(cost=WITHDRAWN, stamp=record.stamp + 1), self.now)
                self._to_flood[record.key] = None

    def is_neighbors_address(self, sender: Peer) -> bool:
        owners = self.known.topology.owners
        on_link = (peer for peer in self.heard if peer.interface == sender.interface)
        names = {record.name for peer in on_link for record in owners.get(peer.address, ())}
        return any(record.name in names for record in owners.get(sender.address, ()))

    def _is_late(self, key: Key) -> bool:
        return self.now - self.known.renewed.get(key, inf) > self.hold_time / 2

    # Sending

    def next_work(self) -> float:
        if self._has_changed or self._to_flood:
            return self.now
        database = self._database_limit.free_at if self._needs_database else inf
        return min(self._round_at, self._calculate_at, self.known.oldest + self.hold_time, database)

    def work(self) -> None:
        if self.known.oldest + self.hold_time <= self.now:
            self.known.expire(self.hold_time, self.now)
            self._has_changed = True
        is_round = self.now >= self._round_at
        before = self._own
        if self._has_changed or is_round:
            self._own = self._own_records()
        self._has_changed |= self._own != before
        for key in before | self._own:
            if is_round or before.get(key) != self._own.get(key):
                self._originate(key, self._own.get(key, WITHDRAWN))
        if is_round:
            self._round_at = self.now + self.interval
        synchronized: set[str] = set()
        if self._needs_database and (is_round or self._database_limit.allows(self.now)):
            synchronized, self._needs_database = self._needs_database, set()
        for link in self.speaking.values():
            self._send_on(link, whole_database=is_round or link.name in synchronized)
        self._to_flood = {}
        if self._has_changed:
            self._has_changed, self._calculate_at = False, self._calculated_at + self.calculation_gap
        if self.now >= self._calculate_at:
            self._calculated_at, self._calculate_at = self.now, inf
            if not self.is_leaving:
                routes = self._find_routes()
                self.publish([(prefix, routes.get(prefix)) for prefix in self.routes | routes])

    def withdraw_source(self, interface: str, source: InterfaceAddress) -> None:
        if self._own.pop(key := (self.config.name, source), None) is not None and attaches(source):
            self._originate(key, WITHDRAWN)
            self._send(interface, source, key)

    def _own_records(self) -> dict[Key, int]:
        offered = sorted(self.redistributed.items())
        own = {InterfaceAddress(*p): offer_cost(self.metrics.get(p, 1), tag) for p, tag in offered}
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
        others = (record for record in self.known.live() if record.name != self.config.name)
        has_lost = any(peer.interface == interface for peer in self._lost)
        return (has_lost or has_waited) and any(subnet.covers(record.address.address) for record in others)

    def _originate(self, key: Key, cost: int, supersedes: int = 0) -> None:
        known = self.known.records.get(key)
        stamp = max(self._clock, supersedes + 1, known.stamp + 1 if known else 0)
        self.known.put(Record(*key, cost, stamp), self.now)
        self._to_flood[key] = None

    def _send_on(self, link: Link, *, whole_database: bool) -> None:
        in_use = self.sources_in_use(link.name)
        for source in self.sources[link.name]:
            if source not in in_use:
                keys = list(self._own)[:1] if whole_database else []
            elif whole_database:
                keys = list(self.known.records)
            else:
                way_out = Peer(link.name, source.address)
                keys = [key for key, came_in in self._to_flood.items() if came_in != way_out]
            for key in keys:
                if key in self.known.records:
                    self._send(link.name, source, key)

    def _send(self, interface: str, source: InterfaceAddress, key: Key) -> None:
        self.count["records_sent"] += 1
        self.emit(Datagram(interface, source.address, GROUP, self.known.records[key].encode()))

    @property
    def _clock(self) -> int:
        return int((self.boot.epoch + self.now) * 1000)

    # Routes and tables

    def next_hops(self, own: Record, far: Record) -> set[NextHop]:
        """Our next hops to a far end of one of our records."""
        address, links = far.address.address, self.live.values()
        if own.is_link:
            cost = own.interface_cost
            peers = [Peer(link.name, address) for link in links if max(1, self.cost_of(link)) == cost]
            return {NextHop(*peer) for peer in peers if peer in self.heard}
        peers = [Peer(link.name, address) for link in links if own.address in link.addresses]
        return {NextHop(*peer) for peer in peers if peer not in self._lost}

    def _find_routes(self) -> dict[Prefix, Route]:
        attached = self.connected_routes(self.live.values())
        learned = shortest_paths(self.config.name, self.known.topology, self.next_hops)
        guarded = Subnets([*attached, *self.connected])
        usable = {p: r for p, r in learned.items() if p not in guarded and p not in self.redistributed}
        return usable | attached

    def names(self) -> Mapping[RouterId, str]:
        """The wire has no router ids. A router's lowest /32 stands for it, or else its lowest address."""
        live = self.known.live()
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
