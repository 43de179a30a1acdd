"""The tunnels that lead round one failure (RFC 7490), with a forced last hop where needed, as in TI-LFA.

The letters are those of alternates.py. P is the router at which a tunnel ends, and Q the release point: the
first to route the packet again. Q is P, or the neighbour to which P is told to hand the packet.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import heapify, heappop, heappush
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import RouterId
from router_agent.core.tunnels import ROUTED
from router_agent.protocols.ospf.alternates import distance_to
from router_agent.protocols.ospf.constants import LAST_RESORT, MAX_LINK_METRIC
from router_agent.protocols.ospf.graph import NO_VERTEX, Vertex, VertexId
from router_agent.protocols.ospf.lsa import FLAG_BORDER, FLAG_BOUNDARY, FLAG_VIRTUAL
from router_agent.protocols.ospf.paths import Path, PathType
from router_agent.protocols.ospf.spf import UNREACHABLE, Tree
from router_agent.protocols.ospf.tunnel_ends import by_forced_hop_id

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area


class Failure(NamedTuple):
    interface: str
    vertices: frozenset[VertexId] = frozenset()  # that fail with it: its network, or the neighbour


class Tunnel(NamedTuple):
    """The better of two is the lesser."""

    is_forced: bool
    cost: int  # as far as Q
    end: RouterId
    id: int


class Caution(NamedTuple):
    """For routes that a router on the way may hold by another kind of path than ours."""

    needs_exit: bool = False  # Q must itself offer D
    needs_downstream: bool = False  # Q must be nearer to D than we are


class Detours:
    def __init__(
        self,
        area: Area,
        failure: Failure,
        ends: Mapping[RouterId, int],
        distances_to: Callable[[VertexId], Mapping[VertexId, int]],
    ) -> None:
        """`ends` are those that we still reach after the failure, the extended P-space, with their costs."""
        tree, self._graph = area.tree, area.graph  # a change of a router's flags alone makes no new tree
        self._tree, self._failed, self._distances_to = tree, failure.vertices, distances_to
        self._tunnels: dict[VertexId, Tunnel] = {}  # the best to each Q
        for release, tunnel in sorted(self._all_tunnels(ends), reverse=True):
            self._tunnels[release] = tunnel
        self._distance, self._parent = _tree_after(failure, tree) if ends else ({}, {})
        # A border router may reach a part of the area through another area.
        self._leaves_the_area = not self._tunnels.keys() <= self._distance.keys()

    def best_for(self, path: Path, caution: Caution) -> Tunnel | None:
        """Most are found on the path that the route will have, which takes no Dijkstra for each D."""
        cost, vertex = min((self._distance.get(v, UNREACHABLE) + cost, v) for v, cost in path.exits)
        if cost >= UNREACHABLE and not self._leaves_the_area:
            return None
        best = self._best(((q, cost - self._distance[q]) for q in self._back_from(vertex)), path, caution)
        if best is None or best.is_forced:
            exits = [(self._distances_to(vertex), cost) for vertex, cost in path.exits]
            to_d = ((q, min([to.get(q, UNREACHABLE) + cost for to, cost in exits])) for q in self._tunnels)
            best = self._best(to_d, path, caution)
        return best

    def _best(self, releases: Iterable[tuple[VertexId, int]], path: Path, caution: Caution) -> Tunnel | None:
        """`releases` come with the cost of some path to D. One that is not the shortest can only fail."""
        tree = self._tree
        beyond = {tree.root: path.cost} | {v: distance_to(path, tree.distances_from(v)) for v in self._failed}
        through = [(self._distances_to(vertex), cost) for vertex, cost in beyond.items()]
        exits = set(_sure_exits(path, self._graph.vertices))
        owners = exits if path.source is PathType.INTRA_AREA else ()
        choices = []
        for q, q_to_d in releases:
            tunnel = self._tunnels.get(q)
            if tunnel is None or q_to_d >= (path.cost if caution.needs_downstream else UNREACHABLE):
                continue
            if q not in owners and _ends_a_virtual_link(self._graph.vertices.get(q, NO_VERTEX)):
                continue
            in_q_space = all(q_to_d < to.get(q, UNREACHABLE) + cost for to, cost in through)
            if q in exits or (in_q_space and not caution.needs_exit):
                choices.append((tunnel.is_forced, tunnel.cost + q_to_d, tunnel))
        return min(choices)[-1] if choices else None

    def _back_from(self, vertex: VertexId) -> Iterator[VertexId]:
        while vertex in self._parent:
            yield vertex
            vertex = self._parent[vertex]

    def _all_tunnels(self, ends: Mapping[RouterId, int]) -> Iterator[tuple[VertexId, Tunnel]]:
        for end, cost in ends.items():
            yield end, Tunnel(False, cost, end, ROUTED)
            neighbors = self._neighbors_of(end)
            for hop_id, q in by_forced_hop_id(neighbors).items():
                if neighbors[q] < MAX_LINK_METRIC and q != self._tree.root and q not in self._failed:
                    yield q, Tunnel(True, cost + neighbors[q], end, hop_id)

    def _neighbors_of(self, router: RouterId) -> dict[RouterId, int]:
        """The cost of a forced hop to each. A point-to-point link is taken first, and else any network."""
        vertices = self._tree.vertices
        direct: dict[RouterId, int] = {}
        across: dict[RouterId, int] = {}
        for far, cost in _links_of(router, vertices):
            if far in vertices[router].virtual:
                continue
            if far >= 0:
                direct[RouterId(far)] = cost
                continue
            for member, back in _links_of(far, vertices):
                usable = MAX_LINK_METRIC if far in self._failed else max(cost, back)
                across[RouterId(member)] = max(usable, across.get(RouterId(member), 0))
        across.pop(router, None)
        return across | {far: cost for far, cost in direct.items() if cost < MAX_LINK_METRIC}


def _links_of(vertex: VertexId, vertices: Mapping[VertexId, Vertex]) -> Iterator[tuple[VertexId, int]]:
    """Those that both ends advertise. One that has the highest cost either way is given that (§3.5)."""
    for far, cost in vertices[vertex].edges.items():
        if (back := vertices.get(far, NO_VERTEX).edges.get(vertex)) is not None:
            yield far, cost if back < MAX_LINK_METRIC else MAX_LINK_METRIC


def _ends_a_virtual_link(vertex: Vertex) -> bool:
    """Its routes may then cross a transit area, by a way that this area's map does not show."""
    return bool(vertex.virtual or vertex.flags & FLAG_VIRTUAL)


