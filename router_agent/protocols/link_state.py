"""Trees and paths in a graph of routers and networks.

The engines keep only distances and first hops, which is all that forwarding needs. Whole paths are worked
out here, when somebody asks.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

from router_agent.core.engine import NextHop
from router_agent.protocols.view import Adjacency, E, Path, Step, TreeNode, View


class Vertex(NamedTuple):
    kind: str  # "network" sorts first, so it leaves a heap before a router as far away
    id: str
    name: str


Edges: TypeAlias = Mapping[Vertex, Mapping[Vertex, int]]


class FirstHop(NamedTuple):
    """The step from this router to a neighbour."""

    next_hop: NextHop
    router: Vertex
    cost: int


class Graph(NamedTuple):
    area: str | None
    root: Vertex
    edges: Edges  # only those that both ends advertise

    def adjacencies(self) -> Iterator[Adjacency]:
        for start in sorted(self.edges, key=lambda vertex: (vertex.kind != "router", _natural(vertex))):
            for end in sorted(self.edges[start], key=_natural):
                yield Adjacency(self.area, start.name, end.name, self.edges[start][end])

    def tree(self) -> Iterator[TreeNode]:
        for vertex, (cost, parents) in _shortest_paths(self.edges, {self.root: 0}).items():
            ids = tuple(parent.id for parent in parents)
            yield TreeNode(self.area, vertex.id, vertex.name, vertex.kind, cost, ids)

    def paths(self, first_hops: Iterable[FirstHop], exits: Mapping[Vertex, int], to: str) -> Iterator[Path]:
        """`exits` offer the destination, each at a cost. One search, backwards, serves all neighbours."""
        backwards: defaultdict[Vertex, dict[Vertex, int]] = defaultdict(dict)
        for start, ends in self.edges.items():
            if start != self.root:
                for end, cost in ends.items():
                    backwards[end][start] = cost
        remaining = _shortest_paths(backwards, exits)
        for next_hop, here, cost in first_hops:
            if here not in remaining:
                continue
            steps, carried = [Step(here.name, cost)], 0
            while onward := remaining[here][1]:
                here, carried = onward[0], carried + self.edges[here][onward[0]]
                if here.kind == "router":  # crossing a network is one step
                    steps.append(Step(here.name, carried))
                    carried = 0
            yield Path(next_hop, (*steps, Step(to, carried + exits[here])))


class LinkStateView(View[E]):
    """The view of a protocol whose database is a graph."""

    @abstractmethod
    def graphs(self) -> Iterable[Graph]:
        """One for each area."""

    def adjacencies(self) -> Iterator[Adjacency]:
        return (adjacency for each in self.graphs() for adjacency in each.adjacencies())

    def tree(self) -> Iterator[TreeNode]:
        return (node for each in self.graphs() for node in each.tree())


def _shortest_paths(edges: Edges, starts: Mapping[Vertex, int]) -> dict[Vertex, tuple[int, list[Vertex]]]:
    """Each vertex's distance and the vertices just before it, nearest first."""
    found: dict[Vertex, tuple[int, list[Vertex]]] = {vertex: (cost, []) for vertex, cost in starts.items()}
    settled: dict[Vertex, tuple[int, list[Vertex]]] = {}
    candidates = [(cost, vertex) for vertex, cost in starts.items()]
    heapify(candidates)
    while candidates:
        cost, vertex = heappop(candidates)
        if vertex in settled:
            continue
        settled[vertex] = found[vertex]
        for end, length in edges.get(vertex, {}).items():
            if end not in found or cost + length < found[end][0]:
                found[end] = cost + length, [vertex]
                heappush(candidates, (cost + length, end))
            elif cost + length == found[end][0] and end not in settled:
                found[end][1].append(vertex)
    return settled


def _natural(vertex: Vertex) -> tuple[int, str]:
    """R2 before R10."""
    return len(vertex.name), vertex.name
