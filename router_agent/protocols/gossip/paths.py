"""Dijkstra over routers and subnets. To enter a subnet costs the interface's cost; to leave it is free."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import NextHop, Route
from router_agent.core.redistribution import is_destination, joint_tag
from router_agent.protocols.gossip.record import Record


class Topology:
    """Who is adjacent to whom, by the live records."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.of_router: dict[str, list[Record]] = defaultdict(list)
        self.on_subnet: dict[Prefix, list[Record]] = defaultdict(list)
        self.owners: dict[Address, list[Record]] = defaultdict(list)
        self._links: dict[str, list[Address]] = defaultdict(list)
        for record in records:
            self.of_router[record.name].append(record)
            if record.is_attachment:
                self.on_subnet[record.address.prefix].append(record)
            if record.is_own_address:
                self.owners[record.address.address].append(record)
            elif record.is_link:
                self._links[record.name].append(record.address.address)

    def far_ends(self, record: Record) -> list[Record]:
        """The addresses of other routers that a record leads to. A link counts only if both ends name it."""
        if record.is_link:
            return [far for far in self.owners[record.address.address] if self._names(far.name, record.name)]
        others = self.on_subnet[record.address.prefix] if record.is_attachment else ()
        return [far for far in others if far.name != record.name and far.address != record.address]

    def _names(self, router: str, other: str) -> bool:
        return any(owner.name == other for address in self._links[router] for owner in self.owners[address])


def shortest_paths(
    origin: str, topology: Topology, next_hops: Callable[[Record, Record], set[NextHop]]
) -> dict[Prefix, Route]:
    """The routes of router `origin` to what others have. `next_hops` gives its next hops to a far end."""
    distance = {origin: 0}
    first_hops: dict[str, set[NextHop]] = {origin: set()}
    routes: dict[Prefix, Route] = {}
    waiting = [(0, origin)]
    while waiting:
        so_far, router = heapq.heappop(waiting)
        if so_far > distance[router]:
            continue  # a shorter path was found since
        for record in topology.of_router[router]:
            subnet, metric = record.address.prefix, so_far + record.interface_cost
            known = routes.get(subnet)
            is_offer = router != origin and not record.is_link and is_destination(subnet)
            if is_offer and (known is None or metric <= known.metric):
                hops, tag = first_hops[router], record.tag
                if known and metric == known.metric:
                    hops, tag = hops.union(known.next_hops), joint_tag((tag, known.tag))
                routes[subnet] = Route(subnet, metric, "gossip", tuple(sorted(hops)), tag=tag)

            onward = so_far + max(1, record.interface_cost)  # a free hop would make loops cost nothing
            for far in topology.far_ends(record):
                hops = next_hops(record, far) if router == origin else first_hops[router]
                if not hops:
                    continue
                if onward < distance.get(far.name, onward + 1):
                    distance[far.name], first_hops[far.name] = onward, set(hops)
                    heapq.heappush(waiting, (onward, far.name))
                elif onward == distance[far.name]:
                    first_hops[far.name] |= hops
    return routes
