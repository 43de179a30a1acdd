"""Dijkstra over routers and subnets. To enter a subnet costs the interface's cost; to leave it is free."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping

from router_agent.engine import NextHop, Peer, Route
from router_agent.gossip.record import Record
from router_agent.ipv4 import Prefix


def shortest_paths(
    origin: str, records: Iterable[Record], interfaces: Mapping[Prefix, str], lost: Container[Peer]
) -> dict[Prefix, Route]:
    """The routes of router `origin` to what others have. `interfaces` names its way into each own subnet."""
    of_router: dict[str, list[Record]] = defaultdict(list)
    on_subnet: dict[Prefix, list[Record]] = defaultdict(list)
    for record in records:
        of_router[record.name].append(record)
        if record.is_attachment:
            on_subnet[record.address.prefix].append(record)

    distance = {origin: 0}
    first_hops: dict[str, set[NextHop]] = {origin: set()}
    routes: dict[Prefix, Route] = {}
    waiting = [(0, origin)]
    while waiting:
        so_far, router = heapq.heappop(waiting)
        if so_far > distance[router]:
            continue  # a shorter way was found since
        for record in of_router[router]:
            subnet, metric = record.address.prefix, so_far + record.cost
            known = routes.get(subnet)
            if router != origin and (known is None or metric <= known.metric):
                equal = known.next_hops if known and metric == known.metric else ()
                routes[subnet] = Route(subnet, metric, "gossip", tuple(sorted({*first_hops[router], *equal})))

            onward = so_far + max(1, record.cost)  # a free hop would make a loop as short as the path
            for far in on_subnet[subnet] if record.is_attachment else ():
                hops = first_hops[router]
                if router == origin:
                    peer = Peer(interfaces[subnet], far.address.address)
                    hops = set() if peer in lost else {NextHop(*peer)}
                if not hops or far.address == record.address:
                    continue
                if onward < distance.get(far.name, onward + 1):
                    distance[far.name], first_hops[far.name] = onward, set(hops)
                    heapq.heappush(waiting, (onward, far.name))
                elif onward == distance[far.name]:
                    first_hops[far.name] |= hops
    return routes
