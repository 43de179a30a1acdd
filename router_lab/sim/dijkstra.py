"""Dijkstra's algorithm as it is done on a blackboard, with a row of the table for each router settled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from router_agent.protocols.link_state import Graph as Area
from router_lab.analysis import Expected
from router_lab.sim.record import Candidate, DijkstraRow

Graph: TypeAlias = Mapping[str, Mapping[str, int]]
"""Each router's neighbours, with the cost of sending to them."""


def router_graph(area: Area, names: Mapping[str, str]) -> Graph:
    """The routers of a link-state database, which `names` has by their ids there.

    A subnet is no vertex here: it joins each of its routers to every other. Of parallel links, the cheapest
    counts.
    """
    graph: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for near in (vertex for vertex in area.edges if vertex.kind == "router"):
        costs = graph[names[near.id]]
        for end, cost in area.edges[near].items():
            for far in [end] if end.kind == "router" else area.edges[end].keys() - {near}:
                costs[names[far.id]] = min(cost, costs.get(names[far.id], cost))
    return dict(graph)


def dijkstra_rows(graph: Graph, source: str, expected: Expected) -> Iterator[DijkstraRow]:
    """Of equally near routers, the topology's first is settled first. `expected` only names the links."""
    routers = list(expected.plan.nodes)
    place = {name: index for index, name in enumerate(routers)}
    next_hops: dict[str, set[str]] = {}  # of the settled routers
    candidates = {source: Candidate(0, ())}
    while candidates:
        nearest = min(candidates, key=lambda name: (candidates[name].distance, place[name]))
        best = candidates.pop(nearest)
        next_hops[nearest] = {hop for before in best.previous for hop in next_hops[before] or {nearest}}
        for neighbor, cost in graph.get(nearest, {}).items():
            if neighbor in next_hops:
                continue
            distance, known = best.distance + cost, candidates.get(neighbor)
            if known is None or distance < known.distance:
                candidates[neighbor] = Candidate(distance, (nearest,))
            elif distance == known.distance:
                candidates[neighbor] = Candidate(distance, (*known.previous, nearest))
        yield DijkstraRow(
            nearest,
            best.distance,
            best.previous,
            tuple(
                way.local.link
                for before in best.previous
                for way in expected.adjacencies(before)
                if (way.remote.node, way.cost) == (nearest, graph[before][nearest])
            ),
            tuple(sorted(next_hops[nearest], key=place.__getitem__)),
            {name: candidates[name] for name in routers if name in candidates},
        )
