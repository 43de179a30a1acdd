"""The graph that version 2's router-LSAs and network-LSAs describe (§16.1)."""

from weakref import WeakKeyDictionary

from router_agent.core.addresses import RouterId
from router_agent.protocols.ospf.graph import (
    NO_VERTEX,
    Graph,
    Vertex,
    VertexChange,
    VertexId,
    network_vertex,
    only_virtual,
)
from router_agent.protocols.ospf.lsa import LinkStateId, LinkType, Lsa
from router_agent.protocols.ospf.v2.lsa import NetworkBody, RouterBody, prefix_of


class Graph2(Graph):
    def __init__(self, root: RouterId) -> None:
        super().__init__(root)
        self._network_lsas: dict[LinkStateId, dict[RouterId, Lsa]] = {}  # then by advertiser

    def learn(self, old: Lsa | None, new: Lsa) -> list[VertexChange]:
        _, lsa_id, advertiser = new.key
        if not isinstance(new.body, RouterBody):
            return [self.replace(network_vertex(lsa_id), self._network(new))]
        if lsa_id != advertiser or advertiser == self.root:
            return []
        return [self.replace(lsa_id, NO_VERTEX if new.flushed else router_vertex(new.body))]

    def _network(self, lsa: Lsa) -> Vertex:
        _, lsa_id, advertiser = lsa.key
        # A designated router that changed its id leaves two LSAs for one network. The newer one counts.
        instances = self._network_lsas.setdefault(lsa_id, {})
        instances[advertiser] = lsa
        if lsa.flushed:
            del instances[advertiser]
        if not instances:
            del self._network_lsas[lsa_id]
            return NO_VERTEX
        body = max(instances.values(), key=lambda each: each.born).body
        assert isinstance(body, NetworkBody)
        prefix = prefix_of(lsa_id, body.mask)
        return Vertex(dict.fromkeys(body.routers, 0), ((prefix, 0),) if prefix else ())


_routers: WeakKeyDictionary[RouterBody, Vertex] = WeakKeyDictionary()  # shared by the routers of a simulation


def router_vertex(body: RouterBody) -> Vertex:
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
    virtual = only_virtual((link.type, link.id) for link in body.links)
    return _routers.setdefault(body, Vertex(edges, tuple(prefixes), body.flags, virtual))
