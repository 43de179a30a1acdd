"""Trees and paths on a map of routers and networks.

The engines keep only distances and first hops, which is all that forwarding needs. Whole paths are worked
out here, when somebody asks.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

from router_agent.core.engine import NextHop
from router_agent.protocols.view import Adjacency, Branch, E, Step, View, Way


class Place(NamedTuple):
    kind: str  # "network" sorts first, so it leaves a heap before a router as far away
    id: str
    name: str


Edges: TypeAlias = Mapping[Place, Mapping[Place, int]]


class Departure(NamedTuple):
    """A way from this router to a neighbour."""

    next_hop: NextHop
    router: Place
    cost: int


class Map(NamedTuple):
    area: str | None
    root: Place
    edges: Edges  # only those that both ends advertise

    def adjacencies(self) -> Iterator[Adjacency]:
        for start in sorted(self.edges, key=lambda place: (place.kind != "router", _natural(place))):
            for end in sorted(self.edges[start], key=_natural):
                yield Adjacency(self.area, start.name, end.name, self.edges[start][end])

    def tree(self) -> Iterator[Branch]:
        for place, (cost, parents) in _shortest_paths(self.edges, {self.root: 0}).items():
            ids = tuple(parent.id for parent in parents)
            yield Branch(self.area, place.id, place.name, place.kind, cost, ids)

    def ways(self, departures: Iterable[Departure], exits: Mapping[Place, int], to: str) -> Iterator[Way]:
        """`exits` offer the destination, each at a cost. One search, backwards, serves all neighbours."""
        backwards: defaultdict[Place, dict[Place, int]] = defaultdict(dict)
        for start, ends in self.edges.items():
            if start != self.root:
                for end, cost in ends.items():
                    backwards[end][start] = cost
        remaining = _shortest_paths(backwards, exits)
        for next_hop, here, cost in departures:
            if here not in remaining:
                continue
            steps, carried = [Step(here.name, cost)], 0
            while onward := remaining[here][1]:
                here, carried = onward[0], carried + self.edges[here][onward[0]]
                if here.kind == "router":  # crossing a network is one step
                    steps.append(Step(here.name, carried))
                    carried = 0
            yield Way(next_hop, (*steps, Step(to, carried + exits[here])))


class LinkStateView(View[E]):
    """The view of a protocol whose database is a map."""

    @abstractmethod
    def maps(self) -> Iterable[Map]:
        """One for each area."""

    def adjacencies(self) -> Iterator[Adjacency]:
        return (adjacency for each in self.maps() for adjacency in each.adjacencies())

    def tree(self) -> Iterator[Branch]:
        return (branch for each in self.maps() for branch in each.tree())


def _shortest_paths(edges: Edges, starts: Mapping[Place, int]) -> dict[Place, tuple[int, list[Place]]]:
    """Each place's distance and the places just before it, nearest first."""
    found: dict[Place, tuple[int, list[Place]]] = {place: (cost, []) for place, cost in starts.items()}
    settled: dict[Place, tuple[int, list[Place]]] = {}
    candidates = [(cost, place) for place, cost in starts.items()]
    heapify(candidates)
    while candidates:
        cost, place = heappop(candidates)
        if place in settled:
            continue
        settled[place] = found[place]
        for end, length in edges.get(place, {}).items():
            if end not in found or cost + length < found[end][0]:
                found[end] = cost + length, [place]
                heappush(candidates, (cost + length, end))
            elif cost + length == found[end][0] and end not in settled:
                found[end][1].append(place)
    return settled


def _natural(place: Place) -> tuple[int, str]:
    """R2 before R10."""
    return len(place.name), place.name
