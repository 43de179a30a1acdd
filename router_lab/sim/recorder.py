"""Watches a network's tables, and writes down each round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop, Route
from router_agent.simulation.kernel import Kernel
from router_lab.errors import LabError
from router_lab.sim.destinations import Destination, destinations_of
from router_lab.sim.forwarding import Forwarder
from router_lab.sim.network import LATENCY, Network
from router_lab.sim.record import (
    Anomaly,
    BackupHop,
    Change,
    Entry,
    HeardVector,
    Hop,
    Match,
    Moment,
    PortCost,
    Round,
    Tables,
)

MAX_ROUNDS = 50_000  # in one step
INSTANT = LATENCY / 10  # tables that change within this time change in one round


class Totals(NamedTuple):
    time: float
    messages: int
    bytes: int


class _OpenRound(NamedTuple):
    time: float
    note: str = ""
    faults_changed: bool = False


class Recorder:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.destinations = {each.key: each for each in destinations_of(network)}
        self.anomalies: list[Anomaly] = []
        self.rounds: list[Round] = []  # of this step
        self.began = self.last_change = self.totals()
        self._step = -1
        self._open: _OpenRound | None = None
        self._forwarders: dict[str, Forwarder] = {}
        self._faults: dict[str, Any] = {}  # the fields of a round that only a change of faults changes
        self._owners = {port.address: end.node for end, port in network.ports.items()}
        self._carried_by = cache(self._find_carried)
        self._entry = cache(self._make_entry)
        network.on_routes.append(self.open_round)

    @property
    def is_in_round(self) -> bool:
        return self._open is not None

    def totals(self) -> Totals:
        network = self._network
        return Totals(network.now, network.packets_sent, network.bytes_sent)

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
        touched = self._network.touched
        if touched or faults_changed or self._network.heard:
            self.last_change = totals._replace(time=time)
        # Each destination that may be affected, with the routers to look at.
        concerned: defaultdict[Destination, dict[str, None]] = defaultdict(dict)
        for name, prefixes in touched.items():
            for prefix in prefixes:
                for destination in self._carried_by(prefix):
                    concerned[destination][name] = None
        touched.clear()
        if faults_changed:
            concerned.update(dict.fromkeys(self.destinations.values(), dict.fromkeys(self._forwarders)))

        moment = Moment(self._step, len(self.rounds), round(time - self.began.time, 6))
        changes: list[Change] = []
        anomalies: list[Anomaly] = []
        for destination in filter(concerned.__contains__, self.destinations.values()):
            routers = concerned[destination]
            changes += self._changes(destination, routers)
            anomalies += destination.follow(self._forwarders, routers, moment, anew=faults_changed)
        self.anomalies += (anomaly for anomaly in anomalies if anomaly.start is moment)
        vectors = tuple(self._heard_vectors())
        if changes or note or anomalies or vectors:
            if len(self.rounds) >= MAX_ROUNDS:
                raise LabError(
                    f"a step has over {MAX_ROUNDS:,} rounds. Try --lock-step, or one --destination."
                )
            counts = totals.messages - self.began.messages, totals.bytes - self.began.bytes
            news = moment.round, moment.time_s, *counts, note, tuple(changes)
            self.rounds.append(Round(*news, **self._faults, vectors=vectors))

    def _read_faults(self) -> None:
        network, failures = self._network, self._network.failures
        ports = network.broken_ports()
        self._faults = {
            "nodes_down": tuple(sorted(failures.off | failures.silent)),
            "links_down": tuple(sorted({port.link for port in ports})),
            "ports_down": ports,
            "costs": tuple(sorted(PortCost(end.node, end.name, n) for end, n in failures.costs.items())),
        }
        routers = {router.name: network[router.name] for router in network.plan.routers}
        for name, node in routers.items():
            self._forwarders[name] = Forwarder(node, routers)
            for prefix in node.kernel.own:
                self._carried_by(prefix)  # so that every destination knows the prefixes that cover it

    def _find_carried(self, prefix: Prefix) -> list[Destination]:
        return [destination for destination in self.destinations.values() if destination.consider(prefix)]

    def _changes(self, destination: Destination, routers: Mapping[str, None]) -> Iterator[Change]:
        entries, network = destination.entries, self._network
        for name in filter(network.routers.__contains__, routers):
            kernel = network.nodes[name].kernel
            entry: Entry | None = None
            if destination.is_lookup:
                entry = None if name in network.failures.off else self._longest_match(kernel, destination)
            elif route := kernel.routes.get(destination.prefix):
                entry = self._in_use(kernel, route)
            if entry != entries.get(name):
                if entry is None:
                    del entries[name]
                else:
                    entries[name] = entry
                yield Change(name, destination.key, entry)

    def _longest_match(self, kernel: Kernel, destination: Destination) -> Match | None:
        for prefix in destination.covering:
            own, route = kernel.own.get(prefix), kernel.routes.get(prefix)
            if own and not (route and route.source == own.source):  # the agent's connected route has a metric
                hops = self._entry(own.metric, own.next_hops, Hop).next_hops
                return Match(own.metric, hops, str(prefix), own.source)
            if route:
                return Match(route.metric, self._in_use(kernel, route).next_hops, str(prefix), route.source)
        return None

    def _in_use(self, kernel: Kernel, route: Route) -> Entry:
        """The agent's route with the next hops that the kernel uses, or unchanged if it can use none."""
        hops = kernel.next_hops(route.prefix) or route.next_hops
        return self._entry(route.metric, hops, BackupHop if hops and hops[0] not in route.next_hops else Hop)

    def _make_entry(self, metric: int, next_hops: tuple[NextHop, ...], kind: type[Hop]) -> Entry:
        gateways = ((hop.interface, hop.gateway) for hop in next_hops if hop.gateway)
        hops = (kind(name, str(to), self._owners.get(to, str(to))) for name, to in gateways)
        return Entry(metric, tuple(hops))

    def _heard_vectors(self) -> Iterator[HeardVector]:
        heard, self._network.heard = self._network.heard, []
        for vector in heard:
            shown = {key: distance for key, distance in vector.distances.items() if key in self.destinations}
            if shown or not vector.distances:  # with none, it tells of the link
                yield replace(vector, distances=shown)
