"""What one interface adds to our router-LSA (§12.4.1), and the neighbours that routes may use through it.

A link is used only once both ends can forward. So a new adjacency is advertised at the highest cost at
first, which gives each end its routes and draws no traffic that has another way.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import Link, NextHop
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_agent.protocols.ospf.graph import NetworkId, network_vertex
from router_agent.protocols.ospf.lsa import LinkType
from router_agent.protocols.ospf.spf import FirstHop
from router_agent.protocols.ospf.states import InterfaceState, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.neighbor import Neighbor


class Edge(NamedTuple):
    """A link of ours to a router or to a transit network."""

    type: LinkType
    far_end: int  # a `RouterId` or a `NetworkId`
    cost: int
    local: Address
    interface_id: int
    far_interface_id: int = 0  # of a router


class Stub(NamedTuple):
    prefix: Prefix
    cost: int


def own_prefixes(interface: Interface) -> dict[Prefix, int]:
    """The destinations that the interface offers to others, with their costs."""
    link = interface.link
    if interface.state is InterfaceState.DOWN or interface.is_virtual:
        return {}
    if interface.speaks and interface.settings.network is NetworkType.POINT_TO_MULTIPOINT:  # §12.4.1.4
        prefixes = {own.prefix: interface_cost(link) for own in link.addresses if own.peer and own.prefixes}
        prefixes |= dict.fromkeys(map(Prefix.host, interface.routable_addresses), 0)
    else:
        prefixes = dict.fromkeys(link.prefixes, interface_cost(link))
    if (endpoint := interface.area.endpoint) and endpoint[0] is interface:
        prefixes[Prefix.host(endpoint[1])] = 0
    return prefixes


def interface_cost(link: Link) -> int:
    return 0 if link.loopback else min(max(link.cost, 1), MAX_LINK_METRIC)


def router_links(interface: Interface) -> Iterator[Edge | Stub]:
    stubs = own_prefixes(interface)
    if interface.is_broadcast:
        if interface.former_network and _is_handed_over(interface):
            interface.end_handover()
        cost = _transit_cost(interface)
        for network in _transit_networks(interface):
            yield Edge(LinkType.TRANSIT, network, cost, interface.address, interface.id)
            for prefix in (
                interface.instance.version.network_prefixes(interface) if cost < MAX_LINK_METRIC else ()
            ):
                stubs.pop(prefix, None)  # the designated router advertises it, at the right cost
    else:
        kind = LinkType.VIRTUAL if interface.is_virtual else LinkType.POINT_TO_POINT
        for n in interface.neighbors_from(NeighborState.FULL):
            yield Edge(kind, n.router_id, _cost_to(n), n.local.address, interface.id, n.interface_id)
    yield from map(Stub._make, stubs.items())


def first_hops(interface: Interface) -> Iterator[FirstHop]:
    """§16.1.1. Taken from the neighbours themselves, so one that is lost is out before any LSA says so."""
    if interface.is_broadcast:
        cost = _transit_cost(interface)
        for network in _transit_networks(interface):
            for neighbor in interface.neighbors_from(NeighborState.TWO_WAY):
                yield FirstHop(NextHop(*neighbor.peer), neighbor.router_id, network_vertex(network), cost)
    else:
        for neighbor in interface.neighbors_from(NeighborState.FULL):
            for hop in interface.next_hops_to(neighbor):
                yield FirstHop(hop, neighbor.router_id, None, _cost_to(neighbor), interface.is_virtual)


def _transit_networks(interface: Interface) -> list[NetworkId]:
    """The old network stays until the new one is whole, so a change of designated router breaks no path."""
    current = interface.network if interface.is_transit else 0
    return [network for network in dict.fromkeys((current, interface.former_network)) if network]


def _is_handed_over(interface: Interface) -> bool:
    graph, network = interface.area.graph, network_vertex(interface.network)
    members, neighbors = graph.edges(network), interface.neighbors_from(NeighborState.TWO_WAY)
    if not neighbors:
        return True  # there is nobody left to reach by either network
    return interface.instance.router_id in members and all(
        neighbor.router_id in members and network in graph.edges(neighbor.router_id) for neighbor in neighbors
    )


def _transit_cost(interface: Interface) -> int:
    return min(map(_cost_to, interface.neighbors.values()), default=MAX_LINK_METRIC)


def _cost_to(neighbor: Neighbor) -> int:
    interface = neighbor.interface
    if not neighbor.settled or interface.instance.lifecycle.is_leaving:  # RFC 6987 §2
        return MAX_LINK_METRIC
    own_cost = next((n.cost for n in interface.settings.neighbors if n.address == neighbor.address), None)
    return own_cost or interface_cost(interface.link)
