"""A virtual link: an interface of the backbone whose packets are routed across another area (§15)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.core.addresses import BACKBONE, NO_ADDRESS, Address, InterfaceAddress, RouterId, dotted
from router_agent.core.engine import ROUTED_TTL, Datagram, Link, NextHop
from router_agent.core.settings import InterfaceSettings, NetworkType
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_agent.protocols.ospf.graph import NO_VERTEX
from router_agent.protocols.ospf.interface import Interface
from router_agent.protocols.ospf.states import InterfaceEvent

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.neighbor import Neighbor


class VirtualLink(Interface):
    """The addresses of both ends follow the transit area's routes, so the neighbour goes by its router id."""

    is_virtual = True

    def __init__(self, transit: Area, far_end: RouterId, interface_id: int) -> None:
        settings = InterfaceSettings(f"virtual:{dotted(far_end)}", network=NetworkType.POINT_TO_POINT)
        super().__init__(transit.instance.areas[BACKBONE], settings, interface_id)
        self.transit, self._far_end = transit, far_end
        self._mark = far_end.to_bytes(4) + BACKBONE.to_bytes(4)  # as in the header of either version
        self._exit, self._far_address = "", NO_ADDRESS
        self._next_hops: tuple[NextHop, ...] = ()

    def carries(self, datagram: Datagram, arrived_in: Area) -> bool:
        """§8.2"""
        return arrived_in is self.transit and datagram.payload[4:12] == self._mark

    def sender_of(self, datagram: Datagram) -> Address:
        return Address(self._far_end)

    def envelope(self, destination: Address) -> tuple[str, Address, int]:
        return self._exit, self._far_address, ROUTED_TTL

    def next_hops_to(self, neighbor: Neighbor) -> tuple[NextHop, ...]:
        return self._next_hops

    def follow_transit_area(self) -> None:
        """It is up while the far end can be reached, and costs what that path costs. It has no MTU."""
        if (ends := self._ends()) is None:
            self.handle(InterfaceEvent.DOWN)
            return
        self._exit, self.address, self._far_address = ends
        self.primary = InterfaceAddress(self.address, self.address.family.bits)
        cost, next_hops = self.transit.tree.nearest([(self._far_end, 0)])
        link = Link(self.name, True, (self.primary,), mtu=0, cost=min(cost, MAX_LINK_METRIC))
        if (link, next_hops) != (self.link, self._next_hops):
            self.link, self._next_hops = link, next_hops
            for neighbor in self.neighbors.values():
                neighbor.local = self.primary
            self.instance.advertisements.area_changed(self.area)
        self.handle(InterfaceEvent.UP)

    def _ends(self) -> tuple[str, Address, Address] | None:
        """The link to send on, our address and the far end's."""
        transit, address = self.transit, self._find_far_address()
        if address is None:
            return None
        route = self.instance.table.paths.longest_match(address)
        _, towards_router = transit.tree.nearest([(self._far_end, 0)])
        for name, gateway, _ in (*(route.next_hops if route else ()), *towards_router):
            for interface in self.instance.interfaces.on(name):
                if interface.area is transit and interface.speaks:
                    facing = interface.source_for(gateway or address).address
                    local = transit.endpoint[1] if transit.endpoint else facing
                    return None if local.is_link_local else (name, local, address)
        return None

    def _find_far_address(self) -> Address | None:
        """One that the transit area has a route to: the far end advertises it, or a network of its does."""
        transit, vertices = self.transit, self.transit.graph.vertices
        if self._far_end not in transit.tree.distance or self._far_end not in vertices:
            return None
        near = (vertices.get(vertex, NO_VERTEX) for vertex in (self._far_end, *vertices[self._far_end].edges))
        prefixes = [prefix for vertex in near for prefix, _ in vertex.prefixes]
        addresses = self.instance.version.addresses_of(self._far_end, transit)
        return next((each for each in addresses if any(prefix.covers(each) for prefix in prefixes)), None)

    def _groups_of_link(self) -> frozenset[Address]:
        return frozenset()
