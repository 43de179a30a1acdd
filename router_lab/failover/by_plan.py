"""Judging by the plan. A step waits for the expected routes and neighbours, at rest, and for packets."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from router_lab.analysis import Expected
from router_lab.failover.judge import Faults, Goal, Judge, Testbed, refusal
from router_lab.failover.results import Status
from router_lab.observe import checks, stable_state
from router_lab.observe.convergence import converge, look_once, seconds_to_converge
from router_lab.observe.daemons import READERS, reader_of
from router_lab.observe.live import FIRST_ASK_SECONDS
from router_lab.observe.route_watch import RouteWatch
from router_lab.remote.parallel import for_each
from router_lab.scenarios import Flow, Reset, Scenario, Step, failure_state_of, is_predictable

_LOOK_SECONDS = 0.025
_OSCILLATION_SECONDS = 5  # for which a network is watched that can never converge
_CHANGING = "routes were still changing."
_ADVICE = (
    "the lab is not as planned. Run `up`, or to keep changes made by hand, say `judged_by: observation`."
)
_NO_STABLE_STATE = "the network has no stable state, so nothing can be measured in it."


class ByPlan(Judge):
    def __init__(self, testbed: Testbed) -> None:
        self._testbed, self._plan = testbed, testbed.plan
        self._healthy = list(map(Expected, self._plan.views))

    @property
    def hold_down_seconds(self) -> float:
        readers = [reader_of(node) for node in self._plan.routers if node.daemon in READERS]
        return max((reader.hold_down_seconds for reader in readers), default=0)

    def can_judge(self, active: Faults) -> bool:
        return is_predictable(self._plan, active)

    def goal(self, active: Faults, step: Step | None = None, before: Faults = ()) -> Goal:
        after = self._expected_with(active)
        routers = self._affected_routers(step, before, after) if step else self._plan.nodes
        return _ExpectedNetwork(self._testbed, after, routers)

    def require_ready(self, active: Faults, scenario: Scenario) -> None:
        if problems := self.goal(active).wait(scenario.settle_ms / 1000):
            oscillates = any(each.oscillations for each in self._expected_with(active))
            raise refusal(active, _NO_STABLE_STATE if oscillates else _ADVICE, problems)

    def flows_under(self, active: Faults) -> list[Flow]:
        return _with_a_way(self._expected_with(active), self._testbed.traffic.flows)

    def _expected_with(self, active: Faults) -> list[Expected]:
        """One for each family."""
        if not active:
            return self._healthy
        return [Expected(view, failure_state_of(active)) for view in self._plan.views]

    def _affected_routers(self, step: Step, before: Faults, after: Sequence[Expected]) -> list[str]:
        """The routers that lose or gain a neighbour at some point of the step."""
        passed = {before, *(change.active for change in step.changes)} - {step.active}
        others = [self._expected_with(active) for active in passed]
        resets = (fault for fault in step.faults if isinstance(fault, Reset))
        reset = {name for fault in resets for name in (fault.node, fault.neighbor)}
        return [
            name
            for name in self._plan.nodes
            if name in reset or any(_neighbors(other, name) != _neighbors(after, name) for other in others)
        ]


def _neighbors(families: Sequence[Expected], name: str) -> list[set[object]]:
    return [{*(each.remote for each in one.adjacencies(name)), *one.bgp_sessions(name)} for one in families]


def _with_a_way(families: Iterable[Expected], flows: Iterable[Flow]) -> list[Flow]:
    expected = {each.plan.family: each for each in families}
    return [flow for flow in flows if all(expected[flow.family].reaches(*way) for way in flow.directions)]


class _ExpectedNetwork(Goal):
    """Routes come from the nodes' events. The neighbours and the sessions of `routers` are asked for only
    so that the next step does not begin too soon; no figure depends on when they answer."""

    def __init__(self, testbed: Testbed, families: Sequence[Expected], routers: Iterable[str]) -> None:
        self._hosts, self._watch, self._traffic = testbed.hosts, testbed.watch, testbed.traffic
        self._patience = testbed.patience or seconds_to_converge(testbed.plan)
        if any(each.oscillations for each in families):
            self._patience = min(self._patience, _OSCILLATION_SECONDS)
        nodes, first = testbed.plan.nodes, families[0]
        self._failures = failures = first.failures
        # A halted daemon's kernel may keep its routes or lose them.
        self.judged = [name for name in nodes if name not in failures.off | failures.silent]
        self._families = [_ExpectedRoutes(each, self._watch, self.judged) for each in families]
        self._states = list(families)
        self._flows = _with_a_way(families, self._traffic.flows)
        # A router that hears another and is not heard rightly keeps it as half a neighbour.
        self._unheard = {sender.node for sender, _ in failures.one_way}
        self._unconfirmed = sorted(
            name for name in routers if first.is_routing(name) and nodes[name].daemon in READERS
        )
        self._awaits_sessions = False
        self._since = 0.0

    def flows(self) -> list[Flow]:
        return self._flows

    def has_converged(self) -> bool:
        return not self._route_mismatches()

    def status_if_lost(self, flow: Flow) -> Status:
        return Status.BROKEN if flow in self._flows else Status.UNREACHABLE

    def wait(self, settle_seconds: float, not_before: float = 0) -> list[str]:
        self._since = time.monotonic()
        deadline = max(not_before, self._since + self._patience)

        def look() -> list[str]:
            changed = self._last_change()
            if time.monotonic() < min(changed + FIRST_ASK_SECONDS, deadline):
                return [_CHANGING]
            if (
                mismatches := self._route_mismatches()
                or self._watch.wrong_masters(self._failures)
                or self._wrong_neighbors()
                or self._silent_flows(changed)
            ):
                return mismatches
            return [_CHANGING] if time.monotonic() < self._last_change() + settle_seconds else []

        return converge(look, deadline, not_before=not_before, interval=_LOOK_SECONDS).mismatches

    def _last_change(self) -> float:
        return max([self._since, *(self._watch.last_change[name] for name in self.judged)])

    def _route_mismatches(self) -> list[str]:
        found = [mismatch for each in self._families for mismatch in each.mismatches()]
        if (states := [each.state for each in self._families]) != self._states:
            self._states, self._flows = states, _with_a_way(states, self._traffic.flows)
        return found

    def _wrong_neighbors(self) -> list[str]:
        def look(name: str) -> Iterator[str]:
            for state in self._states:
                node, found = state.plan.nodes[name], []
                subject = state, node, self._hosts[name]
                if node.protocols and name not in self._unheard:
                    found = list(checks.neighbors(*subject)) or list(checks.bfd_sessions(*subject))
                yield from found or (checks.bgp_sessions(*subject) if node.bgp_sessions else ())

        found = for_each(lambda name: look_once(partial(look, name)), self._unconfirmed)
        self._unconfirmed = [name for name in found if found[name]]
        if self._unconfirmed or self._awaits_sessions:
            self._since = time.monotonic()  # their change may yet move routes, or only backups
        self._awaits_sessions = bool(self._unconfirmed)
        return [mismatch for mismatches in found.values() for mismatch in mismatches]

    def _silent_flows(self, since: float) -> list[str]:
        silent = (flow for flow in self._flows if not self._traffic.has_delivered(flow, since))
        return [f"{flow}: there is a way, but no packet arrives." for flow in silent]


class _ExpectedRoutes:
    """Those of one family. `state` is the stable state that the network was last seen to be nearest to."""

    def __init__(self, planned: Expected, watch: RouteWatch, judged: Sequence[str]) -> None:
        self._planned, self._watch, self._judged = planned, watch, judged
        self.state = planned
        for name in judged:
            planned.routes(name)  # worked out now, while the routers do not need the CPU
        self._tables: dict[str, checks.KernelTable] = {}
        self._mismatches: list[str] = []

    def mismatches(self) -> list[str]:
        family = self._planned.plan.family
        tables: dict[str, checks.KernelTable] = {
            name: self._watch.table(name, family) for name in self._judged
        }
        if tables != self._tables:
            self._tables = tables
            self._mismatches = self._differences()
            if self._mismatches and self._planned.has_choices:
                self.state = stable_state.fitted_to(self._planned, tables)
                self._mismatches = self._differences()
        return self._mismatches

    def _differences(self) -> list[str]:
        nodes = self._planned.plan.nodes
        return list(map(str, self.state.oscillations)) or [
            mismatch
            for name, table in self._tables.items()
            for judged in [checks.judged_routes(self._planned, nodes[name], table)]
            for mismatch in checks.route_differences(self.state, nodes[name], judged)
        ]
