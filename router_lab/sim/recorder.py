"""Watches a network's tables, and writes down each round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from router_agent.core.addresses import Prefix
from router_lab.errors import LabError
from router_lab.sim.destinations import Destination, destinations_of
from router_lab.sim.entries import Entries
from router_lab.sim.forwarding import Forwarder
from router_lab.sim.network import LATENCY, Network
from router_lab.sim.oscillation import Repeats
from router_lab.sim.record import (
    Anomaly,
    BgpPath,
    BgpTable,
    Change,
    Entry,
    HeardVector,
    Moment,
    PortCost,
    Round,
    Tables,
    Update,
)
from router_lab.sim.setup import runs_bgp
from router_lab.sim.tunnels import Tunnels
from router_lab.topology.families import Network as IpNetwork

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
    def __init__(self, network: Network, announced: Sequence[IpNetwork]) -> None:
        self._network = network
        self.destinations = {each.key: each for each in destinations_of(network, announced)}
        self.anomalies: list[Anomaly] = []
        self.rounds: list[Round] = []  # of this step
        self.began = self.last_change = self.totals()
        self._step = -1
        self._open: _OpenRound | None = None
        self._forwarders: dict[str, Forwarder] = {}
        self._faults: dict[str, Any] = {}  # the fields of a round that only a change of faults changes
        self._carried_by = cache(self._find_carried)
        self._tunnels = Tunnels()
        self._entries = Entries(network, self._tunnels)
        self._bgp_paths: dict[tuple[str, Prefix], tuple[BgpPath, ...]] = {}  # as last recorded
        # One IGP alone has no policy to argue over, and watching all its routes would slow a large run.
        self.may_oscillate = runs_bgp(network.plan) or len(network.plan.protocols) > 1
        self.repeats = Repeats()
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
            self._tunnels.forget()
        totals = self.totals()
        touched = self._network.touched
        if touched or faults_changed or self._network.heard or self._network.bgp.heard:
            self.last_change = totals._replace(time=time)
        # Each destination that may be affected, with the routers to look at.
        concerned: defaultdict[Destination, dict[str, None]] = defaultdict(dict)
        if diverted := self._tunnels.diverted():
            concerned.update({destination: dict(diverted) for destination in self.destinations.values()})
        for name, prefixes in touched.items():
            for prefix in prefixes:
                for destination in self._carried_by(prefix):
                    concerned[destination][name] = None
                if self.may_oscillate:
                    self.repeats.note(name, prefix, self._entries.exact(name, prefix))
        updates, bgp_tables = tuple(self._updates()), tuple(self._bgp_tables())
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
        if changes or note or anomalies or vectors or updates or bgp_tables:
            if len(self.rounds) >= MAX_ROUNDS:
                raise LabError(
                    f"a step has over {MAX_ROUNDS:,} rounds. Try --lock-step, or one --destination."
                )
            counts = totals.messages - self.began.messages, totals.bytes - self.began.bytes
            news = moment.round, moment.time_s, *counts, note, tuple(changes)
            self.rounds.append(
                Round(*news, **self._faults, vectors=vectors, updates=updates, bgp_tables=bgp_tables)
            )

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
            self._forwarders[name] = Forwarder(node, routers, self._tunnels)
            for prefix in node.kernel.own:
                self._carried_by(prefix)  # so that every destination knows the prefixes that cover it

    def _find_carried(self, prefix: Prefix) -> list[Destination]:
        return [destination for destination in self.destinations.values() if destination.consider(prefix)]

    def _changes(self, destination: Destination, routers: Mapping[str, None]) -> Iterator[Change]:
        entries, network = destination.entries, self._network
        for name in filter(network.routers.__contains__, routers):
            entry: Entry | None = None
            if not destination.is_lookup:
                entry = self._entries.exact(name, destination.prefix)
            elif name not in network.failures.off:
                entry = self._entries.longest_match(name, destination.covering)
            if entry != entries.get(name):
                if entry is None:
                    del entries[name]
                else:
                    entries[name] = entry
                yield Change(name, destination.key, entry)

    def _shown_as(self, prefix: Prefix) -> Iterator[str]:
        return (each.key for each in self._carried_by(prefix) if each.is_carried_by(prefix))

    def _updates(self) -> Iterator[Update]:
        heard, self._network.bgp.heard = self._network.bgp.heard, []
        for sender, receiver, prefix, as_path in heard:
            yield from (Update(sender, receiver, key, str(prefix), as_path) for key in self._shown_as(prefix))

    def _bgp_tables(self) -> Iterator[BgpTable]:
        network = self._network
        for name, prefixes in network.touched.items():
            for prefix in prefixes if network.plan.nodes[name].bgp else ():
                paths = network.bgp.paths[name].get(prefix, ())
                if paths != self._bgp_paths.get((name, prefix), ()):
                    self._bgp_paths[name, prefix] = paths
                    yield from (BgpTable(name, key, str(prefix), paths) for key in self._shown_as(prefix))

    def _heard_vectors(self) -> Iterator[HeardVector]:
        heard, self._network.heard = self._network.heard, []
        for vector in heard:
            shown = {key: distance for key, distance in vector.distances.items() if key in self.destinations}
            if shown or not vector.distances:  # with none, it tells of the link
                yield replace(vector, distances=shown)
