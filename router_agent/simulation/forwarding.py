"""Where traffic goes under the routers' tables as they are at this instant."""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from router_agent.core.addresses import Address
from router_agent.core.engine import NextHop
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
    route = node.route_to(address)
    if node.name in behind:
        yield Journey(routers, Fate.LOOPED)
    elif node.process is None:
        yield Journey(routers, Fate.DROPPED)
    elif node.has(address) or (route is None and any(p.covers(address) for p in node.redistributed)):
        yield Journey(routers, Fate.DELIVERED)
    else:
        # Like Linux, pass over next hops that have no carrier, and fall back on the backup.
        choices = [route.next_hops, (route.backup,) if route.backup else ()] if route else []
        live = ([hop for hop in hops if node.ports[hop.interface].has_carrier] for hops in choices)
        for far_end in [_cross(node, hop, address) for hop in next(filter(None, live), [])] or [None]:
            if far_end is None:
                yield Journey(routers, Fate.DROPPED)
            else:
                yield from journeys(far_end, address, tuple(routers))


def _cross(node: Node, hop: NextHop, address: Address) -> Node | None:
    port = node.ports[hop.interface]
    reached = port.segment.reach(port) if port.segment else []
    return next((other.node for other in reached if other.has(hop.gateway or address)), None)
