"""What a router brings to a protocol with no areas, and the cheapest ways from it to a prefix."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network

import networkx as nx

from router_lab.analysis.routes import Adjacency, Route


@dataclass(frozen=True, slots=True)
class Member:
    ways_out: Sequence[Adjacency]  # the routers that it may forward to, at the protocol's costs
    offers: Mapping[IPv4Network, int]  # with their metrics
    attached: Sequence[IPv4Network]  # it takes no route to these, or into them

    def takes(self, prefix: IPv4Network) -> bool:
        return prefix not in self.offers and not any(prefix.subnet_of(own) for own in self.attached)


class Distances:
    """Each router's metric to a prefix. All share one graph, whose edges point against the traffic."""

    def __init__(self, members: Mapping[str, Member]) -> None:
        self._graph: nx.DiGraph[str | int] = nx.DiGraph()
        self._vertices: dict[IPv4Network, int] = {}  # numbers, which hash much faster than prefixes
        for name, member in members.items():
            for way in sorted(member.ways_out, key=lambda way: -way.cost):  # the cheapest stays
                self._graph.add_edge(way.remote.node, name, weight=way.cost)
            for prefix, metric in member.offers.items():
                self._graph.add_edge(
                    self._vertices.setdefault(prefix, len(self._vertices)), name, weight=metric
                )

    def to(self, prefix: IPv4Network, relays: Container[str]) -> dict[str, int]:
        """Only `relays` may reach it through another router."""
        vertex = self._vertices[prefix]

        def weight(start: str | int, end: str | int, edge: Mapping[str, int]) -> int | None:
            return edge["weight"] if start == vertex or end in relays else None

        found = nx.single_source_dijkstra_path_length(self._graph, vertex, weight=weight)
        return {name: int(distance) for name, distance in found.items() if isinstance(name, str)}


def route_by(member: Member, source: str, distances: Mapping[str, int]) -> Route | None:
    """The route through those of the member's neighbours that are nearest in all."""
    totals = {w.hop: w.cost + distances[w.remote.node] for w in member.ways_out if w.remote.node in distances}
    best = min(totals.values(), default=0)
    return (
        Route(source, best, frozenset(h for h, total in totals.items() if total == best)) if totals else None
    )
