"""When to speak: everything once a round, a change at once, and nothing in between."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

from router_agent.config.settings import Config
from router_agent.engine import CostChanged, Datagram, Link, NextHop, Peer, Route
from router_agent.gossip.database import Database
from router_agent.gossip.paths import shortest_paths
from router_agent.gossip.record import GROUP, WITHDRAWN, Key, Record
from router_agent.ipv4 import Address, InterfaceAddress, Prefix
from router_agent.periodic import MAX_NEIGHBORS, PeriodicEngine
from router_agent.refusals import RefusedError
from router_agent.subnets import Subnets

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
        self._news: dict[Key, str | None] = {}  # to pass on, but not on the interface that it came from
        self._newcomers: set[str] = set()  # the interfaces on which somebody needs all that we know
        self._joined_at: dict[str, float] = {}
        self._started = 0
        self._round_at = inf
        self._has_changed = False

    def cost_of(self, link: Link) -> int:
        return 0 if link.loopback else min(link.cost, WITHDRAWN - 1)

    def surroundings_changed(self, joined: list[str]) -> None:
        if self._round_at == inf:
            self._started, self._round_at = self._clock, self.now
        self._round_at = min(self._round_at, self.now + self.interval)
        self._lost = {peer: None for peer in self._lost if self.address_towards(peer)}
        self._newcomers.update(joined)
        self._joined_at = {
            name: self.now if name in joined else self._joined_at[name] for name in self.speaking
        }
        self._has_changed = True

    # Hearing

    def take(self, datagram: Datagram, sender: Peer) -> None:
        record = Record.decode(datagram.payload)
        self.count["records_received"] += 1
        known = self.known.records.get(record.key)
        if record.is_live and self.hear(sender):
            self._lost.pop(sender, None)
            self._newcomers.add(sender.interface)
            self._has_changed = True
        if record.name == self.config.name:
            if known is None or record.stamp > known.stamp:
                self._disown(record)
            return
        # A renewal waits for the round, which makes it one round older at each hop. One that is late already
        # goes on at once, or it would come too late at the far end of a long network.
        is_late = self._is_late(record.key)
        if not self.known.accept(record, self.now):
            return
        is_change = record.cost != (known.cost if known else WITHDRAWN)
        if is_change or is_late:
            self._news[record.key] = sender.interface if datagram.destination == GROUP else None
        self._has_changed |= is_change
        if is_change and known and known.is_live and record.is_live:
            self.emit(CostChanged())
        if (
            is_change
            and not record.is_live
            and record.address.address == sender.address
            and sender in self.heard
        ):
            self.part(sender, "it withdrew its address")

    def _disown(self, record: Record) -> None:
        """Others believe something of us that we did not say in this run. Outbid it."""
        if record.key not in self._own and not record.is_live:
            return
        if record.key not in self._own and record.stamp > self._started:
            raise RefusedError("name_clash", f'another router, at {record.address}, is named "{record.name}"')
        if record.stamp < self._clock + _FURTHEST_OVERTAKEN:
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
            if record.address.address == peer.address and (others_remain or self._is_late(record.key)):
                self.known.put(record._replace(cost=WITHDRAWN, stamp=record.stamp + 1), self.now)
                self._news[record.key] = None

    def _is_late(self, key: Key) -> bool:
        return self.now - self.known.renewed.get(key, inf) > self.patience / 2

    # Speaking

    def next_work(self) -> float:
        if self._has_changed or self._news or self._newcomers:
            return self.now
        return min(self._round_at, self.known.oldest + self.patience)

    def work(self) -> None:
        if self.known.oldest + self.patience <= self.now:
            self.known.expire(self.patience, self.now)
            self._has_changed = True
        is_round = self.now >= self._round_at
        before, self._own = self._own, self._own_records() if self._has_changed or is_round else self._own
        self._has_changed |= self._own != before
        for key in before | self._own:
            if is_round or before.get(key) != self._own.get(key):
                self._originate(key, self._own.get(key, WITHDRAWN))
        if is_round:
            self._round_at = self.now + self.interval
        for name in self.speaking:
            news = (key for key, source in self._news.items() if source != name and key in self.known.records)
            self._send(name, self.known.records if is_round or name in self._newcomers else news)
        self._news, self._newcomers = {}, set()
        if self._has_changed and not self.is_leaving:
            routes = self._find_routes()
            self.publish([(prefix, routes.get(prefix)) for prefix in self.routes | routes])
        self._has_changed = False

    def _own_records(self) -> dict[Key, int]:
        own = {InterfaceAddress(*prefix): 1 for prefix in sorted(self.redistributed)}
        for link in self.live.values():
            for address, prefix in zip(link.addresses, link.prefixes, strict=True):
                if not link.loopback and not self._is_cut_off(link.name, prefix):
                    own[address] = self.cost_of(link)
                else:  # ours to offer, but it leads to no router; a /31 has no address of its own
                    offer = (address.address, 32) if prefix.length == 31 else prefix
                    own[InterfaceAddress(*offer)] = self.cost_of(link)
        return {} if self.is_leaving else {(self.config.name, address): cost for address, cost in own.items()}

    def _is_cut_off(self, interface: str, subnet: Prefix) -> bool:
        """Whether others would take us for adjacent to routers in this subnet, of which we hear none."""
        if interface not in self.speaking or any(peer.interface == interface for peer in self.heard):
            return False
        has_waited = self.now >= self._joined_at[interface] + self.patience
        others = (record for record in self._live_records() if record.name != self.config.name)
        has_lost = any(peer.interface == interface for peer in self._lost)
        return (has_lost or has_waited) and any(subnet.covers(record.address.address) for record in others)

    def _originate(self, key: Key, cost: int, outbid: int = 0) -> None:
        known = self.known.records.get(key)
        self.known.put(
            Record(*key, cost, max(self._clock, outbid + 1, known.stamp + 1 if known else 0)), self.now
        )
        self._news[key] = None

    def _send(self, interface: str, keys: Iterable[Key]) -> None:
        source = self.speaking[interface].addresses[0].address
        for key in keys:
            self.count["records_sent"] += 1
            self.emit(Datagram(interface, source, GROUP, self.known.records[key].encode()))

    @property
    def _clock(self) -> int:
        return int((self._epoch + self.now) * 1000)

    # Looking

    def _live_records(self) -> list[Record]:
        return [record for record in self.known.records.values() if record.is_live]

    def _find_routes(self) -> dict[Prefix, Route]:
        attached = {
            prefix: Route(prefix, self.cost_of(link), "connected", (NextHop(link.name, None),))
            for link in self.live.values()
            for prefix in link.prefixes
        }
        interfaces = {prefix: route.next_hops[0].interface for prefix, route in attached.items()}
        learned = shortest_paths(self.config.name, self._live_records(), interfaces, self._lost)
        guarded = Subnets([*attached, *self.connected])
        return {
            p: r for p, r in learned.items() if p not in guarded and p not in self.redistributed
        } | attached

    def names(self) -> Mapping[Address, str]:
        """The wire has no router ids. A router's lowest /32 stands for it, or else its lowest address."""
        records = [r for r in self._live_records() if r.is_attachment or r.address.length == 32]
        records.sort(key=lambda r: (r.address.length != 32, r.cost, r.address), reverse=True)
        ids = {record.name: record.address.address for record in records}
        return {router: name for name, router in (ids | {self.config.name: self.config.router_id}).items()}

    def describe(self, peer: Peer) -> tuple[str | None, Address]:
        records = sorted(self.known.records.values(), key=lambda record: not record.is_live)
        name = next((record.name for record in records if record.address.address == peer.address), None)
        return name, next((router for router, each in self.names().items() if each == name), peer.address)

    def database(self) -> list[RecordRow]:
        return [
            RecordRow(*key, r.cost if r.is_live else None, r.stamp, int(self.now - self.known.renewed[key]))
            for key, r in sorted(self.known.records.items())
        ]
