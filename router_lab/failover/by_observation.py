"""Judging by observation, where the plan cannot predict the routes. The healthy network is the reference.

After a fault, a step waits for three things: the sessions that lost their peer are down, the routes have been
still for as long as a daemon may keep news back, and the flows arrive. Once every fault is undone, it waits
for the routes of the healthy network. It gives up on a flow or a route only when no timer can still help.
"""

from __future__ import annotations

import time
from collections.abc import Collection
from itertools import product

from router_lab.analysis import Expected
from router_lab.analysis.damage import has_physical_path
from router_lab.analysis.vrrp import has_rival_masters
from router_lab.failover.judge import Faults, Goal, Judge, Testbed, refusal
from router_lab.failover.reference import Reference, stored_reference
from router_lab.failover.results import Status
from router_lab.observe import checks
from router_lab.observe.convergence import converge, seconds_to_converge
from router_lab.observe.live import FIRST_ASK_SECONDS, LOOK_SECONDS, LiveNetwork
from router_lab.observe.snapshot import Snapshot
from router_lab.scenarios import Figure, Flow, Scenario, Step, failure_state_of
from router_lab.topology import Judgement, Plan
from router_lab.topology.families import family_of

_LEAST_DOUBT_SECONDS = 10.0  # VRRP with its default timers takes 3.6 s, and ARP 8 s to drop a stale entry
_HOLD_DOWNS_OF_DOUBT = 3  # news may be held back, then lost and sent again, and then held back once more


def why_observed(testbed: Testbed, active: Faults) -> str | None:
    """The topology's reason, or else that a router with `daemon: none` was given routes by hand."""
    plan = testbed.plan
    if plan.why_observed or plan.stated_judgement is Judgement.PLAN:
        return plan.why_observed
    if not (bare := [node for node in plan.routers if not node.runs_daemon]):
        return None
    if active:  # the faults may have taken those routes away
        return stored.why if (stored := stored_reference(plan.name)) else None
    for expected, name in product(map(Expected, plan.views), (node.name for node in bare)):
        node = expected.plan.nodes[name]
        routes = checks.judged_routes(expected, node, testbed.watch.table(name, node.family))
        if routes.keys() - expected.routes(name).keys() - checks.own_prefixes(node):
            return f"{name} was configured by hand"
    return None


class ByObservation(Judge):
    def __init__(self, testbed: Testbed, why: str) -> None:
        self._testbed, self._plan, self._why = testbed, testbed.plan, why
        self._reference = stored_reference(self._plan.name)

    @property
    def hold_down_seconds(self) -> float:
        return self._reference.snapshot.timers.hold_down if self._reference else 0

    def can_judge(self, active: Faults) -> bool:
        has_effects = all(fault.effect() is not None for fault in active)
        return has_effects and not has_rival_masters(self._plan, failure_state_of(active))

    def goal(self, active: Faults, step: Step | None = None, before: Faults = ()) -> Goal:
        return _StillRoutes(self._testbed, active, self._reference, self.flows_under(active))

    def require_ready(self, active: Faults, scenario: Scenario) -> None:
        """With no fault made, the network as it is becomes the reference."""
        testbed, known = self._testbed, self._reference
        network = LiveNetwork(self._plan, testbed.hosts, testbed.watch, failure_state_of(active), None)
        patience = testbed.patience or seconds_to_converge(self._plan, is_observed=True)
        problems = network.wait_until_still(
            patience, needs_sessions=not active, known=known.snapshot if known else None
        )
        if problems := problems or ([] if active else _links_down(self._plan, network.snapshot())):
            raise refusal(active, "the network is not healthy, so it cannot be the reference.", problems)
        if not active:
            snapshot = network.snapshot()
            blocked = known.blocked if known and known.snapshot == snapshot else set()
            self._reference = Reference(self._why, snapshot, blocked)

    def flows_under(self, active: Faults) -> list[Flow]:
        plan, failures = self._plan, failure_state_of(active)
        return [
            flow
            for flow in self._healthy_flows()
            if all(has_physical_path(plan, failures, *way) for way in flow.directions)
        ]

    def _healthy_flows(self) -> list[Flow]:
        """Only packets can tell: NAT or a tunnel may carry a flow that no traced route does.

        A flow that has not been tried in the healthy network is taken to arrive there.
        """
        blocked = self._reference.blocked if self._reference else ()
        return [flow for flow in self._testbed.traffic.flows if str(flow) not in blocked]

    def note_healthy_flows(self, arriving: Collection[Flow], scenario: Scenario) -> None:
        if self._reference:
            self._reference.blocked |= {str(flow) for flow in self._healthy_flows()}
            self._reference.blocked -= {str(flow) for flow in arriving}
            self._reference.store(self._plan.name)
        is_meant = any(step.expect.get(Figure.UNREACHABLE) for step in scenario.steps)
        if scenario.flows and not arriving and not is_meant:
            lost = [f"{flow}: no packet arrives." for flow in scenario.flows]
            raise refusal((), "no flow arrives, so there is nothing to measure.", lost)


