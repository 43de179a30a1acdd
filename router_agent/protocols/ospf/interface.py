"""An interface, and the actions of its state machine (§9)."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from router_agent.core.addresses import NO_ADDRESS, Address, InterfaceAddress, mask_of
from router_agent.core.engine import Link, Listen
from router_agent.core.links import absent
from router_agent.core.settings import InterfaceSettings, NetworkType
from router_agent.protocols.ospf.constants import ALL_D_ROUTERS, ALL_SPF_ROUTERS
from router_agent.protocols.ospf.election import Candidate, elect
from router_agent.protocols.ospf.hello import send_hello
from router_agent.protocols.ospf.lsa import LsaType
from router_agent.protocols.ospf.lsdb import Database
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

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.neighbor import Neighbor

_HANDOVER_TIME = 1.0  # seconds, at most, for which the link to a former designated router is advertised

_GROUPS = {  # the multicast groups of each state in which packets are sent and received
    InterfaceState.WAITING: {ALL_SPF_ROUTERS},
    InterfaceState.POINT_TO_POINT: {ALL_SPF_ROUTERS},
    InterfaceState.DR_OTHER: {ALL_SPF_ROUTERS},
    InterfaceState.BACKUP: {ALL_SPF_ROUTERS, ALL_D_ROUTERS},
    InterfaceState.DR: {ALL_SPF_ROUTERS, ALL_D_ROUTERS},
}


class Interface:
    def __init__(self, area: Area, settings: InterfaceSettings) -> None:
        self.instance = area.instance
        self.area = area
        self.name = settings.name
        self.settings = settings
        self.link = absent(settings.name)
        self.state = InterfaceState.DOWN
        self.primary: InterfaceAddress | None = None  # on a broadcast network, the only one that speaks
        self.address = NO_ADDRESS  # the primary one
        self.mask = 0
        self.dr = NO_ADDRESS
        self.bdr = NO_ADDRESS
        self.former_dr = NO_ADDRESS  # while the network is being handed over to a new one
        self.neighbors: dict[Address, Neighbor] = {}  # by address
        self.non_neighbor_limit = RateLimit()
        self.transmitter = Transmitter(self)
        self.database = Database(self.instance, [self])
        self.scopes = {LsaType.OPAQUE_LINK.value: self.database, **area.scopes}  # by type of LSA
        self._wait = self.instance.clock.timer(lambda: self.handle(InterfaceEvent.WAIT_TIMER))
        self._handover = self.instance.clock.timer(self.end_handover)

    @property
    def is_broadcast(self) -> bool:
        return self.settings.network is NetworkType.BROADCAST

    @property
    def is_point_to_point(self) -> bool:
        return self.settings.network is NetworkType.POINT_TO_POINT

    @property
    def speaks(self) -> bool:
        return self.state in _GROUPS

    @property
    def priority(self) -> int:
        return 0 if self.instance.lifecycle.has_resigned else self.settings.priority

    @property
    def is_transit(self) -> bool:
        """Whether the network has a designated router that we are in step with (§12.4.1.2)."""
        full = [neighbor.address for neighbor in self.neighbors_from(NeighborState.FULL)]
        return bool(full) if self.state is InterfaceState.DR else self.dr in full

    def neighbors_from(self, state: NeighborState) -> list[Neighbor]:
        return [neighbor for neighbor in self.neighbors.values() if neighbor.state >= state]

    @property
    def sources(self) -> list[InterfaceAddress]:
        """The addresses to multicast from. A point-to-point link tries all, until it has a neighbour."""
        if self.is_point_to_point and self.neighbors:
            return list(dict.fromkeys(neighbor.local for neighbor in self.neighbors.values()))
        return [self.primary] if self.is_broadcast and self.primary else self.link.sources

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
        self.settings, self.link = settings, link
        self.primary = next(iter(link.sources), None)
        if self.primary:
            self.address, self.mask = self.primary.address, mask_of(self.primary.own_length)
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
        if self.former_dr:
            self.former_dr = NO_ADDRESS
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
        elif self.settings.passive:
            self._enter(InterfaceState.PASSIVE)
        elif not self.is_broadcast:
            self._enter(InterfaceState.POINT_TO_POINT)
        elif self.priority == 0:
            self._enter(InterfaceState.DR_OTHER)
        else:
            self._enter(InterfaceState.WAITING)
            self._wait.start(self.instance.config.ospf.dead_interval)
        self.transmitter.trigger_hello()

    def _elect(self) -> None:
        neighbors = self.neighbors_from(NeighborState.TWO_WAY)
        dr, bdr = elect(
            Candidate(self.priority, self.instance.router_id, self.address, self.dr, self.bdr),
            [Candidate(n.priority, n.router_id, n.address, n.dr, n.bdr) for n in neighbors],
        )
        if (dr, bdr) == (self.dr, self.bdr) and self.state is not InterfaceState.WAITING:
            return
        if dr != self.dr and self.dr in self.area.transit_networks and neighbors:
            self.former_dr = self.dr
            self._handover.start(_HANDOVER_TIME)
        self.dr, self.bdr = dr, bdr
        self._wait.stop()
        roles = {bdr: InterfaceState.BACKUP, dr: InterfaceState.DR}
        self._enter(roles.get(self.address, InterfaceState.DR_OTHER))
        self.transmitter.trigger_hello()
        for neighbor in neighbors:
            neighbor.review_adjacency()

    def _reset(self) -> None:
        self._enter(InterfaceState.DOWN)
        for neighbor in list(self.neighbors.values()):
            neighbor.handle(NeighborEvent.KILL)
        self.dr = self.bdr = self.former_dr = NO_ADDRESS
        self._wait.stop()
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
        interfaces = self.instance.interfaces.on(self.name)
        return frozenset(group for interface in interfaces for group in _GROUPS.get(interface.state, ()))


def _identity(settings: InterfaceSettings, link: Link) -> tuple[object, ...]:
    """What cannot change without the interface starting afresh."""
    return (
        link.up,
        link.loopback,
        link.sources[:1] if settings.network is NetworkType.BROADCAST else bool(link.addresses),
        settings.link_active,
        settings.network,
        settings.passive,
    )
