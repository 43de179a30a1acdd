"""A neighbouring router, and the actions of its state machine (§10)."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from router_agent.core.addresses import NO_ADDRESS, Address, RouterId, dotted
from router_agent.core.engine import Peer, Watch
from router_agent.protocols.ospf.constants import ORDER_ROUND
from router_agent.protocols.ospf.exchange import Exchange
from router_agent.protocols.ospf.reception import RateLimit
from router_agent.protocols.ospf.retransmission import RetransmissionList
from router_agent.protocols.ospf.states import NEIGHBOR_MACHINE, InterfaceEvent, NeighborEvent, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface


class Neighbor:
    def __init__(
        self, interface: Interface, address: Address, router_id: RouterId, interface_id: int
    ) -> None:
        self.instance = interface.instance
        self.interface = interface
        self.address = address
        self.router_id = router_id
        self.interface_id = interface_id  # its own number for the link; 0 in version 2
        self.election_id = self.instance.version.election_id(address, router_id)
        self.peer = Peer(interface.name, address)
        self.local = interface.source_for(address)  # our address, for as long as it is a neighbour
        self.state = NeighborState.DOWN
        self.confirmed_at = self.instance.clock.now  # when it was first heard, or last listed us in a hello
        self.priority = 0
        self.dr = NO_ADDRESS  # as its hellos declare them
        self.bdr = NO_ADDRESS
        self.crypto_sequences: dict[int, int] = {}  # the latest: of each type of packet, or of all under 0
        self.settled = False  # Full for long enough that both ends have their routes
        self.rate_limit = RateLimit()
        self.exchange = Exchange(self)
        self.retransmissions = RetransmissionList(self)
        self.inactivity = self.instance.clock.timer(lambda: self.handle(NeighborEvent.INACTIVITY_TIMER))
        self._settling = self.instance.clock.timer(self._settle)

    @property
    def is_bidirectional(self) -> bool:
        return self.state >= NeighborState.TWO_WAY

    def handle(self, event: NeighborEvent) -> None:
        """Run the state machine (§10.3)."""
        old, new = self.state, NEIGHBOR_MACHINE.get((self.state, event))
        if new is None:
            return
        self.state = new
        self._report(old, event)
        if new <= NeighborState.EXSTART:
            self.exchange.clear()
            self.retransmissions.clear()
        if NeighborState.FULL in (old, new):
            self.settled = False
            self.instance.advertisements.area_changed(self.interface.area)
            if self.interface.is_virtual:  # a flag in its transit area says so
                self.instance.advertisements.all_changed()

        match new:
            case NeighborState.DOWN:
                self.inactivity.stop()
                del self.interface.neighbors[self.address]
            case NeighborState.EXSTART:
                self.exchange.negotiate()
            case NeighborState.EXCHANGE:
                self.exchange.summarize()
            case NeighborState.LOADING:
                self.exchange.request_more()
            case NeighborState.FULL:
                self._settling.start(self._rounds_to_settle() * ORDER_ROUND)
                self.instance.refusals.agree(self.peer)

        if (is_up := new >= NeighborState.TWO_WAY) != (old >= NeighborState.TWO_WAY):
            # BFD watches all who may be a next hop, and on a broadcast network that is anyone in 2-Way.
            if not self.interface.is_virtual:
                self.instance.emit(
                    Watch(self.peer, self.local.address, is_up, self.interface.is_point_to_point)
                )
            self.instance.advertisements.area_changed(self.interface.area)
            self.interface.handle(InterfaceEvent.NEIGHBOR_CHANGE)
            self.review_adjacency()

    def review_adjacency(self) -> None:
        """The event AdjOK?: on a broadcast network only the designated routers are adjacent (§10.4)."""
        interface = self.interface
        designated = (interface.dr, interface.bdr)
        wanted = (
            not interface.is_broadcast
            or self.election_id in designated
            or interface.election_id in designated
        )
        self.handle(NeighborEvent.ADJACENCY_WANTED if wanted else NeighborEvent.ADJACENCY_UNWANTED)

    @property
    def is_settling(self) -> bool:
        return self.state is NeighborState.FULL and not self.settled

    def _rounds_to_settle(self) -> int:
        """Routers can keep order over one change at a time. So one end of a new link lowers its cost a
        round before the other, and a router that has just started opens itself to transit last of all.
        """
        if self.instance.lifecycle.is_joining:
            return 3
        return 1 if self.instance.router_id < self.router_id else 2

    def _settle(self) -> None:
        if self.state is NeighborState.FULL:
            self.settled = True
            self.instance.advertisements.area_changed(self.interface.area)

    def _report(self, old: NeighborState, event: NeighborEvent) -> None:
        self.instance.counters["neighbor_changes"] += 1
        notable = self.state is NeighborState.FULL or self.state < old
        self.instance.notice(
            logging.INFO if notable else logging.DEBUG,
            f"neighbour {dotted(self.router_id)} ({self.address} on {self.interface.name}): "
            f"{old!s} -> {self.state!s}, {event}",
        )
