"""What a router brings to a protocol with no areas, and the cheapest ways from it to a prefix."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network

import networkx as nx

from router_lab.expected.routes import Adjacency, Route


@dataclass(frozen=True, slots=True)
class Member:
    ways_out: Sequence[Adjacency]  # the routers that it may forward to, at the protocol's costs
    offers: Mapping[IPv4Network, int]  # with their metrics
    attached: Sequence[IPv4Network]  # it takes no route to these, or into them

    def takes(self, prefix: IPv4Network) -> bool:
        return prefix not in self.offers and not any(prefix.subnet_of(own) for own in self.attached)


def distances_to(prefix: IPv4Network, members: Mapping[str, Member], relays: Iterable[str]) -> dict[str, int]:
    """Each router's metric to the prefix, where only `relays` may reach it through another router."""
    graph: nx.MultiDiGraph[str | IPv4Network] = nx.MultiDiGraph()  # every edge points against the traffic
    graph.add_weighted_edges_from(
        (prefix, name, member.offers[prefix]) for name, member in members.items() if prefix in member.offers
    )
    graph.add_weighted_edges_from(
        (way.remote.node, name, way.cost) for name in relays for way in members[name].ways_out
    )
    found = nx.single_source_dijkstra_path_length(graph, prefix)
    return {name: int(distance) for name, distance in found.items() if isinstance(name, str)}


def route_by(member: Member, source: str, distances: Mapping[str, int]) -> Route | None:
    """The route through those of the member's neighbours that are nearest in all."""
    totals = {w.hop: w.cost + distances[w.remote.node] for w in member.ways_out if w.remote.node in distances}
    best = min(totals.values(), default=0)
    return (
        Route(source, best, frozenset(h for h, total in totals.items() if total == best)) if totals else None
    )
