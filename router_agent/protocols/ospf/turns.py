"""Which link an area has lost, and in which order its routers may stop using it (RFC 6976 §2.1)."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from router_agent.protocols.ospf.graph import NO_VERTEX, Vertex, VertexId
from router_agent.protocols.ospf.spf import FirstHop, Tree, distances_to

# Seconds. A turn must outlast one hop of flooding, even while a whole lab calculates on two cores.
TURN = 0.1
_TURN_PER_ROUTER = 0.002
FOREIGN_TURN = 1.2  # for a router that keeps no order. BIRD calculates once a second.
_LONGEST_WAIT = 10.0

AreaLink: TypeAlias = tuple[VertexId, VertexId]
"""Between two routers, or a network and a router. The lower id comes first."""

_Vertices: TypeAlias = Mapping[VertexId, Vertex]


class Order(NamedTuple):
    own: float = 0.0  # seconds until our turn
    last: float = 0.0  # and until the last router's
    relied_on: frozenset[VertexId] = frozenset()  # the routers that carry our traffic to the link


def lost_hops(old: Tree, new: Tree) -> list[FirstHop]:
    left = {hop.next_hop for hop in new.first_hops}
    return [hop for hop in old.first_hops if hop.next_hop not in left]


def lost_links(old: Tree, new: Tree) -> set[AreaLink]:
    """Our own first hops tell of a parallel link too, and of a neighbour that a network still lists."""
    pairs = {
        (min(vertex, far), max(vertex, far))
        for vertex, before in old.vertices.items()
        if (after := new.vertices.get(vertex, NO_VERTEX)) is not before and vertex in old.depth
        for far in before.edges.keys() - after.edges.keys()
        if vertex in old.vertices.get(far, NO_VERTEX).edges
    }
    for hop in lost_hops(old, new):
        if hop.network is None:
            pairs.add((min(old.root, hop.router), max(old.root, hop.router)))
        elif (hop.network, old.root) not in pairs:
            pairs.add((hop.network, hop.router))
    return {link for pair in pairs for link in _as_link(pair, old.vertices, new.vertices)}


def _as_link(pair: AreaLink, old: _Vertices, new: _Vertices) -> Iterator[AreaLink]:
    """A network of two routers is one link. One that only has a new designated router is not lost."""
    network, router = pair
    if network >= 0:
        yield pair
        return
    members = [each for each in old[network].edges if network in old.get(each, NO_VERTEX).edges]
    successors = (new.get(far, NO_VERTEX) for far in new.get(router, NO_VERTEX).edges if network != far < 0)
    is_handed_over = any(
        router in each.edges and each.prefixes == old[network].prefixes for each in successors
    )
    if len(members) > 1 and not is_handed_over:
        yield network, min(members) if len(members) == 2 else router


def order_after(link: AreaLink, old: Tree, orderly: Collection[VertexId]) -> Order:
    """A router's turn comes after those of all that sent it traffic for the link. It uses one direction."""
    step = max(TURN, _TURN_PER_ROUTER * sum(vertex >= 0 for vertex in old.distance))
    order = Order()
    for near, far in (link, link[::-1]):
        onward = _users_of(near, far, old.vertices)
        turns = dict.fromkeys(onward, 0.0)
        for vertex in reversed(onward):
            is_foreign = vertex >= 0 and vertex != old.root and vertex not in orderly
            ready = max(turns[vertex], FOREIGN_TURN * is_foreign)
            for parent in onward[vertex]:
                turns[parent] = max(turns[parent], min(ready + step * (parent >= 0), _LONGEST_WAIT))
        order = order._replace(last=max([order.last, *turns.values()]))
        if old.root in onward:
            order = order._replace(own=turns[old.root], relied_on=_routers_after(old.root, onward))
    return order


def _users_of(near: VertexId, far: VertexId, vertices: _Vertices) -> dict[VertexId, list[VertexId]]:
    """Each vertex with a shortest path over this edge, the nearest first, and its next steps towards it."""
    distance = distances_to(vertices, far)
    if near not in distance or distance[near] != vertices[near].edges.get(far):
        return {}
    onward: dict[VertexId, list[VertexId]] = {near: []}
    for vertex in sorted(distance, key=lambda each: (distance[each], each < 0)):
        edges = vertices[vertex].edges.items()
        steps = [
            step
            for step, cost in edges
            if step in onward and distance[step] + cost == distance[vertex] and vertex in vertices[step].edges
        ]
        if steps and vertex != near:
            onward[vertex] = steps
    return onward


def _routers_after(root: VertexId, onward: Mapping[VertexId, list[VertexId]]) -> frozenset[VertexId]:
    found = set(onward[root])
    for vertex in reversed(list(onward)):
        if vertex in found:
            found.update(onward[vertex])
    return frozenset(vertex for vertex in found if vertex >= 0)
