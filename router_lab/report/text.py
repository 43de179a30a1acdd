"""The table in the terminal. It is printed a row at a time, while the run goes on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from router_lab.measure.results import Run, ScenarioResult, StepResult
from router_lab.report import words
from router_lab.report.findings import Findings, side_by_side
from router_lab.scenarios import Scenario

_WIDEST_ACTION = 44
_MOST_WEAK_POINTS = 12
_INDENT = " " * 12


class Table:
    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        longest = max(len(step.action) for scenario in scenarios for step in scenario.steps)
        self._width = min(_WIDEST_ACTION, longest)

    def _row(self, result: str, action: str, cells: Sequence[str], remarks: str = "") -> str:
        return f"  {result:6}  {action:{self._width}}{''.join(f'{c:>10}' for c in cells)}  {remarks}".rstrip()

    def head(self) -> str:
        return self._row("", "step", ["converged", "outage", "lost"])

    def title(self, scenario: Scenario) -> Iterator[str]:
        if scenario.name != scenario.steps[0].action:
            yield f"  {scenario.name}"

    def step(self, step: StepResult) -> Iterator[str]:
        remarks = filter(None, [*words.remarks(step), step.doubt])
        cells = [words.duration(step.converged_ms), words.duration(step.outage_ms), words.lost(step)]
        yield self._row("ok" if step.passed else "FAILED", step.step.action, cells, "; ".join(remarks))
        unjudged = [str(check) for check in step.checks if check.passed is None]
        yield from (_INDENT + line for line in [*step.failures, *unjudged])

    def end(self, scenario: ScenarioResult) -> Iterator[str]:
        yield from (f"  FAILED  {problem}" for problem in scenario.problems)

    def summary(self, runs: Sequence[Run]) -> Iterator[str]:
        if len(runs) > 1:
            yield ""
            yield self._row("", "outage", [run.daemon for run in runs])
            for action, steps in side_by_side(runs):
                yield self._row(
                    "", action, [words.duration(step.outage_ms if step else None) for step in steps]
                )
        findings = Findings(runs[0])
        yield ""
        if points := findings.weak_points:
            names = [f"{point.name} ({len(point.harm.cut_off)})" for point in points[:_MOST_WEAK_POINTS]]
            more = f" and {len(points) - len(names)} more" if len(points) > len(names) else ""
            yield f"  Single points of failure (flows cut off): {', '.join(names)}{more}"
        for run in runs:
            for step in Findings(run).costliest[:1]:
                assert step.worst is not None
                whose = f" with {run.daemon}" if len(runs) > 1 else ""
                outage = words.duration(step.outage_ms)
                yield f"  Longest outage{whose}: {outage}, {step.worst.flow}, at: {step.step.action}"
