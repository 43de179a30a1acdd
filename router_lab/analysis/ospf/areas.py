"""The shortest paths between the routers of one OSPF area."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from math import inf
from typing import NamedTuple, TypeAlias

from router_lab.analysis.routes import Adjacency, Hop

Exits: TypeAlias = Sequence[tuple[str, int]]
"""The routers of an area that offer a destination, each with the cost from there."""


class VirtualLink(NamedTuple):
    """One direction. It has the cost and the first hops of the path through its transit area (§15)."""

    local: str
    remote: str
    transit: int
    cost: int
    hops: frozenset[Hop]


class Area:
    def __init__(
        self, routers: Iterable[str], adjacencies: Iterable[Adjacency], virtual_links: Sequence[VirtualLink]
    ) -> None:
        from router_lab.analysis.shortest import NamedGraph

        self._from: dict[str, list[Adjacency]] = defaultdict(list)
        self._on: dict[str, list[Adjacency]] = defaultdict(list)  # by link
        ways = [(link.local, link.remote, link.cost, hop) for link in virtual_links for hop in link.hops]
        for each in adjacencies:
            ways.append((each.local.node, each.remote.node, each.cost, each.hop))
            self._from[each.local.node].append(each)
            self._on[each.local.link].append(each)
        self._graph = NamedGraph(routers, ways)
        self._metrics = self._graph.between_routers()
        self.distances = cache(self._find_distances)
        self.reach = cache(self._find_reach)

    def _find_distances(self, name: str) -> Mapping[str, int]:
        """To each router that `name` can reach."""
        names = self._graph.names
        return {names[row]: distance for row, distance in self._graph.reached(self._metrics, name).items()}

    def _find_reach(self, name: str) -> Mapping[str, tuple[int, frozenset[Hop]]]:
        """The distance and first hops from `name` to each router that it can reach."""
        names = self._graph.names
        return {
            names[row]: (distance, hops) for row, distance, hops in self._graph.routes(self._metrics, name)
        }

    def cost(self, name: str, exits: Exits) -> float:
        distances = self.distances(name)
        return min((distances.get(router, inf) + cost for router, cost in exits), default=inf)

    def has_a_second_way_onto_a_link(self, name: str) -> bool:
        """Whether it is as cheap to cross one of the router's own links from another router on it."""
        distances = self.distances(name)
        return any(
            distances.get(other.local.node, inf) + other.cost == own.cost
            for own in self._from[name]
            for other in self._on[own.local.link]
            if name not in (other.local.node, other.remote.node)
        )

    def leaving(self, name: str) -> Sequence[Adjacency]:
        return self._from[name]

    def on_link(self, link: str) -> Sequence[Adjacency]:
        return self._on[link]
