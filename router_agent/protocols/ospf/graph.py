"""An area's router-LSAs and network-LSAs as a directed graph (§2.1)."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from router_agent.core.addresses import Prefix, RouterId
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_agent.protocols.ospf.lsa import LinkStateId, LinkType, Lsa, NetworkBody, RouterBody, prefix_of

VertexId: TypeAlias = int
"""A router's id, or a negative number for a transit network."""


def network_vertex(dr: LinkStateId) -> VertexId:
    return ~dr


class Vertex(NamedTuple):
    edges: Mapping[VertexId, int]  # the least cost to each neighbouring vertex
    prefixes: tuple[tuple[Prefix, int], ...]
    flags: int = 0


NO_VERTEX = Vertex({}, ())


class VertexChange(NamedTuple):
    id: VertexId
    old: Vertex
    new: Vertex

    def alters_a_cost(self) -> bool:
        """Whether a link that stays in use has another cost. On a parallel link only its subnet shows it."""
        old, new = ({**vertex.edges, **dict(vertex.prefixes)} for vertex in (self.old, self.new))
        return any(
            old[end] != new[end] and MAX_LINK_METRIC not in (old[end], new[end]) for end in old.keys() & new
        )


class Graph:
    def __init__(self) -> None:
        self.vertices: dict[VertexId, Vertex] = {}
        self._network_lsas: dict[LinkStateId, dict[RouterId, Lsa]] = {}  # then by advertiser

    def edges(self, vertex: VertexId) -> Mapping[VertexId, int]:
        return self.vertices.get(vertex, NO_VERTEX).edges

    def describe_root(self, router_id: RouterId, body: RouterBody) -> VertexChange:
        return self._replace(router_id, _router(body))

    def learn(self, lsa: Lsa) -> VertexChange:
        _, lsa_id, advertiser = lsa.key
        if isinstance(lsa.body, RouterBody):
            return self._replace(lsa_id, NO_VERTEX if lsa.flushed else _router(lsa.body))
        # A designated router that changed its id leaves two LSAs for one network. The newer one counts.
        instances = self._network_lsas.setdefault(lsa_id, {})
        instances[advertiser] = lsa
        if lsa.flushed:
            del instances[advertiser]
        if not instances:
            del self._network_lsas[lsa_id]
            return self._replace(network_vertex(lsa_id), NO_VERTEX)
        body = max(instances.values(), key=lambda each: each.born).body
        assert isinstance(body, NetworkBody)
        prefix = prefix_of(lsa_id, body.mask)
        vertex = Vertex(dict.fromkeys(body.routers, 0), ((prefix, 0),) if prefix else ())
        return self._replace(network_vertex(lsa_id), vertex)

    def _replace(self, vertex: VertexId, new: Vertex) -> VertexChange:
        old = self.vertices.pop(vertex, NO_VERTEX)
        if new is not NO_VERTEX:
            self.vertices[vertex] = new
        return VertexChange(vertex, old, new)


_routers: WeakKeyDictionary[RouterBody, Vertex] = WeakKeyDictionary()  # shared by the routers of a simulation


def _router(body: RouterBody) -> Vertex:
    if known := _routers.get(body):
        return known
    edges: dict[VertexId, int] = {}
    prefixes = []
    for link_type, link_id, data, metric in body.links:
        if link_type == LinkType.STUB:
            if prefix := prefix_of(link_id, data):
                prefixes.append((prefix, metric))
        elif link_type in (LinkType.POINT_TO_POINT, LinkType.TRANSIT, LinkType.VIRTUAL):
            far_end = network_vertex(link_id) if link_type == LinkType.TRANSIT else link_id
            edges[far_end] = min(metric, edges.get(far_end, metric))
    return _routers.setdefault(body, Vertex(edges, tuple(prefixes), body.flags))
