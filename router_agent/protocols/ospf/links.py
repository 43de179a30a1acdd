"""What one interface adds to our router-LSA (§12.4.1), and the neighbours that routes may use through it.

A link is used only once both ends can forward. So a new adjacency is advertised at the highest cost at
first, which gives each end its routes and draws no traffic that has another way.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from router_agent.core.addresses import NO_ADDRESS, Address, Prefix, mask_of
from router_agent.core.engine import Link, NextHop
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_agent.protocols.ospf.graph import network_vertex
from router_agent.protocols.ospf.lsa import LinkType, RouterLink
from router_agent.protocols.ospf.spf import FirstHop
from router_agent.protocols.ospf.states import InterfaceState, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.neighbor import Neighbor


def own_prefixes(interface: Interface) -> dict[Prefix, int]:
    """The destinations that the interface offers to others, with their costs."""
    link = interface.link
    if interface.state is InterfaceState.DOWN:
        return {}
    is_multipoint = interface.speaks and interface.settings.network is NetworkType.POINT_TO_MULTIPOINT
    if is_multipoint:  # §12.4.1.4
        peers = {own.prefix: interface_cost(link) for own in link.addresses if own.peer}
        return peers | {own.host: 0 for own in link.addresses}
    return dict.fromkeys(link.prefixes, interface_cost(link))


def interface_cost(link: Link) -> int:
    return 0 if link.loopback else min(max(link.cost, 1), MAX_LINK_METRIC)


def router_links(interface: Interface) -> Iterator[RouterLink]:
    stubs = own_prefixes(interface)
    if interface.is_broadcast:
        if interface.former_dr and _is_handed_over(interface):
            interface.end_handover()
        cost = _transit_cost(interface)
        for dr in _transit_networks(interface):
            yield RouterLink(LinkType.TRANSIT, dr, interface.address, cost)
            own = interface.source_for(dr)
            if cost < MAX_LINK_METRIC and own.own_length < 32:
                stubs.pop(own.prefix, None)  # the network-LSA advertises it, at the right cost
    else:
        for neighbor in interface.neighbors_from(NeighborState.FULL):
            local = neighbor.local.address
            yield RouterLink(LinkType.POINT_TO_POINT, neighbor.router_id, local, _cost_to(neighbor))
    for prefix, cost in stubs.items():
        yield RouterLink(LinkType.STUB, prefix.network, mask_of(prefix.length), cost)


def first_hops(interface: Interface) -> Iterator[FirstHop]:
    """§16.1.1. Taken from the neighbours themselves, so one that is lost is out before any LSA says so."""
    if interface.is_broadcast:
        cost = _transit_cost(interface)
        for dr in _transit_networks(interface):
            for neighbor in interface.neighbors_from(NeighborState.TWO_WAY):
                yield FirstHop(NextHop(*neighbor.peer), neighbor.router_id, network_vertex(dr), cost)
    else:
        for neighbor in interface.neighbors_from(NeighborState.FULL):
            yield FirstHop(NextHop(*neighbor.peer), neighbor.router_id, None, _cost_to(neighbor))


def _transit_networks(interface: Interface) -> list[Address]:
    """The old network stays until the new one is whole, so a change of designated router breaks no path."""
    current = interface.dr if interface.is_transit else NO_ADDRESS
    return [dr for dr in dict.fromkeys((current, interface.former_dr)) if dr]


def _is_handed_over(interface: Interface) -> bool:
    graph, network = interface.area.graph, network_vertex(interface.dr)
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