def _links_down(plan: Plan, snapshot: Snapshot) -> list[str]:
    """An interface without carrier has no usable route to its own subnet."""
    found = (
        f"{own.node}: {own.name} ({own.link}) is down, or has lost its address."
        for view in plan.views
        for link in view.links.values()
        if link.subnet
        for own in link.ends
        for route in [snapshot.routes[own.node].get(link.subnet)]
        if not route or own.name not in {hop.interface for hop in route.hops}
    )
    return list(dict.fromkeys(found))


class _StillRoutes(Goal):
    def __init__(
        self, testbed: Testbed, active: Faults, reference: Reference | None, wanted: list[Flow]
    ) -> None:
        self._testbed, self._plan = testbed, testbed.plan
        self._failures = failure_state_of(active)
        self._returns_to = None if active else reference
        self._network = LiveNetwork(
            self._plan,
            testbed.hosts,
            testbed.watch,
            self._failures,
            reference.snapshot if reference else None,
        )
        self.judged = self._network.judged
        self._wanted = wanted
        self._given_up: list[Flow] = []
        self._began = time.monotonic()
        self._is_at_rest = False
        self._problems: list[str] = []

    def flows(self) -> list[Flow]:
        return [flow for flow in self._wanted if flow not in self._given_up]

    def has_converged(self) -> bool:
        return self._is_at_rest or self._network.last_change < self._began

    def status_if_lost(self, flow: Flow) -> Status:
        if flow in self._given_up:
            return Status.DESIGN_ERROR
        return Status.BROKEN if flow in self._wanted else Status.UNREACHABLE

    def wait(self, settle_seconds: float, not_before: float = 0) -> list[str]:
        self._began, timers = time.monotonic(), self._network.timers
        by_timers = seconds_to_converge(self._plan) + max(timers.silence, timers.expiry) + self._doubt_seconds
        deadline = max(not_before, self._began + (self._testbed.patience or by_timers))
        waiting = converge(
            lambda: self._look(settle_seconds), deadline, not_before=not_before, interval=LOOK_SECONDS
        )
        self._is_at_rest = not waiting.mismatches
        if waiting.mismatches and self._testbed.patience and self._testbed.patience < by_timers:
            advice = f"The daemons' timers may need {by_timers:.0f} s, which is more than --patience."
            return [*waiting.mismatches, advice]
        return waiting.mismatches or self._problems

    @property
    def _doubt_seconds(self) -> float:
        """For how long nothing must have happened, before nothing more is waited for."""
        vrrp = (link.vrrp.longest_change_seconds + 1 for link in self._plan.links.values() if link.vrrp)
        return max(_LEAST_DOUBT_SECONDS, _HOLD_DOWNS_OF_DOUBT * self._network.timers.hold_down, *vrrp)

    def _look(self, settle_seconds: float) -> list[str]:
        """What is still waited for. What is wrong and no longer waited for goes into `_problems`."""
        network, timers = self._network, self._network.timers
        self._problems, self._given_up = [], []
        if time.monotonic() < self._began + FIRST_ASK_SECONDS:
            return network.changing()
        sessions, snapshot, now = network.wrong_sessions(), network.snapshot(), time.monotonic()
        changed = max(self._began, network.last_change)
        if sessions and now < self._began + timers.silence + self._doubt_seconds:
            return sessions
        if now < self._began + timers.expiry + timers.hold_down and (stale := self._stale_routes(snapshot)):
            return stale
        silent = [flow for flow in self._wanted if not self._testbed.traffic.has_delivered(flow, changed)]
        missing = [*sessions, *sorted(self._returns_to.differences(snapshot) if self._returns_to else ())]
        # A VRRP master that does not take its address back is waited for, but is no problem.
        is_back = (
            self._returns_to and not missing and snapshot.addresses == self._returns_to.snapshot.addresses
        )
        if silent or (self._returns_to and not is_back):
            quiet = self._doubt_seconds
        else:
            quiet = 0 if is_back else timers.hold_down
        if now < changed + max(quiet, settle_seconds):
            return [*missing, *(f"{flow}: no packet arrives." for flow in silent)] or network.changing()
        self._problems, self._given_up = missing, silent
        return []

    def _stale_routes(self, snapshot: Snapshot) -> list[str]:
        """Learned routes to a neighbour that is gone. Under RIP, nothing else shows that a timer runs."""
        failures = self._failures
        tracers = {view.family: snapshot.tracer(view, failures) for view in self._plan.views}
        return [
            f"{name}: the route to {prefix} still leads to {hop}"
            for name in (self.judged if self._network.timers.expiry else ())
            for prefix, route in snapshot.routes[name].items()
            for hop in (route.hops if route.is_learned else ())
            if hop.gateway
            for far in [tracers[family_of(prefix)].neighbor(name, hop, hop.gateway)]
            if not far or far.node in failures.silent
        ]
