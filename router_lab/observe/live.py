"""Follows a network whose routes cannot be predicted: are they still, and have the sessions caught up?"""

from __future__ import annotations

import time
from collections.abc import Iterable
from itertools import chain
from math import inf

from router_lab.analysis import FailureState
from router_lab.errors import LabError
from router_lab.observe.convergence import converge
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.session_check import SessionCheck
from router_lab.observe.sessions import DaemonState, Timers, daemon_state
from router_lab.observe.snapshot import Snapshot, routes_in_use
from router_lab.remote.parallel import for_each
from router_lab.remote.ssh import Hosts
from router_lab.topology import Plan

LOOK_SECONDS = 0.05
LEAST_HOLD_DOWN = 1.0  # even a daemon with no throttle needs time to work
FIRST_ASK_SECONDS = 0.2  # asking the daemons takes CPU, which they should have while routes still change
_ASK_AGAIN_SECONDS = 1.0


class LiveNetwork:
    """Routes come from the nodes' events, so `watch` must follow every node that has power."""

    def __init__(
        self, plan: Plan, hosts: Hosts, watch: RouteWatch, failures: FailureState, healthy: Snapshot | None
    ) -> None:
        self._plan, self._hosts, self._watch = plan, hosts, watch
        self._failures, self._healthy = failures, healthy
        self._up = [name for name in plan.nodes if name not in failures.off]
        # The nodes whose routes count. A halted daemon's kernel may keep its routes or lose them.
        self.judged = [name for name in self._up if name not in failures.silent]
        self._routers = [node.name for node in plan.routers if node.name in self.judged]
        self._daemons: dict[str, DaemonState] = {}
        self._wrong: dict[str, list[str]] = {}
        self._asked_at = self._all_asked_at = self._wrong_until = -inf

    def snapshot(self) -> Snapshot:
        return Snapshot(
            {name: routes_in_use(self._plan, name, self._watch.table(name)) for name in self._up},
            {name: self._watch.addresses(name) for name in self._up},
            dict(self._daemons),
        )

    @property
    def timers(self) -> Timers:
        states = (self._healthy.daemons if self._healthy else self._daemons).values()
        return Timers.longest([Timers(LEAST_HOLD_DOWN), *(state.timers for state in states)])

    @property
    def last_change(self) -> float:
        """Of a route, an address or a session."""
        return max(self._wrong_until, self._last_route_change)

    @property
    def _last_route_change(self) -> float:
        return max((self._watch.last_change[name] for name in self.judged), default=-inf)

    def changing(self) -> list[str]:
        name = max(self.judged, key=self._watch.last_change.__getitem__, default="")
        return [f"the routes did not come to rest; {name}'s changed last."]

    def wrong_sessions(self) -> list[str]:
        """All routers are asked after each change of the routes, and then only those that were wrong."""
        now = time.monotonic()
        if now < self._last_route_change + FIRST_ASK_SECONDS:
            return self.changing()
        if self._all_asked_at < self._last_route_change:
            self._all_asked_at = now
            self._ask(self._routers)
        elif self._wrong and now >= self._asked_at + _ASK_AGAIN_SECONDS:
            self._ask(self._wrong if self._healthy else self._routers)
        return [*chain(*self._wrong.values()), *self._watch.wrong_masters(self._failures)]

    def _ask(self, routers: Iterable[str]) -> None:
        def ask(name: str) -> str | None:
            try:
                self._daemons[name] = daemon_state(self._plan.nodes[name], self._hosts[name])
            except LabError as error:  # it may still be starting
                return str(error)
            return None

        was_wrong, errors = bool(self._wrong), for_each(ask, routers)
        check = SessionCheck(self._plan, self._failures, self.snapshot(), self._healthy)
        found = {
            name: [error] if (error := errors.get(name)) else [*check.mismatches(name)]
            for name in self._routers
        }
        self._wrong = {name: lines for name, lines in found.items() if lines}
        self._asked_at = time.monotonic()
        if was_wrong and not self._wrong:
            self._wrong_until = self._asked_at

    def wait_until_still(
        self, patience: float, *, needs_sessions: bool, known: Snapshot | None = None
    ) -> list[str]:
        """Wait until nothing has changed for as long as a daemon may keep news back. Returns the mismatches.

        A network that is just as it was `known` to be when it was still needs no such wait.
        """

        def look() -> list[str]:
            if (wrong := self.wrong_sessions()) and (needs_sessions or not self._asked_since_change):
                return wrong
            is_still = time.monotonic() >= self.last_change + self.timers.hold_down
            return [] if is_still or self.snapshot() == known else self.changing()

        # However little patience there is, a network that is still must have the time to show it.
        first = converge(look, time.monotonic() + max(patience, 2 * FIRST_ASK_SECONDS), interval=LOOK_SECONDS)
        if first.mismatches and (not self._wrong or not needs_sessions):
            return converge(
                look, self.last_change + self.timers.hold_down + _ASK_AGAIN_SECONDS, interval=LOOK_SECONDS
            ).mismatches
        return first.mismatches

    @property
    def _asked_since_change(self) -> bool:
        return self._all_asked_at >= self._last_route_change


def wait_until_still(
    plan: Plan,
    hosts: Hosts,
    patience: float,
    failures: FailureState | None = None,
    *,
    needs_sessions: bool = False,
) -> list[str]:
    """Nothing once the routes are still, and if asked for, the sessions right. Otherwise the mismatches."""
    failures = failures or FailureState()
    with RouteWatch(plan, hosts) as watch:
        watch.follow(plan.nodes.keys() - failures.off)
        network = LiveNetwork(plan, hosts, watch, failures, None)
        return network.wait_until_still(patience, needs_sessions=needs_sessions)
