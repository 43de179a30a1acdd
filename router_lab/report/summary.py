"""The answers that the page and the terminal both give."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from router_lab.failover.agreement import Agreement
from router_lab.failover.results import FlowResult, Run
from router_lab.report.baseline import Baseline
from router_lab.report.findings import Findings
from router_lab.report.ranking import NumberedStep
from router_lab.report.regressions import Comparison
from router_lab.report.trends import Trend
from router_lab.report.words import bgp_effects, judgement
from router_lab.wording import counted


class Summary:
    def __init__(self, runs: Sequence[Run], baseline: Baseline | None = None) -> None:
        self.runs = runs
        self.findings = [Findings(run, is_compared=len(runs) > 1) for run in runs]
        self.steps = [step for each in self.findings for step in each.steps]
        self.comparison = Comparison(baseline, self.findings) if baseline else None

    @property
    def passed(self) -> bool:
        return all(run.passed for run in self.runs) and (not self.comparison or self.comparison.passed)

    @property
    def warned(self) -> list[NumberedStep]:
        return [step for step in self.steps if step.result.warnings and step.result.passed]

    @property
    def judgement(self) -> str:
        return " ".join(dict.fromkeys(map(judgement, self.runs)))

    @property
    def design_errors(self) -> list[NumberedStep]:
        return [step for step in self.steps if step.result.design_errors]

    @property
    def predicted(self) -> list[tuple[NumberedStep, Agreement]]:
        return [(step, step.result.agreement) for step in self.steps if step.result.agreement]

    @property
    def steered(self) -> list[NumberedStep]:
        """The steps in which an announcement or a policy of BGP decided a flow's fate."""
        return [step for step in self.steps if bgp_effects(step.result)]

    @property
    def congested(self) -> list[NumberedStep]:
        """The step that lost the most to congestion first."""
        steps = (step for step in self.steps if step.result.congestion)
        return sorted(steps, key=lambda step: -step.result.congestion.total())

    @property
    def congestion(self) -> Counter[str]:
        return sum((step.result.congestion for step in self.steps), Counter[str]())

    @property
    def transfers(self) -> list[tuple[NumberedStep, FlowResult]]:
        return [(step, flow) for step in self.steps for flow in step.result.flows if flow.transfer]

    def failures(self) -> Iterator[tuple[str, NumberedStep | None, str]]:
        """Every broken limit and every problem: where, its step if it has one, and what."""
        for step in self.steps:
            yield from ((step.name, step, failure) for failure in step.result.failures)
        for each in self.findings:
            for result in each.run.scenarios:
                where = result.scenario.name + (f", with {each.run.daemon}" if len(self.runs) > 1 else "")
                yield from ((where, None, problem) for problem in result.problems)

    @property
    def limits(self) -> str:
        counts = Counter(check.passed for step in self.steps for check in step.result.checks)
        outcomes = {False: "failed", True: "held", None: "skipped"}
        return (
            ", ".join(f"{counts[key]} {word}" for key, word in outcomes.items() if counts[key]) or "none set"
        )

    @property
    def outcome(self) -> str:
        scenarios = [scenario for run in self.runs for scenario in run.scenarios]
        failed = sum(not scenario.passed for scenario in scenarios)
        total = counted(len(scenarios), "scenario")
        sentences = [f"{failed} of {total} failed." if failed else f"{total} passed."]
        if self.comparison:
            worse = len(self.comparison.with_trend(Trend.WORSE))
            if worse:
                sentences.append(
                    f"Failed: {counted(worse, 'thing is', 'things are')} worse than the baseline."
                )
            elif self.comparison.passed:
                sentences.append("Nothing is worse than the baseline.")
            else:
                sentences.append("Failed: no step could be compared with the baseline.")
        if self.predicted:
            failures = counted(len(self.predicted), "failure")
            wrong = sum(not agreement.agrees for _, agreement in self.predicted)
            sentences.append(
                f"Predicted and measured disagree in {wrong} of {failures}."
                if wrong
                else f"Predicted and measured agree in {failures}."
            )
        if errors := self.design_errors:
            steps = counted(len(errors), "step")
            sentences.append(f"Design error: in {steps}, flows were cut off though a physical path was left.")
        if restless := [step for step in self.steps if step.result.oscillation]:
            sentences.append(f"The routes oscillated in {counted(len(restless), 'step')}.")
        captors = {name for step in self.steered for name in step.result.captors}
        leakers = {name for step in self.steered for name in step.result.leakers}
        for names, what in (captors, "were captured by"), (leakers, "followed the leak of"):
            if names:
                sentences.append(f"Flows {what} {', '.join(sorted(names))}.")
        if unexpected := [step for step in self.warned if step.result.cut_off]:
            steps = counted(len(unexpected), "step")
            sentences.append(f"Warning: flows were cut off during {steps}, which --strict would fail.")
        return " ".join(sentences)
