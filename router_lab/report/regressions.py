"""Holds a run against a baseline: what got worse, what got better, what is new and what is gone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice

from router_lab.failover.results import FlowResult, ScenarioResult, Status
from router_lab.report import baseline as stored
from router_lab.report.baseline import Baseline, StoredFlow, StoredScenario, StoredStep
from router_lab.report.findings import Findings
from router_lab.report.ranking import NumberedStep, step_name
from router_lab.report.words import counted, duration
from router_lab.scenarios import Flow

_FLOWS_NAMED = 3


class Trend(StrEnum):
    WORSE = "worse"  # only this one fails a run
    BETTER = "better"
    NEW = "new"
    GONE = "gone"


@dataclass(frozen=True, slots=True)
class Difference:
    trend: Trend
    where: str
    text: str
    step: NumberedStep | None = None  # the one of this run that shows it


class Comparison:
    def __init__(self, baseline: Baseline, runs: Sequence[Findings]) -> None:
        self.baseline = baseline
        self.steps_compared = 0
        self._differences: dict[Difference, None] = {}  # each once, in order
        self._compare_weak_points(runs[0])
        for findings in runs:
            self._compare_run(findings)

    def with_trend(self, trend: Trend) -> list[Difference]:
        return [each for each in self._differences if each.trend is trend]

    @property
    def passed(self) -> bool:
        return self.steps_compared > 0 and not self.with_trend(Trend.WORSE)

    @property
    def scope(self) -> str:
        outage, recovery = (
            f"{stored.TOLERATED_SHARE:.0%} plus {duration(self.baseline.allowed_ms(0, is_recovery))}"
            for is_recovery in (False, True)
        )
        return (
            f"{counted(self.steps_compared, 'step')} compared with lab {self.baseline.report.lab}."
            f" An outage may grow by {outage}, and a recovery by {recovery}."
        )

    def _note(self, trend: Trend, where: str | NumberedStep, text: str) -> None:
        step = None if isinstance(where, str) else where
        self._differences[Difference(trend, step.name if step else str(where), text, step)] = None

    def _compare_weak_points(self, findings: Findings) -> None:
        before = self.baseline.weak_points
        for point in findings.weak_points:
            if before.pop((point.kind, point.name), None) is None:
                text = f"{point.kind} {point.name} is a new single point of failure"
                self._note(Trend.WORSE, point.impact.main_causes[0], text)
        for place, flows in before.items():
            if place in findings.tried_alone and flows & findings.flows:
                self._note(Trend.BETTER, " ".join(place), "no longer a single point of failure")
            else:
                self._note(
                    Trend.GONE, " ".join(place), "was a single point of failure, and this run cannot tell"
                )

    def _compare_run(self, findings: Findings) -> None:
        run, steps = findings.run, iter(findings.steps)
        before = self.baseline.scenarios(run.daemon)
        flows_before = {flow.flow for each in before.values() for step in each.steps for flow in step.flows}
        keys = stored.keys_of(result.scenario.name for result in run.scenarios)
        for key, result in zip(keys, run.scenarios, strict=True):
            own = list(islice(steps, len(result.steps)))
            if key in before:
                self._compare_scenario(before.pop(key), result, own)
            elif own:
                self._note(Trend.NEW, own[0], "the baseline lacks this scenario")
        for scenario in before.values():
            self._note(Trend.GONE, scenario.name, "this scenario was not run")
        flows = findings.flows
        for trend, some in ((Trend.NEW, flows - flows_before), (Trend.GONE, flows_before - flows)):
            if some:
                self._note(trend, counted(len(some), "flow"), _named(sorted(some, key=str)))

    def _compare_scenario(
        self, before: StoredScenario, result: ScenarioResult, steps: Sequence[NumberedStep]
    ) -> None:
        matches = stored.matching_steps(before, result.scenario)
        unmatched = dict(enumerate(before.steps))
        for index, step in enumerate(steps):
            if index in matches:
                self._compare_step(unmatched.pop(matches[index]), step)
            else:
                self._note(Trend.NEW, step, "the baseline lacks this step")
        for index, gone in unmatched.items():
            name = step_name(before.name, index + 1, gone.action, before.steps[0].action)
            self._note(Trend.GONE, name, "this step was not run")

    def _compare_step(self, before: StoredStep, step: NumberedStep) -> None:
        by_flow = {each.flow: each for each in before.flows}
        pairs = [(by_flow[new.flow], new) for new in step.result.flows if new.flow in by_flow]
        self.steps_compared += bool(pairs)
        if cut := [new.flow for old, new in pairs if old.arrives and new.is_cut_off]:
            self._note(Trend.WORSE, step, f"{counted(len(cut), 'flow')} newly cut off ({_named(cut)})")
        if saved := [new.flow for old, new in pairs if new.arrives and not old.arrives]:
            text = f"{counted(len(saved), 'flow')} no longer cut off ({_named(saved)})"
            self._note(Trend.BETTER, step, text)
        timed = [(old, new) for old, new in pairs if old.outage_ms is not None and new.outage_ms is not None]
        delivered = [(old, new) for old, new in timed if new.status is Status.DELIVERED]
        recovered = [(old, new) for old, new in timed if new.status is old.status is Status.RECOVERED]
        self._compare_times(step, delivered, is_recovery=False)
        self._compare_times(step, recovered, is_recovery=True)

    def _compare_times(
        self, step: NumberedStep, pairs: Sequence[tuple[StoredFlow, FlowResult]], is_recovery: bool
    ) -> None:
        what = "recovery" if is_recovery else "outage"
        worst_before = max((old.outage_ms or 0 for old, _ in pairs), default=0)
        worst_now = max((new.outage_ms or 0 for _, new in pairs), default=0)
        grown = []
        for old, new in pairs:
            # Of equal paths, a flow takes one by a hash that changes with each boot.
            paths = [[node for node, _ in path] for path in (new.path_before, new.path_after)]
            before = (old.outage_ms or 0) if paths == [old.path_before, old.path_after] else worst_before
            if (now := new.outage_ms or 0) > self.baseline.allowed_ms(before, is_recovery):
                grown.append((now, before, str(new.flow)))
        if grown:
            now, before, flow = max(grown)
            self._note(Trend.WORSE, step, f"{what} grew from {duration(before)} to {duration(now)} ({flow})")
        elif worst_before > self.baseline.allowed_ms(worst_now, is_recovery):
            self._note(
                Trend.BETTER, step, f"{what} fell from {duration(worst_before)} to {duration(worst_now)}"
            )


def _named(flows: Sequence[Flow]) -> str:
    return ", ".join(map(str, flows[:_FLOWS_NAMED])) + (", …" if flows[_FLOWS_NAMED:] else "")
