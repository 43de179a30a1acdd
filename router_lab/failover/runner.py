"""Runs scenarios on a lab: makes each step's changes, waits for the network, and counts."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from router_lab.analysis.damage import has_physical_path
from router_lab.errors import Mismatch
from router_lab.failover.by_observation import ByObservation, why_observed
from router_lab.failover.by_plan import ByPlan
from router_lab.failover.causes import Causes
from router_lab.failover.faults import Injector
from router_lab.failover.judge import Goal, Judge, Testbed, few, refusal
from router_lab.failover.oscillation import oscillation_in
from router_lab.failover.reference import forget_reference
from router_lab.failover.results import ScenarioResult, Status, StepResult
from router_lab.failover.step_log import ChangeTimes, StepLog
from router_lab.failover.verdict import judged
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.traffic import Traffic
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Delay, Fault, Flow, Scenario, Step, failure_state_of
from router_lab.scenarios.scenario import default_rate
from router_lab.topology import Plan

_IN_FLIGHT_SECONDS = 6.0  # the longest that a packet is waited for
_CROSSING_SECONDS = 0.01  # and the shortest
_LAST_SECONDS = 0.1  # a flow gets through at the end of a step if a packet of this last span does


class Runner(AbstractContextManager["Runner"]):
    """Use it in a `with`. `patience` is how many seconds convergence may take; 0 lets the timers decide."""

    def __init__(self, plan: Plan, hosts: Hosts, injector: Injector, patience: float) -> None:
        self._plan, self._injector, self._watch = plan, injector, RouteWatch(plan, hosts)
        self._testbed = Testbed(plan, hosts, self._watch, Traffic(plan, hosts, self._watch, (), 1), patience)
        self._judge: Judge = ByPlan(self._testbed)
        self.why_observed = plan.why_observed
        self._is_healthy = False
        self._counted_until = 0.0
        self._arriving: set[Flow] = set()

    def __exit__(self, *_: object) -> None:
        with self._watch:
            self._traffic.close()

    @property
    def _active(self) -> tuple[Fault, ...]:
        return self._injector.active

    @property
    def _traffic(self) -> Traffic:
        return self._testbed.traffic

    def run(self, scenario: Scenario, show: Callable[[StepResult], None]) -> ScenarioResult:
        """Raises Mismatch if the lab is not healthy to begin with. No fault is left afterwards."""
        self._send(scenario)
        if not self._is_healthy:
            self._change(())
            self._choose_judge()
            self._require_ready(scenario)
        self._prepare(scenario)
        steps: list[StepResult] = []
        for step in scenario.steps:
            result = judged(self._measure(step, scenario), scenario.strict)
            steps.append(self._beside_its_prediction(result, scenario) if step.is_predicted else result)
            show(steps[-1])
        problems, self._is_healthy = [], not self._active and not steps[-1].problems
        if self._active or not (self._is_healthy or self.why_observed):
            self._change(())
            problems = self._wait(self._judge.goal(()), scenario.settle_ms / 1000)
            self._is_healthy = not problems
        afterwards = [f"with every fault undone, {each}" for each in problems]
        return ScenarioResult(scenario, self._traffic.rate, steps, afterwards, self.why_observed)

    def take_step(self, scenario: Scenario) -> StepResult:
        """Take the scenario's only step from the faults that there are, and leave its faults in place.

        A new fault is made only in a network that has converged, but one is undone in any network.
        """
        (step,) = scenario.steps
        self._send(scenario)
        self._choose_judge()
        breaks = any(fault not in self._active for fault in step.faults)
        if (breaks or (self.why_observed and not self._active)) and self._judge.can_judge(self._active):
            self._require_ready(scenario)
        self._prepare(scenario)
        return judged(self._measure(step, scenario), scenario.strict)

    def _beside_its_prediction(self, result: StepResult, scenario: Scenario) -> StepResult:
        from router_lab.failover.prediction import Prediction  # no other run needs NumPy

        self._traffic.follow(())  # the probes' packets would count as load
        result = Prediction(self._plan, self._testbed.hosts, result).compared(scenario.demands)
        self._follow()
        self._counted_until = time.monotonic()
        return result

    def _require_ready(self, scenario: Scenario) -> None:
        began = time.monotonic()
        try:
            self._judge.require_ready(self._active, scenario)
        except Mismatch as error:
            if oscillation := oscillation_in(self._watch.take_events().routes, began, time.monotonic()):
                problems = [str(oscillation), *error.mismatches]
                raise refusal(self._active, "the network does not converge.", problems) from error
            raise

    def _choose_judge(self) -> None:
        self.why_observed = why_observed(self._testbed, self._active)
        if self.why_observed:
            self._judge = ByObservation(self._testbed, self.why_observed)
        elif not self._active:
            forget_reference(self._plan.name)

    def _send(self, scenario: Scenario) -> None:
        rate = scenario.rate or default_rate(len(scenario.flows), self._plan)
        if (scenario.flows, rate) != (self._traffic.flows, self._traffic.rate):
            self._traffic.close()
            self._testbed.traffic = Traffic(
                self._plan, self._testbed.hosts, self._watch, scenario.flows, rate
            )
            self._follow()

    def _prepare(self, scenario: Scenario) -> None:
        self._injector.learn_addresses(fault for step in scenario.steps for fault in step.faults)
        self._traffic.watch_queues(scenario.steps, self._active)
        # What the last scenario did must not slow this one's daemons down.
        rested = max(self._watch.last_change.values()) + self._judge.hold_down_seconds
        time.sleep(max(0, rested - time.monotonic()))
        self._counted_until = time.monotonic()
        self._arriving = self._wait_for_packets(self._judge.flows_under(self._active), self._counted_until)
        if not self._active:
            self._judge.note_healthy_flows(self._arriving, scenario)

    def _follow(self) -> None:
        up = self._plan.nodes.keys() - failure_state_of(self._active).off
        self._watch.follow(up)
        self._traffic.follow(up)

    def _change(self, active: tuple[Fault, ...]) -> ChangeTimes:
        old, new = failure_state_of(self._active), failure_state_of(active)
        # A node that boots shows its first events only later.
        moves_carrier = (
            old.without_carrier(self._plan) != new.without_carrier(self._plan) and old.off <= new.off
        )
        asked = time.monotonic()
        stamps = self._injector.apply(active)
        on_nodes = [
            stamp - self._watch.clocks[name].ahead for name, stamp in stamps.items() if name not in old.off
        ]
        made = ChangeTimes(asked, time.monotonic(), on_nodes if old.off <= new.off else [], moves_carrier)
        self._follow()
        return made

    def _measure(self, step: Step, scenario: Scenario) -> StepResult:
        entered, before, after = (
            time.monotonic(),
            failure_state_of(self._active),
            failure_state_of(step.active),
        )
        goal = self._judge.goal(step.active, step, self._active)
        log = StepLog(
            step,
            start=self._counted_until,
            arrived_before=self._arriving,
            when_healthy=self._judge.flows_under(()),
            with_physical_path=[
                flow
                for flow in scenario.flows
                if all(
                    has_physical_path(self._plan.in_family(flow.family), after, *way)
                    for way in flow.directions
                )
            ],
            status_if_lost={},
            off_after=after.off,
            was_predictable=self._judge.can_judge(self._active),
            paths_before=self._watch.paths(self._traffic.to_trace, before),
            was_off=set(before.off),
            causes={view.family: Causes(view, after) for view in self._plan.views},
        )
        self._traffic.forget(log.start)
        time.sleep(max(0, log.start + self._traffic.lead_seconds - time.monotonic()))
        self._watch.take_events()

        for change in step.changes:
            time.sleep(change.after_ms / 1000)
            if log.changes and self._traffic.full_queues():
                log.paths_between.append(self._watch.paths(scenario.flows, failure_state_of(self._active)))
            log.changes.append(self._change(change.active))
            log.was_off |= failure_state_of(change.active).off

        quiet, watched = scenario.settle_ms / 1000, log.changes[0].done + step.watch_ms / 1000
        if self._judge.can_judge(step.active):
            log.problems = self._wait(goal, quiet, watched)
        else:
            time.sleep(max(watched - time.monotonic(), quiet, 2 * _LAST_SECONDS))
            self._traffic.wait_for_retries(goal.flows())
        time.sleep(self._traffic.tail_seconds)
        log.has_converged = goal.has_converged()
        log.status_if_lost = {flow: goal.status_if_lost(flow) for flow in scenario.flows}
        log.end = self._counted_until = time.monotonic()
        log.paths_after = self._watch.paths(self._traffic.to_trace, after)
        log.arrived_after = self._arriving = self._wait_for_packets(goal.flows(), log.end)
        events = self._watch.take_events()
        return log.result(events, self._traffic, set(goal.judged), time.monotonic() - entered)

    def _wait(self, goal: Goal, settle_seconds: float, not_before: float = 0) -> list[str]:
        """TCP's back-off can outlast any patience, so a silent transfer is judged only after its next try."""
        problems = goal.wait(settle_seconds, not_before)
        wanted = (f for f in self._traffic.flows if goal.status_if_lost(f) is not Status.UNREACHABLE)
        return few(goal.wait(settle_seconds) if self._traffic.wait_for_retries(wanted) else problems)

    def _wait_for_packets(self, reachable: Sequence[Flow], end: float) -> set[Flow]:
        """The flows that get through at `end`, whether or not the expected routes give them a way.

        A packet is not lost while it may be on its way. It no longer is once a later one has arrived.
        """
        traffic = self._traffic
        delayed = sum(fault.ms for fault in self._active if isinstance(fault, Delay)) / 1000
        traffic.wait_for_reports(
            end + 1 / traffic.rate + _CROSSING_SECONDS + min(delayed, _IN_FLIGHT_SECONDS)
        )
        while time.monotonic() < end + _IN_FLIGHT_SECONDS and not all(
            traffic.has_delivered(flow, end) for flow in reachable
        ):
            traffic.wait_for_reports(time.monotonic())
        return {flow for flow in traffic.flows if traffic.has_delivered(flow, end - _LAST_SECONDS)}
