"""Joining the network, and leaving it without losing a packet."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING

from router_agent.core.engine import Converged
from router_agent.protocols.ospf.constants import MIN_LS_ARRIVAL, ORDER_ROUND
from router_agent.protocols.ospf.states import InterfaceEvent, InterfaceState, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.interface import Interface

# Seconds
_POLL = 0.25
_WITHDRAWN_TIME = 1.0 - ORDER_ROUND  # a second in all, as BIRD calculates once a second
_LONGEST_WITHDRAWN = _WITHDRAWN_TIME + MIN_LS_ARRIVAL
_RESIGN_TIME = 0.15  # so that the last flush is more than MinLSArrival after the drain began


class Phase(IntEnum):
    JOINING = 0
    RUNNING = 1
    DRAINING = 2  # every link has the highest cost, so traffic goes round us (RFC 6987)
    WITHDRAWN = 3  # others take over as border and boundary router
    RESIGNED = 4  # and as designated router
    GONE = 5


class Lifecycle:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.phase = Phase.JOINING
        self._since = instance.clock.now
        self._timer = instance.clock.timer(self._advance)
        self._timer.start(_POLL)

    @property
    def is_joining(self) -> bool:
        return self.phase is Phase.JOINING

    @property
    def is_leaving(self) -> bool:
        return self.phase >= Phase.DRAINING

    @property
    def has_withdrawn(self) -> bool:
        return self.phase >= Phase.WITHDRAWN

    @property
    def has_resigned(self) -> bool:
        return self.phase >= Phase.RESIGNED

    @property
    def is_gone(self) -> bool:
        return self.phase is Phase.GONE

    def leave(self) -> None:
        if self.is_leaving:
            return
        if any(neighbor.state is NeighborState.FULL for neighbor in self._instance.neighbors()):
            self._enter(Phase.DRAINING, ORDER_ROUND)
            self._instance.advertisements.all_changed()
        else:
            self._enter(Phase.RESIGNED, 0)

    def _enter(self, phase: Phase, lasts: float) -> None:
        self.phase, self._since = phase, self._instance.clock.now
        self._timer.start(lasts)

    def _advance(self) -> None:
        instance, elapsed = self._instance, self._instance.clock.now - self._since
        if self.phase is Phase.JOINING and self._has_converged(elapsed):
            self.phase = Phase.RUNNING
            instance.emit(Converged())
        elif self.phase is Phase.DRAINING:
            self._enter(Phase.WITHDRAWN, _WITHDRAWN_TIME)
            instance.describe_externals()
            instance.advertisements.describe_other_areas()
        elif self.phase is Phase.WITHDRAWN and (self._is_acknowledged() or elapsed >= _LONGEST_WITHDRAWN):
            self._resign()
        elif self.phase is Phase.RESIGNED:
            self.phase = Phase.GONE
        else:
            self._timer.start(_POLL)

    def _has_converged(self, elapsed: float) -> bool:
        """A neighbour that never gets there is waited for only so long."""
        instance, timers = self._instance, self._instance.config.ospf
        if elapsed >= 3 * timers.dead_interval:
            return True
        speaking = [interface for interface in instance.interfaces.values() if interface.speaks]
        heard_all = elapsed >= timers.dead_interval or (speaking and all(i.neighbors for i in speaking))
        return bool(heard_all) and all(map(_is_steady, speaking)) and instance.scheduler.is_current

    def _is_acknowledged(self) -> bool:
        instance = self._instance
        key = instance.version.router_key(instance.router_id)
        awaited = any(key in neighbor.retransmissions.waiting for neighbor in instance.neighbors())
        return not (awaited or instance.originator.is_holding)

    def _resign(self) -> None:
        instance = self._instance
        self._enter(Phase.RESIGNED, _RESIGN_TIME)
        for interface in instance.interfaces.values():
            interface.handle(InterfaceEvent.NEIGHBOR_CHANGE)
            interface.transmitter.trigger_hello()


def _is_steady(interface: Interface) -> bool:
    are_settled = (n.settled or n.state is NeighborState.TWO_WAY for n in interface.neighbors.values())
    return interface.state is not InterfaceState.WAITING and all(are_settled)