def _sure_exits(path: Path, vertices: Mapping[VertexId, Vertex]) -> Iterator[VertexId]:
    """Those that take the packet out of the area even if another exit is nearer.

    Not so a border router that is cut off, or a router that only has a forwarding address on its subnet.
    """
    is_external = path.source in (PathType.EXTERNAL_1, PathType.EXTERNAL_2)
    for vertex, cost in path.exits:
        is_a_way_out = not is_external or vertices.get(vertex, NO_VERTEX).flags & (
            FLAG_BORDER | FLAG_BOUNDARY
        )
        if is_a_way_out and cost < LAST_RESORT:
            yield vertex


def _tree_after(failure: Failure, tree: Tree) -> tuple[dict[VertexId, int], dict[VertexId, VertexId]]:
    """Each vertex's distance and parent once the network has converged."""
    vertices, closed = tree.vertices, {tree.root, *failure.vertices}
    hops = (hop for hop in tree.first_hops if hop.next_hop.interface != failure.interface)
    candidates: list[tuple[int, VertexId, VertexId]] = [
        (hop.cost, hop.router, tree.root) for hop in hops if hop.network not in closed
    ]
    heapify(candidates)
    distance: dict[VertexId, int] = {}
    parents: dict[VertexId, VertexId] = {}
    while candidates:
        cost, vertex, parent = heappop(candidates)
        if vertex in closed or cost >= UNREACHABLE:
            continue
        closed.add(vertex)
        distance[vertex], parents[vertex] = cost, parent
        for far, length in vertices[vertex].edges.items():
            if far not in closed and vertex in vertices.get(far, NO_VERTEX).edges:
                heappush(candidates, (cost + length, far, vertex))
    return distance, parents
