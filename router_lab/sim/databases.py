"""A link-state router's database as the graph of a textbook: routers, and the costs between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import permutations

from router_agent.core.addresses import Prefix, dotted
from router_agent.core.settings import Config
from router_agent.protocols.gossip import GossipEngine
from router_agent.protocols.gossip.record import Record
from router_agent.protocols.ospf import OspfEngine
from router_lab.sim.dijkstra import Graph, graph_of


def ospf_graphs(engine: OspfEngine, routers: Mapping[str, Config]) -> Iterator[tuple[str, Graph]]:
    """Each area's. A switch is no vertex here: it joins each of its routers to every other."""
    names: dict[int, str] = {config.router_id: name for name, config in routers.items()}
    for area_id, area in sorted(engine.instance.areas.items()) if engine.instance else ():
        edges = {  # a link counts only if both of its ends advertise it (RFC 2328 §16.1, 2b)
            near: {far: cost for far, cost in vertex.edges.items() if near in area.graph.edges(far)}
            for near, vertex in area.graph.vertices.items()
        }
        links = (
            (names[near], names[far], cost)
            for near in edges.keys() & names
            for vertex, cost in edges[near].items()
            for far in ([vertex] if vertex in names else edges[vertex])
        )
        yield dotted(area_id), graph_of(links)


def gossip_graph(engine: GossipEngine, routers: Mapping[str, Config]) -> Graph:
    """Routers with addresses in one subnet are adjacent."""
    names = {config.name: name for name, config in routers.items()}
    on_subnet: defaultdict[Prefix, list[Record]] = defaultdict(list)
    for record in engine.known.records.values():
        if record.is_live and record.is_attachment:
            on_subnet[record.address.prefix].append(record)
    pairs = (pair for records in on_subnet.values() for pair in permutations(records, 2))
    return graph_of((names[near.name], names[far.name], near.cost) for near, far in pairs)
