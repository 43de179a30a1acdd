"""Holds a run against a baseline: what got worse, what got better, what is new and what is gone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from router_lab.failover.results import ScenarioResult
from router_lab.report import baseline as stored
from router_lab.report.baseline import Baseline, StoredScenario, StoredStep
from router_lab.report.findings import Findings
from router_lab.report.ranking import NumberedStep, step_name
from router_lab.report.trends import Trend, changes
from router_lab.report.words import duration, flows_named
from router_lab.scenarios import Flow
from router_lab.topology import Judgement
from router_lab.wording import counted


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
        self._judged_by = runs[0].run.judged_by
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
        ) + (f" {self.remark}" if self.remark else "")

    @property
    def remark(self) -> str | None:
        if (earlier := self.baseline.report.judged_by) is self._judged_by:
            return None
        ways = {Judgement.PLAN: "by the plan", Judgement.OBSERVATION: "by observation"}
        return (
            f"The baseline was judged {ways[earlier]} and this run {ways[self._judged_by]},"
            " so their steps may have ended at different moments."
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
                self._note(
                    trend, counted(len(some), "flow"), flows_named(sorted(some, key=str)) + _caps(some)
                )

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
        for trend, text in changes(self.baseline, pairs):
            self._note(trend, step, text)


def _caps(flows: Iterable[Flow]) -> str:
    """Transfers with different caps are different flows, though they have one name."""
    caps = sorted({flow.mbps for flow in flows if flow.mbps})
    return f", capped at {', '.join(f'{cap:g}' for cap in caps)} Mbit/s" if caps else ""
