"""Where traffic goes under the kernels' routes as they are at this instant."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.simulation.node import Node


class Fate(StrEnum):
    DELIVERED = "delivered"
    DROPPED = "dropped"
    LOOPED = "looped"


class Journey(NamedTuple):
    routers: list[str]
    fate: Fate


def journeys(node: Node, address: Address, behind: tuple[str, ...] = ()) -> Iterator[Journey]:
    """Every way that a packet for `address` may go from `node`: equal-cost routes make several."""
    routers = [*behind, node.name]
    route, hops = node.kernel.lookup(Prefix.covering(address)) or (None, ())
    if node.name in behind:
        yield Journey(routers, Fate.LOOPED)
    elif node.is_on and (node.has(address) or (route and not hops and route.prefix in node.redistributed)):
        yield Journey(routers, Fate.DELIVERED)  # a redistributed discard route stands for the world outside
    elif not (node.is_on and hops):
        yield Journey(routers, Fate.DROPPED)
    else:
        for hop in hops:
            if far := node.ports[hop.interface].neighbor(hop.gateway or address):
                yield from journeys(far.node, address, tuple(routers))
            else:
                yield Journey(routers, Fate.DROPPED)
