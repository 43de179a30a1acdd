"""An area's router-LSAs and network-LSAs as a directed graph (§2.1)."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Prefix, RouterId
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_agent.protocols.ospf.lsa import LinkType, Lsa

NetworkId: TypeAlias = int
"""Of a transit network: its designated router's address, or in version 3 its router id and interface id."""

VertexId: TypeAlias = int
"""A router's id, or a negative number for a transit network."""


def network_vertex(network: NetworkId) -> VertexId:
    return ~network


class Vertex(NamedTuple):
    edges: Mapping[VertexId, int]  # the least cost to each neighbouring vertex
    prefixes: tuple[tuple[Prefix, int], ...]
    flags: int = 0
    virtual: tuple[VertexId, ...] = ()  # the edges that are nothing but a virtual link


NO_VERTEX = Vertex({}, ())


def only_virtual(links: Iterable[tuple[int, VertexId]]) -> tuple[VertexId, ...]:
    """Of a router's links, each a type and a far end, the ends to which no point-to-point link leads too."""
    direct = {(kind, far) for kind, far in links if kind in (LinkType.VIRTUAL, LinkType.POINT_TO_POINT)}
    return tuple(far for _, far in direct if (LinkType.POINT_TO_POINT, far) not in direct)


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


class Graph(ABC):
    """Our own vertex comes straight from the interfaces, so our routes never wait for our LSA."""

    def __init__(self, root: RouterId) -> None:
        self.root = root
        self.vertices: dict[VertexId, Vertex] = {}

    def edges(self, vertex: VertexId) -> Mapping[VertexId, int]:
        return self.vertices.get(vertex, NO_VERTEX).edges

    @abstractmethod
    def learn(self, old: Lsa | None, new: Lsa) -> list[VertexChange]:
        """Take up an LSA of one of the version's `topology_types`."""

    def replace(self, vertex: VertexId, new: Vertex) -> VertexChange:
        old = self.vertices.pop(vertex, NO_VERTEX)
        if new is not NO_VERTEX:
            self.vertices[vertex] = new
        return VertexChange(vertex, old, new)
