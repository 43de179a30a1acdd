"""An interface, and the actions of its state machine (§9)."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from router_agent.core.addresses import NO_ADDRESS, Address, InterfaceAddress
from router_agent.core.engine import Datagram, Link, Listen, NextHop
from router_agent.core.links import absent
from router_agent.core.settings import InterfaceSettings, NetworkType
from router_agent.protocols.ospf.election import Candidate, elect
from router_agent.protocols.ospf.hello import send_hello
from router_agent.protocols.ospf.lsa import Lsa, Scope
from router_agent.protocols.ospf.lsdb import Database, Scopes
from router_agent.protocols.ospf.reception import RateLimit
from router_agent.protocols.ospf.states import (
    INTERFACE_MACHINE,
    InterfaceAction,
    InterfaceEvent,
    InterfaceState,
    NeighborEvent,
    NeighborState,
)
from router_agent.protocols.ospf.transmission import Transmitter
from router_agent.protocols.ospf.waiting import Wait

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.graph import NetworkId
    from router_agent.protocols.ospf.neighbor import Neighbor

_HANDOVER_TIME = 1.0  # seconds, at most, for which the link to a former designated router is advertised

_GROUPS = {  # the states in which packets pass, and whether those for the designated routers are received
    InterfaceState.WAITING: False,
    InterfaceState.POINT_TO_POINT: False,
    InterfaceState.DR_OTHER: False,
    InterfaceState.BACKUP: True,
    InterfaceState.DR: True,
}


class Interface:
    is_virtual = False
    settings: InterfaceSettings
    link: Link

    def __init__(self, area: Area, settings: InterfaceSettings, interface_id: int) -> None:
        self.id = interface_id  # tells it from the router's others (RFC 5340 §4.1.2)
        self.instance = area.instance
        self.area = area
        self.name = settings.name
        self._take(settings, absent(settings.name))
        self.state = InterfaceState.DOWN
        self.primary: InterfaceAddress | None = None  # on a broadcast network, the only one that speaks
        self.address = NO_ADDRESS  # the primary one
        self.mask = 0
        self.election_id = NO_ADDRESS  # how `dr` and `bdr` name this router
        self.dr = NO_ADDRESS
        self.bdr = NO_ADDRESS
        self.network: NetworkId = 0  # follows the designated router
        self.former_network: NetworkId = 0  # while it is being handed over to a new one
        self.neighbors: dict[Address, Neighbor] = {}  # by address
        self.non_neighbor_limit = RateLimit()
        self.transmitter = Transmitter(self)
        self.database = Database(self.instance, [self], self._link_lsa_changed)
        databases = {Scope.LINK: self.database, **area.databases}
        if self.is_virtual:  # the transit area floods these (§15)
            del databases[Scope.AS]
        self.scopes = Scopes(databases, self.instance.version.scope)
        self.wait = Wait(self)
        self._handover = self.instance.clock.timer(self.end_handover)

    def _take(self, settings: InterfaceSettings, link: Link) -> None:
        self.settings, self.link = settings, link
        self.is_broadcast = settings.network is NetworkType.BROADCAST
        self.is_point_to_point = settings.network is NetworkType.POINT_TO_POINT

    @property
    def speaks(self) -> bool:
        return self.state in _GROUPS

    @property
    def priority(self) -> int:
        return 0 if self.instance.lifecycle.has_resigned else self.settings.priority

    @property
    def is_transit(self) -> bool:
        """Whether the network has a designated router that we are in step with (§12.4.1.2)."""
        full = [neighbor.election_id for neighbor in self.neighbors_from(NeighborState.FULL)]
        return bool(full) if self.state is InterfaceState.DR else self.dr in full

    def neighbors_from(self, state: NeighborState) -> list[Neighbor]:
        return [neighbor for neighbor in self.neighbors.values() if neighbor.state >= state]

    @property
    def sources(self) -> list[InterfaceAddress]:
        """The addresses to multicast from. A point-to-point link tries all, until it has a neighbour."""
        if self.is_point_to_point and self.neighbors:
            return list({neighbor.local: None for neighbor in self.neighbors.values()})
        return [self.primary] if self.is_broadcast and self.primary else self.link.sources

    @property
    def routable_addresses(self) -> list[Address]:
        """Those at which other routers can reach this one."""
        is_up = self.state is not InterfaceState.DOWN and not self.is_virtual
        return [own.address for own in self.link.addresses if is_up and own.prefixes]

    def sender_of(self, datagram: Datagram) -> Address:
        """The address by which the sender is known."""
        return datagram.source

    def envelope(self, destination: Address) -> tuple[str, Address, int]:
        """The link, the destination and the TTL of a packet."""
        return self.name, self.instance.version.all_spf_routers if self.is_point_to_point else destination, 1

    def next_hops_to(self, neighbor: Neighbor) -> tuple[NextHop, ...]:
        return (NextHop(*neighbor.peer),)

    def source_for(self, destination: Address) -> InterfaceAddress:
        if self.is_broadcast and self.primary:
            return self.primary
        neighbor = self.neighbors.get(destination)
        return neighbor.local if neighbor else self.link.source_for(destination)

    def update(self, settings: InterfaceSettings, link: Link) -> None:
        """Follow the settings and the kernel. Only a change to what hellos agree on ends adjacencies."""
        cut_off = [n for n in self.neighbors.values() if not self._still_faces(n, link)]
        if cut_off and link.up:  # or they would forward to the old address for a dead interval
            send_hello(self, one_way=True, sources={neighbor.local for neighbor in cut_off})
        if _identity(settings, link) != _identity(self.settings, self.link):
            self.handle(InterfaceEvent.DOWN)
        reelect = settings.priority != self.settings.priority
        has_changed = settings != self.settings or link.sources != self.link.sources
        self._take(settings, link)
        self.primary = next(iter(link.sources), None)
        if self.primary:
            version = self.instance.version
            self.address, self.mask = self.primary.address, version.mask(self.primary)
            self.election_id = version.election_id(self.address, self.instance.router_id)
        if link.up and link.addresses and settings.link_active:
            self.handle(InterfaceEvent.UP)
        for neighbor in list(self.neighbors.values()):
            if neighbor in cut_off or not self.admits(neighbor.address):
                neighbor.handle(NeighborEvent.KILL)
        if reelect:
            self.handle(InterfaceEvent.NEIGHBOR_CHANGE)
        if has_changed:
            self.transmitter.trigger_hello()
        self.instance.advertisements.area_changed(self.area)

    def admits(self, address: Address) -> bool:
        """Where neighbours are listed, nobody else is one."""
        listed = self.settings.neighbors
        return not listed or any(neighbor.address == address for neighbor in listed)

    def handle(self, event: InterfaceEvent) -> None:
        """Run the state machine (§9.3)."""
        match INTERFACE_MACHINE.get((self.state, event)):
            case InterfaceAction.START:
                self._start()
            case InterfaceAction.ELECT:
                self._elect()
            case InterfaceAction.RESET:
                self._reset()

    def end_handover(self) -> None:
        if self.former_network:
            self.former_network = 0
            self.instance.advertisements.area_changed(self.area)

    def _link_lsa_changed(self, old: Lsa | None, new: Lsa) -> None:
        if self.state is InterfaceState.DR:  # it passes on the prefixes of the link
            self.instance.advertisements.area_changed(self.area)

    def _still_faces(self, neighbor: Neighbor, link: Link) -> bool:
        """Whether hellos can go on coming from the address that a neighbour knows us by."""
        if self.is_point_to_point:
            return neighbor.local in link.addresses
        if self.is_broadcast:
            return neighbor.local in link.sources[:1]
        return link.is_on_link(neighbor.address) and neighbor.local == link.source_for(neighbor.address)

    def _start(self) -> None:
        if self.link.loopback:
            self._enter(InterfaceState.LOOPBACK)
        elif self.settings.passive or not self.primary:  # IPv6 speaks only from a link-local address
            self._enter(InterfaceState.PASSIVE)
        elif not self.is_broadcast:
            self._enter(InterfaceState.POINT_TO_POINT)
        elif self.priority == 0:
            self._enter(InterfaceState.DR_OTHER)
        else:
            self._enter(InterfaceState.WAITING)
            self.wait.start()
        self.transmitter.trigger_hello()

    def _elect(self) -> None:
        neighbors = self.neighbors_from(NeighborState.TWO_WAY)
        self.wait.stop(neighbors)
        dr, bdr = elect(
            Candidate(self.priority, self.instance.router_id, self.election_id, self.dr, self.bdr),
            [Candidate(n.priority, n.router_id, n.election_id, n.dr, n.bdr) for n in neighbors],
        )
        if (dr, bdr) == (self.dr, self.bdr) and self.state is not InterfaceState.WAITING:
            return
        if dr != self.dr and self.network in self.area.transit_networks and neighbors:
            self.former_network = self.network
            self._handover.start(_HANDOVER_TIME)
        self.dr, self.bdr = dr, bdr
        interface_id = next((n.interface_id for n in neighbors if n.election_id == dr), self.id)
        self.network = self.instance.version.network_id(dr, interface_id) if dr else 0
        roles = {bdr: InterfaceState.BACKUP, dr: InterfaceState.DR}
        self._enter(roles.get(self.election_id, InterfaceState.DR_OTHER))
        self.transmitter.trigger_hello()
        for neighbor in neighbors:
            neighbor.review_adjacency()

    def _reset(self) -> None:
        self._enter(InterfaceState.DOWN)
        for neighbor in list(self.neighbors.values()):
            neighbor.handle(NeighborEvent.KILL)
        self.dr = self.bdr = NO_ADDRESS
        self.network = self.former_network = 0
        self.wait.stop()
        self.transmitter.clear()
        self.instance.refusals.forget(self.name)

    def _enter(self, state: InterfaceState) -> None:
        before = self._groups_of_link()
        if state is not self.state:
            self.instance.notice(logging.INFO, f"interface {self.name}: {self.state} -> {state}")
        self.state = state
        if (groups := self._groups_of_link()) != before:
            self.instance.emit(Listen(self.name, groups or None))
        self.instance.advertisements.area_changed(self.area)

    def _groups_of_link(self) -> frozenset[Address]:
        version = self.instance.version
        roles = {_GROUPS[each.state] for each in self.instance.interfaces.on(self.name) if each.speaks}
        return frozenset([version.all_spf_routers] * bool(roles) + [version.all_d_routers] * any(roles))


def _identity(settings: InterfaceSettings, link: Link) -> tuple[object, ...]:
    """What cannot change without the interface starting afresh."""
    return (
        link.up,
        link.loopback,
        link.sources[:1] if settings.network is NetworkType.BROADCAST else bool(link.sources),
        bool(link.addresses),
        settings.link_active,
        settings.network,
        settings.passive,
    )
