"""The state Waiting: how long an interface listens before it takes part in an election (§9.1).

It waits so that it has heard every router, above all a designated router that is already there. That takes
`dead_interval`, unless the hellos show sooner that there is nobody else to hear.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from router_agent.core.addresses import NO_ADDRESS, RouterId
from router_agent.core.bounded import remember
from router_agent.protocols.ospf.constants import MAX_NEIGHBORS
from router_agent.protocols.ospf.states import InterfaceEvent

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.neighbor import Neighbor

_FIRST_REPEAT = 0.05  # seconds until a network that has come back gets a second hello; then it doubles


class Wait:
    def __init__(self, interface: Interface) -> None:
        self._interface, self._instance = interface, interface.instance
        self._voters: set[RouterId] = set()  # the other routers in the latest election
        self._expected: dict[RouterId, float] = {}  # the last routers to be lost, each with the time
        self._timer = self._instance.clock.timer(lambda: interface.handle(InterfaceEvent.WAIT_TIMER))
        self._repeat_timer = self._instance.clock.timer(self._repeat_hello)
        self._repeat_gap = _FIRST_REPEAT

    def start(self) -> None:
        self._timer.start(self._instance.config.ospf.dead_interval)
        if self._expected:
            self._repeat_gap = _FIRST_REPEAT
            self._repeat_timer.start(_FIRST_REPEAT)

    def stop(self, voters: Iterable[Neighbor] = ()) -> None:
        """The interface holds an election with these neighbours, or with none has gone down."""
        self._timer.stop()
        self._repeat_timer.stop()
        before, self._voters = self._voters, {neighbor.router_id for neighbor in voters}
        if lost := before - self._voters:
            # A switch's ports do not all fail at once, so those who went a little earlier still count.
            now = self._instance.clock.now
            since = now - self._instance.config.ospf.dead_interval
            self._expected = {router: at for router, at in self._expected.items() if at > since}
            for router in sorted(lost):
                remember(self._expected, router, now, MAX_NEIGHBORS)

    def is_ended_by(self, neighbor: Neighbor) -> bool:
        """The event BackupSeen (§10.5), for a neighbour whose hello has just listed us."""
        own, local = self._interface.election_id, neighbor.local
        is_backup = neighbor.bdr == neighbor.election_id
        has_no_other_backup = neighbor.dr == neighbor.election_id and neighbor.bdr in (NO_ADDRESS, own)
        is_pair = local.prefix.holds_two_at_most and not local.is_alone  # nobody else can turn up
        return is_backup or has_no_other_backup or is_pair or self._is_everybody_back()

    def _is_everybody_back(self) -> bool:
        """Then the election has the same voters now as it would have after the whole wait."""
        neighbors = self._interface.neighbors.values()
        heard = {NO_ADDRESS, self._interface.election_id, *(neighbor.election_id for neighbor in neighbors)}
        return (
            bool(self._expected)
            and self._expected.keys() <= {neighbor.router_id for neighbor in neighbors}
            # A router that came while we were away may have taken office.
            and all(each.is_bidirectional and {each.dr, each.bdr} <= heard for each in neighbors)
        )

    def _repeat_hello(self) -> None:
        """A switch's port has carrier a moment before it forwards, so the first hello may have been lost."""
        self._interface.transmitter.trigger_hello()
        self._repeat_gap *= 2
        if self._repeat_gap < self._instance.config.ospf.hello_interval:
            self._repeat_timer.start(self._repeat_gap)
