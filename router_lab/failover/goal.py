"""What "converged" means for a step: the expected routes and neighbours, at rest, and packets that arrive."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial

from router_lab.analysis import Expected
from router_lab.observe import checks
from router_lab.observe.convergence import converge, look_once
from router_lab.observe.daemons import READERS
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.traffic import Traffic
from router_lab.remote.program import for_each
from router_lab.remote.ssh import Hosts

_LOOK_SECONDS = 0.025
_FIRST_LOOK_SECONDS = 0.2  # asking the daemons takes CPU, which they should have while routes still change
_ASK_AGAIN_SECONDS = 0.25
_CHANGING = "routes were still changing."


class Goal:
    """Routes come from the nodes' events. The neighbours and BFD sessions of `routers` are asked for only
    so that the next step does not begin too soon; no figure depends on when they answer."""

    def __init__(
        self, expected: Expected, routers: Iterable[str], hosts: Hosts, watch: RouteWatch, traffic: Traffic
    ) -> None:
        self._expected, self._hosts, self._watch, self._traffic = expected, hosts, watch, traffic
        self._nodes, failures = expected.plan.nodes, expected.failures
        self.flows = [flow for flow in traffic.flows if expected.reaches(flow.source, flow.target)]
        # The nodes whose routes count. A halted daemon's kernel may keep its routes or lose them.
        self.judged = [name for name in self._nodes if name not in failures.off | failures.silent]
        # A router that hears another and is not heard rightly keeps it as half a neighbour.
        unheard = {sender.node for sender, _ in failures.one_way}
        self._unconfirmed = sorted(
            name
            for name in set(routers) - unheard
            if expected.is_routing(name) and self._nodes[name].daemon in READERS
        )
        self._since = 0.0
        self._tables: dict[str, checks.KernelTable] = {}
        self._wrong_routes: list[str] = []

    def wait(self, quiet_seconds: float, patience: float, not_before: float = 0) -> list[str]:
        """Wait until the goal is met and no route has changed for `quiet_seconds`. Returns the mismatches."""
        self._since = time.monotonic()
        deadline = max(not_before, self._since + patience)

        def look() -> list[str]:
            changed = self._last_change()
            if time.monotonic() < min(changed + _FIRST_LOOK_SECONDS, deadline):
                return [_CHANGING]
            if mismatches := self.wrong_routes() or self._wrong_neighbors() or self._silent_flows(changed):
                return mismatches
            return [_CHANGING] if time.monotonic() < self._last_change() + quiet_seconds else []

        return converge(look, deadline, not_before=not_before, interval=_LOOK_SECONDS).mismatches

    def _last_change(self) -> float:
        return max([self._since, *(self._watch.last_change[name] for name in self.judged)])

    def wrong_routes(self) -> list[str]:
        tables: dict[str, checks.KernelTable] = {name: self._watch.table(name) for name in self.judged}
        if tables != self._tables:
            self._tables = tables
            self._wrong_routes = [
                mismatch
                for name, table in tables.items()
                for subject in [(self._expected, self._nodes[name])]
                for mismatch in checks.route_differences(*subject, checks.judged_routes(*subject, table))
            ]
        return self._wrong_routes

    def _wrong_neighbors(self) -> list[str]:
        def look(name: str) -> list[str]:
            subject = self._expected, self._nodes[name], self._hosts[name]
            return list(checks.neighbors(*subject)) or list(checks.bfd_sessions(*subject))

        found = for_each(lambda name: look_once(partial(look, name)), self._unconfirmed)
        self._unconfirmed = [name for name in found if found[name]]
        if self._unconfirmed:
            time.sleep(_ASK_AGAIN_SECONDS)
            self._since = time.monotonic() - _FIRST_LOOK_SECONDS  # their change may yet move routes
        return [mismatch for mismatches in found.values() for mismatch in mismatches]

    def _silent_flows(self, since: float) -> list[str]:
        silent = (flow for flow in self.flows if not self._traffic.has_delivered(flow, since))
        return [f"{flow}: there is a way, but no packet arrives." for flow in silent]
