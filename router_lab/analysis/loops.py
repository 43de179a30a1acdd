"""Finds the destinations for which the nodes' routes lead round in a circle."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

import networkx as nx

from router_lab.analysis.paths import HasHops, Tracer
from router_lab.topology.schema import NOT_UNICAST


class Loop(NamedTuple):
    prefix: IPv4Network
    address: IPv4Address  # in the prefix, and in no longer one that any node has a route to
    nodes: list[str]  # the first is the last too


def loops(
    tracer: Tracer,
    routers: Collection[str],
    prefixes: Iterable[IPv4Network],
    route_to: Callable[[str, IPv4Address], HasHops | None],
    holders: Callable[[IPv4Address], Collection[str]],
) -> Iterator[Loop]:
    """Every next hop of every router is followed, so a loop on one of several equal paths is found too."""
    for prefix, address in _samples({*prefixes, *NOT_UNICAST}):
        graph: nx.DiGraph[str] = nx.DiGraph()
        arrived = holders(address)
        for name in routers:
            route = None if name in arrived else route_to(name, address)
            onward = (tracer.neighbor(name, hop, address) for hop in (route.hops if route else ()))
            graph.add_edges_from((name, far.node) for far in onward if far)
        if cycle := next(nx.simple_cycles(graph), None):
            first = cycle.index(min(cycle))
            yield Loop(prefix, address, [*cycle[first:], *cycle[: first + 1]])


def _samples(prefixes: set[IPv4Network]) -> Iterator[tuple[IPv4Network, IPv4Address]]:
    """For each prefix, an address for which it is the longest match. All such addresses go the same way."""
    ordered = sorted(prefixes)  # a prefix comes right before those inside it
    for index, prefix in enumerate(ordered):
        if any(prefix.subnet_of(block) for block in NOT_UNICAST):
            continue
        free, last = int(prefix.network_address), int(prefix.broadcast_address)
        for later in range(index + 1, len(ordered)):
            if int(ordered[later].network_address) > min(free, last):
                break
            free = max(free, int(ordered[later].broadcast_address) + 1)
        if free <= last:
            yield prefix, IPv4Address(free)
