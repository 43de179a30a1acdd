"""The graph that version 3's LSAs describe (§4.8.1).

A vertex is put together from several: its edges from a network-LSA or from all of a router's router-LSAs,
and its prefixes from the intra-area-prefix-LSAs that refer to it.
"""

from collections.abc import Iterable, Iterator, Sequence

from router_agent.core.addresses import Prefix, RouterId
from router_agent.core.redistribution import is_destination
from router_agent.protocols.ospf.graph import (
    NO_VERTEX,
    Graph,
    NetworkId,
    Vertex,
    VertexChange,
    VertexId,
    network_vertex,
    only_virtual,
)
from router_agent.protocols.ospf.lsa import Body, LinkType, Lsa, LsaKey
from router_agent.protocols.ospf.spf import UNREACHABLE
from router_agent.protocols.ospf.v3.lsa import (
    NO_UNICAST,
    OPTION_IPV6,
    OPTION_ROUTER,
    IntraAreaPrefixBody,
    LsaType,
    NetworkBody,
    PrefixEntry,
    RouterBody,
)


def network_id(dr: int, interface_id: int) -> NetworkId:
    return dr << 32 | interface_id


def is_usable(prefix: Prefix, options: int) -> bool:
    return not options & NO_UNICAST and is_destination(prefix)


class Graph3(Graph):
    def __init__(self, root: RouterId) -> None:
        super().__init__(root)
        self._parts: dict[VertexId, dict[LsaKey, Body]] = {}

    def learn(self, old: Lsa | None, new: Lsa) -> list[VertexChange]:
        changed = {}
        if old and (vertex := self._vertex_of(old)) is not None:
            changed[vertex] = self._parts[vertex]
            del changed[vertex][old.key]
        if not new.flushed and (vertex := self._vertex_of(new)) is not None:
            changed[vertex] = self._parts.setdefault(vertex, {})
            changed[vertex][new.key] = new.body
        for vertex in [vertex for vertex, parts in changed.items() if not parts]:
            del self._parts[vertex]
        return [self.replace(vertex, vertex_from(self._bodies(vertex))) for vertex in changed]

    def entries(self, vertex: VertexId) -> Iterator[PrefixEntry]:
        return _entries(self._bodies(vertex))

    def _bodies(self, vertex: VertexId) -> list[Body]:
        parts = self._parts.get(vertex, {})
        return [parts[key] for key in sorted(parts)]

    def _vertex_of(self, lsa: Lsa) -> VertexId | None:
        kind, lsa_id, router = lsa.key
        if isinstance(lsa.body, IntraAreaPrefixBody):
            if lsa.body.referenced_router != router:
                return None
            kind, lsa_id = lsa.body.referenced_type, lsa.body.referenced_id
        if kind == LsaType.NETWORK:
            return network_vertex(network_id(router, lsa_id))
        return router if kind == LsaType.ROUTER and router != self.root else None


def _entries(bodies: Iterable[Body]) -> Iterator[PrefixEntry]:
    entries = (entry for body in bodies if isinstance(body, IntraAreaPrefixBody) for entry in body.prefixes)
    return (entry for entry in entries if is_usable(entry.prefix, entry.options))


def vertex_from(bodies: Sequence[Body]) -> Vertex:
    """The first router-LSA has the flags and the options of all."""
    first = bodies[0] if bodies else None
    prefixes = tuple((entry.prefix, entry.metric) for entry in _entries(bodies))
    if isinstance(first, NetworkBody):
        return Vertex(dict.fromkeys(first.routers, 0), prefixes)
    if not isinstance(first, RouterBody) or not first.options & OPTION_IPV6:
        return NO_VERTEX
    edges: dict[VertexId, int] = {}
    links = [link for body in bodies if isinstance(body, RouterBody) for link in body.links]
    for kind, metric, _, interface_id, neighbor in links:
        if kind in (LinkType.POINT_TO_POINT, LinkType.TRANSIT, LinkType.VIRTUAL):
            far_end = (
                network_vertex(network_id(neighbor, interface_id)) if kind == LinkType.TRANSIT else neighbor
            )
            edges[far_end] = min(metric, edges.get(far_end, metric))
    if not first.options & OPTION_ROUTER:  # a host: paths lead to it, and none through it
        edges = dict.fromkeys(edges, UNREACHABLE)
    return Vertex(edges, prefixes, first.flags, only_virtual((link.type, link.neighbor) for link in links))
