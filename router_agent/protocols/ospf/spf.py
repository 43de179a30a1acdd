"""The shortest-path tree of one area, by Dijkstra's algorithm (§16.1)."""

from collections.abc import Iterable, Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import RouterId
from router_agent.core.engine import NextHop
from router_agent.protocols.ospf.graph import NO_VERTEX, Vertex, VertexId

UNREACHABLE = 1 << 62

Exit: TypeAlias = tuple[VertexId, int]
"""A vertex that offers a destination, and its cost from there."""


class FirstHop(NamedTuple):
    """The step from this router to a neighbour."""

    next_hop: NextHop
    router: RouterId
    network: VertexId | None  # the transit network in between
    cost: int
    is_virtual: bool = False  # then the next hop is only the first on the way to that router


class Tree:
    """How far each vertex is from the root, and by which first hops."""

    def __init__(self, root: RouterId, vertices: Mapping[VertexId, Vertex], hops: Iterable[FirstHop]) -> None:
        self.root = root
        self.vertices = dict(vertices)  # as they were, for the neighbours' trees that are made later
        self.first_hops = [hop for hop in hops if self._links_back(hop)]
        self.distance: dict[VertexId, int] = {root: 0}
        self.depth: dict[VertexId, int] = {root: 0}  # in routers, along the longest of its shortest paths
        self._via: dict[VertexId, int] = {root: 0}  # a set of first hops, one bit for each
        self._next_hops: dict[int, tuple[NextHop, ...]] = {}
        self._distances_from: dict[VertexId, dict[VertexId, int]] = {}
        self._grow()

    def _links_back(self, hop: FirstHop) -> bool:
        """A link counts only if both of its ends advertise it (step 2b)."""
        theirs = self.vertices.get(hop.router, NO_VERTEX).edges
        if hop.network is None:
            return self.root in theirs
        members = self.vertices.get(hop.network, NO_VERTEX).edges
        return hop.network in theirs and hop.router in members and self.root in members

    def _grow(self) -> None:
        vertices, distance, depth, via = self.vertices, self.distance, self.depth, self._via
        for index, hop in enumerate(self.first_hops):
            known = distance.get(hop.router, UNREACHABLE)
            if hop.cost <= known:
                via[hop.router] = 1 << index | (via[hop.router] if hop.cost == known else 0)
                distance[hop.router], depth[hop.router] = hop.cost, 1
        # Networks have negative ids, so they leave the heap before routers as far away (step 3).
        candidates = [(cost, vertex) for vertex, cost in distance.items() if vertex != self.root]
        heapify(candidates)
        while candidates:
            cost, vertex = heappop(candidates)
            if cost > distance[vertex]:
                continue  # a shorter path was found since
            for far_end, length in vertices[vertex].edges.items():
                total, known = cost + length, distance.get(far_end, UNREACHABLE)
                if total > known or vertex not in vertices.get(far_end, NO_VERTEX).edges:
                    continue
                routers = depth[vertex] + (far_end >= 0)
                if total < known:
                    distance[far_end], via[far_end], depth[far_end] = total, via[vertex], routers
                    heappush(candidates, (total, far_end))
                else:  # an equal-cost path (§16.8)
                    via[far_end] |= via[vertex]
                    depth[far_end] = max(depth[far_end], routers)
        depth.update((hop.network, 0) for hop in self.first_hops if hop.network is not None)

    def nearest(self, exits: Sequence[Exit]) -> tuple[int, tuple[NextHop, ...]]:
        """The least cost through any of these reachable exits, and every next hop that has it."""
        best, via = UNREACHABLE, 0
        for vertex, cost in exits:
            total = self.distance[vertex] + cost
            if total < best:
                best, via = total, self._via[vertex]
            elif total == best:
                via |= self._via[vertex]
        if via not in self._next_hops:
            hops = {hop.next_hop for index, hop in enumerate(self.first_hops) if via >> index & 1}
            self._next_hops[via] = tuple(sorted(hops))
        return best, self._next_hops[via]

    def knows_distances_from(self, router: RouterId) -> bool:
        return router in self._distances_from

    def distances_from(self, router: VertexId) -> Mapping[VertexId, int]:
        """The distances that another router has worked out for itself."""
        if router not in self._distances_from:
            self._distances_from[router] = _distances(self.vertices, router)
        return self._distances_from[router]


def _distances(vertices: Mapping[VertexId, Vertex], source: VertexId) -> dict[VertexId, int]:
    """Dijkstra's algorithm at its plainest."""
    distance = {source: 0}
    candidates = [(0, source)]
    while candidates:
        cost, vertex = heappop(candidates)
        if cost == distance[vertex]:
            for far_end, length in vertices[vertex].edges.items():
                is_shorter = cost + length < distance.get(far_end, UNREACHABLE)
                if is_shorter and vertex in vertices.get(far_end, NO_VERTEX).edges:
                    distance[far_end] = cost + length
                    heappush(candidates, (cost + length, far_end))
    return distance


def distances_to(vertices: Mapping[VertexId, Vertex], target: VertexId) -> dict[VertexId, int]:
    """The same against the edges: how far each vertex has to go to one."""
    distance = {target: 0}
    candidates = [(0, target)]
    while candidates:
        cost, vertex = heappop(candidates)
        if cost == distance[vertex]:
            for near_end in vertices[vertex].edges:
                length = vertices.get(near_end, NO_VERTEX).edges.get(vertex, UNREACHABLE)
                if cost + length < distance.get(near_end, UNREACHABLE):
                    distance[near_end] = cost + length
                    heappush(candidates, (cost + length, near_end))
    return distance
