"""Runs scenarios on a lab: makes each step's changes, waits for the network, and counts."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager

from router_lab.analysis import Expected
from router_lab.errors import Mismatch
from router_lab.failover.faults import Injector
from router_lab.failover.goal import Goal
from router_lab.failover.results import ScenarioResult, Status, StepResult
from router_lab.failover.step_log import ChangeTimes, StepLog
from router_lab.failover.verdict import judged
from router_lab.observe.convergence import seconds_to_converge
from router_lab.observe.daemons import READERS
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.traffic import Traffic
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Delay, Fault, Flow, Scenario, Step, failure_state_of, is_predictable
from router_lab.scenarios.scenario import default_rate
from router_lab.topology import Plan

LEAD_SECONDS = 0.1  # packets are counted from at least this long before a fault
_IN_FLIGHT_SECONDS = 6.0  # the longest that a packet is waited for
_CROSSING_SECONDS = 0.01  # and the shortest
_LAST_SECONDS = 0.1  # a flow gets through at the end of a step if a packet of this last span does
_MOST_PROBLEMS = 12


class Runner(AbstractContextManager["Runner"]):
    """Use it in a `with`. `patience` is how many seconds convergence may take; 0 lets the plan decide."""

    def __init__(self, plan: Plan, hosts: Hosts, injector: Injector, patience: float) -> None:
        self._plan, self._hosts, self._injector = plan, hosts, injector
        self._patience = patience or seconds_to_converge(plan)
        self._watch = RouteWatch(plan, hosts)
        self._traffic = Traffic(plan, hosts, self._watch, (), 1)
        self._healthy = Expected(plan)
        self._expected = self._expected_with(injector.active)
        self._is_healthy = False
        self._counted_until = 0.0
        self._arriving: set[Flow] = set()

    def __exit__(self, *_: object) -> None:
        with self._watch:
            self._traffic.close()

    @property
    def _active(self) -> tuple[Fault, ...]:
        return self._injector.active

    def run(self, scenario: Scenario, show: Callable[[StepResult], None]) -> ScenarioResult:
        """Raises Mismatch if the lab is not as planned to begin with. No fault is left afterwards."""
        self._send(scenario)
        if not self._is_healthy:
            self._require_none(self._restore(scenario))
        self._prepare(scenario)
        steps: list[StepResult] = []
        for step in scenario.steps:
            steps.append(judged(self._measure(step, scenario), scenario.strict))
            show(steps[-1])
        self._is_healthy = not self._active and not steps[-1].problems
        problems = [] if self._is_healthy else self._restore(scenario)
        return ScenarioResult(
            scenario, self._traffic.rate, steps, [f"with every fault undone, {each}" for each in problems]
        )

    def take_step(self, scenario: Scenario) -> StepResult:
        """Take the scenario's only step from the faults that there are, and leave its faults in place.

        A new fault is made only in a network that is as expected, but one is undone in any network.
        """
        (step,) = scenario.steps
        self._send(scenario)
        breaks = any(fault not in self._active for change in step.changes for fault in change.active)
        if breaks and is_predictable(self._plan, self._active):
            self._require_none(self._settle(scenario))
        self._prepare(scenario)
        return judged(self._measure(step, scenario), scenario.strict)

    def _require_none(self, problems: list[str]) -> None:
        when = "Before this fault" if self._active else "With no fault made"
        if problems:
            raise Mismatch("\n".join([f"{when}, the lab is not as planned. Run `up`.", *problems]), problems)

    def _expected_with(self, active: tuple[Fault, ...]) -> Expected:
        return Expected(self._plan, failure_state_of(active)) if active else self._healthy

    def _send(self, scenario: Scenario) -> None:
        rate = scenario.rate or default_rate(len(scenario.flows), self._plan)
        if (scenario.flows, rate) != (self._traffic.flows, self._traffic.rate):
            self._traffic.close()
            self._traffic = Traffic(self._plan, self._hosts, self._watch, scenario.flows, rate)
            self._follow()

    def _prepare(self, scenario: Scenario) -> None:
        self._injector.learn_addresses(f for step in scenario.steps for c in step.changes for f in c.active)
        # What the last scenario did must not slow this one's daemons down.
        readers = [READERS[node.daemon] for node in self._plan.routers if node.daemon in READERS]
        rest = max((reader.hold_down_seconds for reader in readers), default=0)
        time.sleep(max(0, max(self._watch.last_change.values()) + rest - time.monotonic()))
        self._counted_until = time.monotonic()
        self._arriving = self._wait_for_packets(self._goal(self._expected, ()).flows, self._counted_until)

    def _restore(self, scenario: Scenario) -> list[str]:
        self._change(())
        self._expected = self._healthy
        problems = self._settle(scenario)
        self._is_healthy = not problems
        return problems

    def _settle(self, scenario: Scenario) -> list[str]:
        goal = self._goal(self._expected, self._plan.nodes)
        return _few(goal.wait(scenario.settle_ms / 1000, self._patience))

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

    def _goal(self, expected: Expected, routers: Iterable[str]) -> Goal:
        return Goal(expected, routers, self._hosts, self._watch, self._traffic)

    def _affected_routers(self, step: Step, after: Expected) -> list[str]:
        """The routers that lose or gain a neighbour at some point of the step."""
        passing = [
            failure_state_of(active) for active in {change.active for change in step.changes} - {step.active}
        ]
        others = [self._expected, *(Expected(self._plan, failures) for failures in passing)]
        return [
            name
            for name in self._plan.nodes
            for neighbors in [{each.remote for each in after.adjacencies(name)}]
            if any({each.remote for each in other.adjacencies(name)} != neighbors for other in others)
        ]

    def _measure(self, step: Step, scenario: Scenario) -> StepResult:
        entered = time.monotonic()
        after = self._expected_with(step.active)
        goal = self._goal(after, self._affected_routers(step, after))
        for name in goal.judged:
            after.routes(name)  # worked out now, while the routers do not need the CPU
        log = StepLog(
            step,
            start=self._counted_until,
            arrived_before=self._arriving,
            when_healthy=self._goal(self._healthy, ()).flows,
            with_physical_path=goal.flows,
            status_if_lost={
                f: Status.BROKEN if f in goal.flows else Status.UNREACHABLE for f in scenario.flows
            },
            off_after=after.failures.off,
            was_predictable=is_predictable(self._plan, self._active),
            paths_before=self._watch.paths(scenario.flows),
            was_off=set(self._expected.failures.off),
        )
        self._traffic.forget(log.start)
        time.sleep(max(0, log.start + LEAD_SECONDS - time.monotonic()))
        self._watch.take_events()

        for change in step.changes:
            time.sleep(change.after_ms / 1000)
            log.changes.append(self._change(change.active))
            log.was_off |= failure_state_of(change.active).off
        self._expected = after

        quiet, watched = scenario.settle_ms / 1000, log.changes[0].done + step.watch_ms / 1000
        if is_predictable(self._plan, step.active):
            log.problems = _few(goal.wait(quiet, self._patience, not_before=watched))
        else:
            time.sleep(max(watched - time.monotonic(), quiet, 2 * _LAST_SECONDS))
        log.has_converged = not goal.wrong_routes()
        log.end = self._counted_until = time.monotonic()
        log.paths_after = self._watch.paths(scenario.flows)
        log.arrived_after = self._arriving = self._wait_for_packets(goal.flows, log.end)
        events = self._watch.take_events()
        return log.result(events, self._traffic, set(goal.judged), time.monotonic() - entered)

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


def _few(problems: list[str]) -> list[str]:
    more = len(problems) - _MOST_PROBLEMS
    return [*problems[:_MOST_PROBLEMS], f"and {more} more."] if more > 0 else problems
