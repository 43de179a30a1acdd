"""Watches a network's tables, and writes down each round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop, Route
from router_lab.errors import LabError
from router_lab.sim.destinations import Destination, destinations_of
from router_lab.sim.forwarding import Kernel
from router_lab.sim.network import LATENCY, Network
from router_lab.sim.record import (
    Anomaly,
    BrokenPort,
    Change,
    Entry,
    HeardVector,
    Match,
    Moment,
    PortCost,
    Round,
    Tables,
    Way,
)

MAX_ROUNDS = 50_000  # in one step
INSTANT = LATENCY / 10  # tables that change within this time change in one round


class Totals(NamedTuple):
    time: float
    messages: int
    bytes: int


class _Faults(NamedTuple):
    """The fields of a round that only a change of faults changes."""

    nodes_down: tuple[str, ...] = ()
    links_down: tuple[str, ...] = ()
    ports_down: tuple[BrokenPort, ...] = ()
    costs: tuple[PortCost, ...] = ()


class _OpenRound(NamedTuple):
    time: float
    note: str = ""
    faults_changed: bool = False


class Recorder:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.destinations = {each.key: each for each in destinations_of(network)}
        self.troubles: list[Anomaly] = []
        self.rounds: list[Round] = []  # of this step
        self.began = self.last_change = self.totals()
        self._step = -1
        self._open: _OpenRound | None = None
        self._tables: dict[str, dict[Prefix, Route]] = {node.name: {} for node in network.plan.routers}
        self._kernels: dict[str, Kernel] = {}
        self._faults = _Faults()
        self._owners = {int(end.address.ip): end.node for end in network.ports}
        self._carried_by = cache(self._find_carried)
        self._entry = cache(self._make_entry)
        network.on_routes.append(self.open_round)

    @property
    def is_in_round(self) -> bool:
        return self._open is not None

    def totals(self) -> Totals:
        network = self._network
        size = network.bytes_sent + network.header_bytes * network.packets_sent
        return Totals(network.now, network.packets_sent, size)

    def tables(self) -> Tables:
        destinations = self.destinations.items()
        return {
            name: {key: each.entries[name] for key, each in destinations if name in each.entries}
            for name in self._network.routers
        }

    def begin_step(self) -> None:
        self._step, self.rounds = self._step + 1, []
        self.began = self.last_change = self.totals()

    def open_round(self, note: str = "", *, faults_changed: bool = False) -> None:
        if self._open is None:
            self._network.after(INSTANT, self._close_round)
        earlier = self._open or _OpenRound(self._network.now)
        self._open = _OpenRound(earlier.time, note or earlier.note, faults_changed or earlier.faults_changed)

    def _close_round(self) -> None:
        (time, note, faults_changed), self._open = self._open or _OpenRound(0), None
        if faults_changed:
            self._read_faults()
        totals = self.totals()
        if (changed := list(self._changed_routes())) or faults_changed or self._network.heard:
            self.last_change = totals._replace(time=time)
        concerned: defaultdict[Destination, dict[str, None]] = defaultdict(
            dict
        )  # with the routers to look at
        for name, prefix in changed:
            for destination in self._carried_by(prefix):
                concerned[destination][name] = None
        if faults_changed:
            concerned.update(dict.fromkeys(self.destinations.values(), dict.fromkeys(self._tables)))

        moment = Moment(self._step, len(self.rounds), round(time - self.began.time, 6))
        changes: list[Change] = []
        troubles: list[Anomaly] = []
        for destination in filter(concerned.__contains__, self.destinations.values()):
            changes += self._changes(destination, concerned[destination])
            troubles += destination.follow(self._kernels, concerned[destination], moment, anew=faults_changed)
        self.troubles += (trouble for trouble in troubles if trouble.start is moment)
        vectors = tuple(self._heard_vectors())
        if changes or note or troubles or vectors:
            if len(self.rounds) >= MAX_ROUNDS:
                raise LabError(
                    f"a step has over {MAX_ROUNDS:,} rounds. Try --lock-step, or one --destination."
                )
            counts = totals.messages - self.began.messages, totals.bytes - self.began.bytes
            news = moment.round, moment.time_s, *counts, note, tuple(changes)
            self.rounds.append(Round(*news, **self._faults._asdict(), vectors=vectors))

    def _read_faults(self) -> None:
        network, damage = self._network, self._network.damage
        ports = network.broken_ports()
        self._faults = _Faults(
            tuple(sorted(damage.off | damage.silent)),
            tuple(sorted({port.link for port in ports})),
            ports,
            tuple(sorted(PortCost(end.node, end.name, cost) for end, cost in damage.costs.items())),
        )
        for name, table in self._tables.items():
            self._kernels[name] = Kernel(network, name, table)
            for prefix in self._kernels[name].fixed:
                self._carried_by(prefix)  # so that every destination knows the prefixes that cover it
            network.touched[name].update(dict.fromkeys([*table, *network.table(name)]))

    def _changed_routes(self) -> Iterator[tuple[str, Prefix]]:
        """Bring our copy of the tables up to date."""
        for name, prefixes in self._network.touched.items():
            copy, table = self._tables[name], self._network.table(name)
            for prefix in prefixes:
                if (route := table.get(prefix)) != copy.get(prefix):
                    if route is None:
                        del copy[prefix]
                    else:
                        copy[prefix] = route
                    yield name, prefix
        self._network.touched.clear()

    def _find_carried(self, prefix: Prefix) -> list[Destination]:
        return [destination for destination in self.destinations.values() if destination.consider(prefix)]

    def _changes(self, destination: Destination, routers: Mapping[str, None]) -> Iterator[Change]:
        entries = destination.entries
        for name in filter(self._network.routers.__contains__, routers):
            entry: Entry | None = None
            if destination.is_lookup:
                is_on = name not in self._network.damage.off
                if is_on and (route := self._kernels[name].longest_match(destination.covering)):
                    ways = self._entry(route.metric, route.next_hops).next_hops
                    entry = Match(route.metric, ways, str(route.prefix), route.source)
            elif route := self._tables[name].get(destination.prefix):
                entry = self._entry(route.metric, route.next_hops)
            if entry != entries.get(name):
                if entry is None:
                    del entries[name]
                else:
                    entries[name] = entry
                yield Change(name, destination.key, entry)

    def _make_entry(self, metric: int, next_hops: tuple[NextHop, ...]) -> Entry:
        ways = (Way(name, str(to), self._owners.get(to, str(to))) for name, to in next_hops if to)
        return Entry(metric, tuple(ways))

    def _heard_vectors(self) -> Iterator[HeardVector]:
        heard, self._network.heard = self._network.heard, []
        for vector in heard:
            shown = {key: distance for key, distance in vector.distances.items() if key in self.destinations}
            if shown or not vector.distances:  # with none, it tells of the link
                yield replace(vector, distances=shown)
