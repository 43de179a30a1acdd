"""When routes are calculated, and how much of them.

A failure is acted on at once, and later only under churn (RFC 8405). A change that breaks nothing, such as
a new link or another cost, is taken up by the routers in an order that lets no loop form (RFC 6976).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from router_agent.core.addresses import Prefix, RouterId
from router_agent.core.engine import CostChanged
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC, ORDER_RANKS, ORDER_STEP
from router_agent.protocols.ospf.graph import NO_VERTEX, VertexChange
from router_agent.protocols.ospf.spf import FirstHop, Tree

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance

# RFC 8405 §3, in seconds
INITIAL_DELAY = 0.0
SHORT_DELAY = 0.005
LONG_DELAY = 0.05
TIME_TO_LEARN = 0.5
HOLDDOWN = 0.75

_ALTERNATES_DELAY = 0.1  # seconds after the primary routes, by when flooding is mostly over


class Backoff:
    """The state machine of RFC 8405 §5. Its state follows from when a run of events began."""

    def __init__(self) -> None:
        self._first = self._last = float("-inf")

    def is_quiet(self, now: float) -> bool:
        return now - self._last >= HOLDDOWN

    def delay(self, now: float) -> float:
        """Note an event, and say how long to wait for more."""
        if self.is_quiet(now):
            self._first = self._last = now
            return INITIAL_DELAY
        self._last = now
        return SHORT_DELAY if now - self._first < TIME_TO_LEARN else LONG_DELAY  # SHORT_WAIT, LONG_WAIT


def rank_of(change: VertexChange, tree: Tree, *, is_quiet: bool) -> int | None:
    """This router's turn to take up changed edges, or None if there is no time for turns.

    Towards a better link the nearest router moves first; away from a worse one, the farthest (RFC 6976 §2).
    """
    old, new = change.old.edges, change.new.edges
    ends = [change.id, *(new.keys() - old.keys())]
    known = [end for end in ends if end in tree.depth]
    if not old.keys() <= new.keys() or (len(known) < len(ends) and not is_quiet):
        return None  # a link is gone; or, just after a failure, a new vertex may be the way round it
    # Our paths can enter a new link only at its cheaper end, which need not be the fewest hops away.
    near = min(known, key=lambda end: (tree.depth[end] and tree.distance[end], end), default=None)
    depth = ORDER_RANKS if near is None else min(tree.depth[near], ORDER_RANKS)
    if all(new[far_end] <= cost for far_end, cost in old.items()):
        return depth
    if len(ends) == 1 and all(new[far_end] >= cost for far_end, cost in old.items()):
        return ORDER_RANKS - depth
    return None


class Scheduler:
    calculation_gap = 0.0  # least seconds between calculations; the simulator spaces out a large start

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._clock = instance.clock
        self._topology_backoff, self._prefix_backoff = Backoff(), Backoff()
        self._stale_trees: set[Area] = set()  # those that the next calculation makes anew
        self._awaiting_turn: set[Area] = set()
        self._offers_await_turn = False
        self._is_due = False
        self._calculated_at = float("-inf")
        self._last_cost_change: tuple[int, float] | None = None  # whose, and when
        self._alternates: Iterator[None] | None = None
        self._timer = self._clock.timer(self._make_due)
        self._turn_timer = self._clock.timer(self._take_turn)
        self._alternates_timer = self._clock.timer(self._begin_alternates)

    @property
    def has_work(self) -> bool:
        return self._is_due or self._externals_are_due() or self._alternates is not None

    def _externals_are_due(self) -> bool:
        """They need no back-off, as only those that changed are looked at."""
        is_waiting = self._stale_trees or self._offers_await_turn
        return bool(self._instance.table.externals.changed) and not is_waiting

    @property
    def is_current(self) -> bool:
        """Whether the primary routes reflect all that is known, and with tunnels the backups too."""
        lacks_backups = self._instance.protection and self._alternates_timer.running
        return not (self.has_work or self._timer.running or self._turn_timer.running or lacks_backups)

    def vertex_changed(self, area: Area, change: VertexChange) -> None:
        if change.new is NO_VERTEX and change.id not in area.tree.depth:
            return  # an LSA that no path used has been flushed, so the routes and their backups still hold
        if change.id != self._instance.router_id and change.alters_a_cost():
            if self._last_cost_change != (change.id, self._clock.now):  # version 3 tells of it in two LSAs
                self._instance.emit(CostChanged())
            self._last_cost_change = change.id, self._clock.now
        if change.old.edges != change.new.edges:
            is_quiet = self._topology_backoff.is_quiet(self._clock.now)
            rank = None if area in self._stale_trees else rank_of(change, area.tree, is_quiet=is_quiet)
            self._topology_changed(area, rank)
        elif change.old != change.new:
            self.prefixes_changed()

    def root_changed(self, area: Area, change: VertexChange, old_hops: tuple[FirstHop, ...]) -> None:
        """Our own edges are not the whole story: parallel links are one edge, and many first hops."""
        old, new = ({hop[:3]: hop.cost for hop in hops} for hops in (old_hops, area.first_hops))
        if old.keys() != new.keys() or (old != new and change.old.edges == change.new.edges):
            self._topology_changed(area, 0 if old.keys() <= new.keys() else None)
        else:
            self.vertex_changed(area, change)

    def offer_changed(
        self, router: RouterId, destination: Prefix | RouterId | None, old: int, new: int
    ) -> bool:
        """A summary or an external route has another metric. Returns whether that now waits for our turn."""
        if (rank := self._rank_of_offer(router, destination, is_better=new < old)) is not None:
            self._offers_await_turn = True
            self._turn_timer.start_within(rank * ORDER_STEP)
        return rank is not None

    def _rank_of_offer(
        self, router: RouterId, to: Prefix | RouterId | None, *, is_better: bool
    ) -> int | None:
        """Routers take turns over a better path to a reachable destination, and over an orderly shutdown."""
        table = self._instance.table
        is_reachable = to in table.routes or to in table.paths.boundaries
        if is_better and not is_reachable:
            return None
        for area in self._instance.areas.values():
            if router in area.tree.depth:
                depth = min(area.tree.depth[router], ORDER_RANKS)
                if is_better:
                    return depth
                is_leaving = all(cost == MAX_LINK_METRIC for cost in area.graph.edges(router).values())
                return ORDER_RANKS - depth if is_leaving else None
        return ORDER_RANKS if is_better else None

    def prefixes_changed(self) -> None:
        """Something changed that leaves every tree as it is."""
        self._calculate_within(self._prefix_backoff.delay(self._clock.now))

    def backups_changed(self) -> None:
        """Have them chosen anew, once nothing has changed for a while."""
        protection = self._instance.protection
        self.suspend_alternates()
        delay = protection.backups_delay if protection else _ALTERNATES_DELAY
        self._alternates_timer.start(delay + self.calculation_gap)

    def _topology_changed(self, area: Area, rank: int | None) -> None:
        if rank is None:
            self._stale_trees.add(area)
            self._calculate_within(self._topology_backoff.delay(self._clock.now))
        else:
            self._awaiting_turn.add(area)
            self._turn_timer.start_within(rank * ORDER_STEP)

    def _calculate_within(self, delay: float) -> None:
        self.suspend_alternates()
        self._timer.start_within(delay)

    def suspend_alternates(self) -> None:
        """They would rest on a tree that is out of date. The next calculation starts them again."""
        self._alternates = None
        self._alternates_timer.stop()

    def _make_due(self) -> None:
        if (wait := self._calculated_at + self.calculation_gap - self._clock.now) > 0:
            self._timer.start(max(wait, SHORT_DELAY))
        else:
            self._is_due = True

    def _take_turn(self) -> None:
        self._stale_trees |= self._awaiting_turn
        self._make_due()

    def _begin_alternates(self) -> None:
        self._alternates = self._instance.table.find_alternates()

    def work(self) -> None:
        """Do the most urgent piece of work."""
        table = self._instance.table
        if self._is_due:
            self._calculate()
        elif self._externals_are_due():
            if table.externals.new_groups:
                self._alternates_timer.start_within(_ALTERNATES_DELAY)
            table.update_externals()
        elif self._alternates is not None and next(self._alternates, True):
            self._alternates = None

    def _calculate(self) -> None:
        instance = self._instance
        before = {area: area.tree for area in self._stale_trees}
        for area in before:
            area.tree = Tree(instance.router_id, area.graph.vertices, area.first_hops)
            instance.counters["spf_runs"] += 1
        self._awaiting_turn -= self._stale_trees
        self._stale_trees.clear()
        self._is_due = self._offers_await_turn = False
        self._calculated_at = self._clock.now
        self._timer.stop()
        if not self._awaiting_turn:
            self._turn_timer.stop()
        if instance.protection:
            instance.protection.recalculate(before)
        else:
            instance.table.recalculate()
        instance.counters["route_calculations"] += 1
        self.backups_changed()
