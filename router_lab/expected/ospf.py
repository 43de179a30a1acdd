"""The routes that OSPF must find (RFC 2328 §16), from distances that networkx works out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from ipaddress import IPv4Network
from typing import TypeAlias

import networkx as nx

from router_lab.expected.routes import Adjacency, Hop, Route

BACKBONE = 0
DEFAULT = IPv4Network("0.0.0.0/0")
SOURCES = INTRA, INTER, EXTERNAL_1, EXTERNAL_2 = "intra-area", "inter-area", "external-1", "external-2"

Destination: TypeAlias = IPv4Network | str
"""A prefix, or the name of a router that offers external routes."""


@dataclass(frozen=True, slots=True)
class Stub:
    """How a router treats a stub area."""

    summary: bool
    default_cost: int


@dataclass(frozen=True, slots=True)
class Speaker:
    """What one running router brings to the protocol."""

    adjacencies: Sequence[Adjacency]
    prefixes: Sequence[tuple[int, IPv4Network, int]]  # area, prefix, cost
    areas: frozenset[int]
    stubs: Mapping[int, Stub]
    externals: frozenset[IPv4Network] = frozenset()
    external_type: int = 2
    external_metric: int = 20

    @property
    def is_border(self) -> bool:
        return len(self.areas) > 1


@dataclass(frozen=True, slots=True)
class _Path:
    source: str
    metric: int
    hops: frozenset[Hop]
    area: int
    distance_to_exit: int = 0  # breaks ties between type 2 metrics

    @property
    def rank(self) -> tuple[int, int, int]:
        return SOURCES.index(self.source), self.metric, self.distance_to_exit


_Table: TypeAlias = dict[Destination, _Path]


class OspfRoutes:
    def __init__(self, speakers: Mapping[str, Speaker]) -> None:
        self._speakers = speakers
        self._graphs: dict[int, nx.MultiDiGraph[str]] = defaultdict(nx.MultiDiGraph)
        for name, speaker in speakers.items():
            for area in speaker.areas:
                self._graphs[area].add_node(name)
            for adjacency in speaker.adjacencies:
                self._graphs[adjacency.area].add_edge(name, adjacency.remote.node, weight=adjacency.cost)
        self._distances: Callable[[str, int], Mapping[str, float]] = cache(
            lambda name, area: nx.single_source_dijkstra_path_length(self._graphs[area], name)
        )
        self._reach = cache(self._find_reach)
        self._intra = cache(lambda name: _best(self._intra_paths(name)))
        self._internal = cache(lambda name: _best([*self._intra(name).items(), *self._inter_paths(name)]))

    def routes(self, name: str) -> dict[IPv4Network, Route]:
        """The OSPF routing table of router `name`. Its own prefixes have no hops."""
        table = _best([*self._internal(name).items(), *self._external_paths(name)])
        return {
            prefix: Route(path.source, path.metric, path.hops)
            for prefix, path in table.items()
            if isinstance(prefix, IPv4Network)
        }

    def _find_reach(self, name: str, area: int) -> dict[str, tuple[int, frozenset[Hop]]]:
        """The distance and first hops from `name` to each router that it can reach within `area`."""
        own = [adjacency for adjacency in self._speakers[name].adjacencies if adjacency.area == area]
        onward = [(adjacency, self._distances(adjacency.remote.node, area)) for adjacency in own]
        return {
            target: (int(total), frozenset(a.hop for a, rest in onward if a.cost + rest[target] == total))
            for target, total in self._distances(name, area).items()
        }

    def _intra_paths(self, name: str) -> Iterator[tuple[Destination, _Path]]:
        """§16.1."""
        for area in sorted(self._speakers[name].areas):
            for target, (distance, hops) in self._reach(name, area).items():
                speaker = self._speakers[target]
                for prefix_area, prefix, cost in speaker.prefixes:
                    if prefix_area == area:
                        yield prefix, _Path(INTRA, distance + cost, hops, area)
                if speaker.externals and area not in speaker.stubs and target != name:
                    yield target, _Path(INTRA, distance, hops, area)

    def _inter_paths(self, name: str) -> Iterator[tuple[Destination, _Path]]:
        """§16.2: a border router believes only the backbone's summaries."""
        speaker = self._speakers[name]
        for area in speaker.areas & {BACKBONE} if speaker.is_border else speaker.areas:
            for border, (distance, hops) in self._reach(name, area).items():
                if border != name and self._speakers[border].is_border:
                    for destination, metric in self._summaries(border, area):
                        yield destination, _Path(INTER, distance + metric, hops, area)

    def _summaries(self, border: str, area: int) -> Iterator[tuple[Destination, int]]:
        """§12.4.3: what a border router tells `area` of the others."""
        stub = self._speakers[border].stubs.get(area)
        if stub:
            yield DEFAULT, stub.default_cost
        if stub and not stub.summary:
            return
        known = self._intra(border) if area == BACKBONE else self._internal(border)
        for destination, path in known.items():
            if path.area != area and not (stub and isinstance(destination, str)):
                yield destination, path.metric

    def _external_paths(self, name: str) -> Iterator[tuple[Destination, _Path]]:
        """§16.4. A router that offers a prefix has its own way there, and takes no other's."""
        for exit_name, path in self._internal(name).items():
            if not isinstance(exit_name, str) or exit_name == name:
                continue
            exit_router = self._speakers[exit_name]
            if exit_router.external_type == 1:
                found = _Path(EXTERNAL_1, path.metric + exit_router.external_metric, path.hops, path.area)
            else:
                found = _Path(EXTERNAL_2, exit_router.external_metric, path.hops, path.area, path.metric)
            for prefix in exit_router.externals - self._speakers[name].externals:
                yield prefix, found


def _best(paths: Iterable[tuple[Destination, _Path]]) -> _Table:
    """The best path to each destination, with the hops of all that are as good."""
    table: _Table = {}
    for destination, path in paths:
        known = table.get(destination)
        if known is None or path.rank < known.rank:
            table[destination] = path
        elif path.rank == known.rank:
            # Between areas the paths are not merged: the larger area id wins (§16.4, step 3).
            hops = known.hops | path.hops if path.area == known.area else path.hops
            table[destination] = _Path(path.source, path.metric, hops, path.area, path.distance_to_exit)
    return table
