"""Where traffic goes under the kernels' routes as they are at this instant."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from router_agent.core.addresses import Address
from router_agent.core.engine import Encapsulation, NextHop
from router_agent.simulation.kernel import prefixes_covering
from router_agent.simulation.node import Node
from router_agent.simulation.segment import Port


class Fate(StrEnum):
    DELIVERED = "delivered"
    DROPPED = "dropped"
    LOOPED = "looped"


class Journey(NamedTuple):
    routers: list[str]
    fate: Fate


class Passage(NamedTuple):
    """A packet's way from one router to the next that routes it: over a link, or through a whole tunnel."""

    links: tuple[tuple[Port, Port], ...]  # that it crosses, each as the sending and the receiving port
    fate: Fate  # if it is delivered, then to the last of those ports


def journeys(
    node: Node, address: Address, behind: tuple[str, ...] = (), routed_by: tuple[str, ...] = ()
) -> Iterator[Journey]:
    """Every way that a packet for `address` may go from `node`: equal-cost routes make several.

    A tunnel may lead back through routers that the packet has passed. That is no loop.
    """
    routers = [*behind, node.name]
    route, hops = node.kernel.lookup(prefixes_covering(address)) or (None, ())
    if node.name in routed_by:
        yield Journey(routers, Fate.LOOPED)
    elif node.is_on and (node.has(address) or (route and not hops and route.prefix in node.redistributed)):
        yield Journey(routers, Fate.DELIVERED)  # a redistributed discard route stands for the world outside
    elif not (node.is_on and hops):
        yield Journey(routers, Fate.DROPPED)
    else:
        for links, fate in [each for hop in hops for each in passages(node, hop, address)]:
            passed = routers + [far.node.name for _, far in links]
            if fate is Fate.DELIVERED:
                yield from journeys(links[-1][1].node, address, tuple(passed[:-1]), (*routed_by, node.name))
            else:
                yield Journey(passed, fate)


def passages(node: Node, hop: NextHop, address: Address) -> Iterator[Passage]:
    """Every way that a packet for `address` may go by one next hop."""
    if hop.encapsulation:
        yield from _through(hop.encapsulation, node, ())
    else:
        yield _over(node, hop, address, ())


def _over(node: Node, hop: NextHop, address: Address, links: tuple[tuple[Port, Port], ...]) -> Passage:
    """A wrapped packet that is routed into a tunnel again counts as lost."""
    port = node.ports.get(hop.interface)
    if port and (far := port.neighbor(hop.gateway or address)):
        return Passage((*links, (port, far)), Fate.DELIVERED)
    return Passage(links, Fate.DROPPED)


def _through(tunnel: Encapsulation, node: Node, links: tuple[tuple[Port, Port], ...]) -> Iterator[Passage]:
    _, hops = node.kernel.lookup(prefixes_covering(tunnel.remote)) or (None, ())
    if any(port.node is node for port, _ in links):
        yield Passage(links, Fate.LOOPED)
    elif node.is_on and links and node.has(tunnel.remote):
        yield _unwrapped(tunnel, node, links)
    elif not (node.is_on and hops):
        yield Passage(links, Fate.DROPPED)
    else:
        for step in (_over(node, hop, tunnel.remote, links) for hop in hops):
            if step.fate is Fate.DELIVERED:
                yield from _through(tunnel, step.links[-1][1].node, step.links)
            else:
                yield step


def _unwrapped(tunnel: Encapsulation, node: Node, links: tuple[tuple[Port, Port], ...]) -> Passage:
    end = node.kernel.tunnel_ends.get(tunnel.remote.family)
    is_addressed = end and end.address == tunnel.remote
    if not (
        end and is_addressed and tunnel.source in end.sources and links[-1][1].link.name in end.interfaces
    ):
        return Passage(links, Fate.DROPPED)
    if hop := end.forced_hops.get(tunnel.id):
        return _over(node, hop, tunnel.remote, links)
    return Passage(links, Fate.DELIVERED)
