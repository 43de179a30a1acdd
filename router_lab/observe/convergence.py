"""Waits until the network is as the judge expects, and has stayed so."""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from router_lab.analysis import Expected
from router_lab.errors import LabError
from router_lab.observe import checks
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.traffic import Traffic
from router_lab.remote.program import for_each
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Flow

_LOOK_SECONDS = 0.025
_FIRST_LOOK_SECONDS = 0.2  # asking the daemons takes CPU, which they should have while routes still change
_ASK_AGAIN_SECONDS = 0.25


@dataclass(frozen=True)
class Goal:
    expected: Expected
    flows: Sequence[Flow]  # those that must deliver
    routers: Collection[str]  # those whose neighbours must be checked
    quiet_seconds: float

    @property
    def judged(self) -> list[str]:
        """The nodes whose routes count. A halted daemon's kernel keeps or loses its routes as it may."""
        failures = self.expected.failures
        return [name for name in self.expected.plan.nodes if name not in failures.off | failures.silent]


class Settling:
    """Routes come from the nodes' events. Neighbours and BFD sessions are asked for only so that the next
    step does not begin too soon; no figure depends on when they answer."""

    def __init__(self, goal: Goal, hosts: Hosts, watch: RouteWatch, traffic: Traffic) -> None:
        self._goal, self._hosts, self._watch, self._traffic = goal, hosts, watch, traffic
        self._unconfirmed = set(goal.routers)
        self._since = time.monotonic()
        self._tables: dict[str, checks.KernelTable] = {}
        self._wrong_routes: list[str] = []

    def wait(self, not_before: float, deadline: float) -> list[str]:
        """Nothing once all is well, or what was wrong at the deadline."""
        while True:
            now, changed = time.monotonic(), self._last_change()
            problems = ["routes were still changing."]
            if now >= min(changed + _FIRST_LOOK_SECONDS, deadline):
                problems = self.wrong_routes() or self._wrong_neighbors() or self._silent_flows(changed)
                if not problems and time.monotonic() < self._last_change() + self._goal.quiet_seconds:
                    problems = ["routes were still changing."]
            if now >= not_before and (not problems or now >= deadline):
                return problems
            time.sleep(_LOOK_SECONDS)

    def _last_change(self) -> float:
        return max(self._since, *(self._watch.last_change[name] for name in self._goal.judged), 0)

    def wrong_routes(self) -> list[str]:
        goal = self._goal
        tables: dict[str, checks.KernelTable] = {name: self._watch.table(name) for name in goal.judged}
        if tables != self._tables:
            self._tables = tables
            self._wrong_routes = [
                difference
                for name, table in tables.items()
                for difference in checks.route_differences(
                    goal.expected, goal.expected.plan.nodes[name], table
                )
            ]
        return self._wrong_routes

    def _wrong_neighbors(self) -> list[str]:
        expected = self._goal.expected

        def look(name: str) -> list[str]:
            subject = expected, expected.plan.nodes[name], self._hosts[name]
            try:
                return list(checks.neighbors(*subject)) or list(checks.bfd_sessions(*subject))
            except LabError as error:
                return [str(error)]

        found = for_each(look, sorted(self._unconfirmed))
        self._unconfirmed = {name for name in found if found[name]}
        if self._unconfirmed:
            time.sleep(_ASK_AGAIN_SECONDS)
            self._since = time.monotonic() - _FIRST_LOOK_SECONDS  # their change may yet move routes
        return [problem for problems in found.values() for problem in problems]

    def _silent_flows(self, since: float) -> list[str]:
        return [
            f"{flow}: there is a way, but no packet arrives."
            for flow in self._goal.flows
            if not self._traffic.has_delivered(flow, since)
        ]
