"""Finds the destinations for which the nodes' routes lead round in a circle."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from router_lab.analysis.paths import HasHops, Tracer
from router_lab.topology.families import Address, Network, is_within
from router_lab.topology.values import NOT_UNICAST


class Loop(NamedTuple):
    prefix: Network
    address: Address  # in the prefix, and in no longer one that any node has a route to
    nodes: list[str]  # the first is the last too


def loops(
    tracer: Tracer,
    routers: Collection[str],
    prefixes: Iterable[Network],
    route_to: Callable[[str, Address], HasHops | None],
    holders: Callable[[Address], Collection[str]],
) -> Iterator[Loop]:
    """Every next hop of every router is followed, so a loop on one of several equal paths is found too."""
    for prefix, address in _samples(set(prefixes)):
        graph: TopologicalSorter[str] = TopologicalSorter()
        arrived = holders(address)
        for name in routers:
            route = None if name in arrived else route_to(name, address)
            for hop in route.hops if route else ():
                if far := tracer.neighbor(name, hop, address):
                    graph.add(far.node, name)
        try:
            graph.prepare()
        except CycleError as error:
            cycle = error.args[1][:-1]
            first = cycle.index(min(cycle))
            yield Loop(prefix, address, [*cycle[first:], *cycle[: first + 1]])


def _samples(prefixes: set[Network]) -> Iterator[tuple[Network, Address]]:
    """For each prefix, an address for which it is the longest match. All such addresses go the same way."""
    reserved = [block for block in NOT_UNICAST if any(block.version == each.version for each in prefixes)]
    # A prefix comes right before those inside it.
    ordered = sorted({*prefixes, *reserved}, key=lambda each: (int(each.network_address), each.prefixlen))
    for index, prefix in enumerate(ordered):
        if any(is_within(prefix, block) for block in reserved):
            continue
        free, last = int(prefix.network_address), int(prefix.broadcast_address)
        for later in range(index + 1, len(ordered)):
            if int(ordered[later].network_address) > min(free, last):
                break
            free = max(free, int(ordered[later].broadcast_address) + 1)
        if free <= last:
            yield prefix, type(prefix.network_address)(free)
