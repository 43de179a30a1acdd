"""The table in the terminal. It is printed a row at a time, while the run goes on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from router_lab.failover.results import ScenarioResult, StepResult
from router_lab.report import predictions, words
from router_lab.report.findings import Findings
from router_lab.report.ranking import Failure, NumberedStep, side_by_side
from router_lab.report.regressions import Comparison
from router_lab.report.summary import Summary
from router_lab.report.trends import Trend
from router_lab.scenarios import Scenario
from router_lab.wording import counted

_WIDEST_ACTION = 44
_WIDEST_SCENARIO = 20
_MOST_ROWS = 10  # of a list in the summary; the page has them all
_INDENT = " " * 13


class Table:
    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        longest = max(len(step.action) for scenario in scenarios for step in scenario.steps)
        self._width = min(_WIDEST_ACTION, longest)

    def _row(self, result: str, action: str, cells: Sequence[str], remarks: str = "") -> str:
        return f"  {result:7}  {action:{self._width}}{_columns(cells)}  {remarks}".rstrip()

    def head(self) -> str:
        return self._row("", "step", ["cut off", "outage", "lost", "recovery", "converged"])

    def title(self, scenario: Scenario) -> Iterator[str]:
        if scenario.name != scenario.steps[0].action:
            yield f"  {scenario.name}"
        yield from (f"  {warning}" for warning in scenario.warnings)

    def step(self, step: StepResult) -> Iterator[str]:
        remarks = filter(None, [*words.remarks(step), step.probe_warning])
        cells = [*_cost(step), words.duration(step.recovery_ms), words.duration(step.converged_ms)]
        result = "FAILED" if not step.passed else "warning" if step.warnings else "ok"
        yield self._row(result, step.step.action, cells, "; ".join(remarks))
        skipped = [check.text for check in step.checks if check.passed is None]
        # Without limits, the row itself is the whole warning.
        warnings = [f"warning: {warning}" for warning in step.warnings if step.checks]
        transfers = [words.transfer(flow, flow.transfer) for flow in step.flows if flow.transfer]
        predicted = [predictions.sentence(step.agreement)] if step.agreement else []
        yield from (_INDENT + line for line in [*transfers, *predicted, *step.failures, *skipped, *warnings])

    def end(self, scenario: ScenarioResult) -> Iterator[str]:
        yield from (f"  FAILED   {problem}" for problem in scenario.problems)


def summary_lines(summary: Summary) -> Iterator[str]:
    sections: dict[str, Iterable[str]] = {}
    if summary.predicted:
        sections["Predicted beside measured"] = _predictions(summary)
    if errors := [f"{step.name}: {words.design_error(step.result)}" for step in summary.design_errors]:
        sections["DESIGN ERRORS"] = _first(errors)
    if effects := [
        f"{step.name}: {line}" for step in summary.steered for line in words.bgp_effects(step.result)
    ]:
        sections["What BGP did to the flows"] = _first(effects)
    if len(summary.runs) > 1:
        sections["Side by side, the slowest first"] = _side_by_side(summary)
    for each in summary.findings:
        whose = f" with {each.run.daemon}" if len(summary.runs) > 1 else ""
        sections[f"What cuts flows off{whose}"] = _cuts(each)
        sections[f"What costs the most{whose}"] = [*([] if whose else _ranking(each)), *_extremes(each)]
    if congested := [f"{step.name}: {words.congestion(step.result)}" for step in summary.congested]:
        sections["Congestion, which is loss but no outage"] = _first(congested)
    failures = [f"{where}: {what}" for where, _, what in summary.failures()]
    sections["What failed"] = failures or [f"No step failed. Limits: {summary.limits}."]
    if summary.comparison:
        sections[f"Against {summary.comparison.baseline.path}"] = _differences(summary.comparison)
    yield from ["", f"  {summary.judgement}"]
    for title, lines in sections.items():
        yield from ["", f"  {title}", *(f"    {line}".rstrip() for line in lines)]
    yield ""


def _columns(cells: Sequence[str]) -> str:
    return "".join(f" {cell:>10}" for cell in cells)


def _cost(step: StepResult) -> list[str]:
    return [words.cut_off(step), words.duration(words.shown_outage(step)), f"{step.lost:,}"]


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_ROWS
    return [*lines[:_MOST_ROWS], f"and {more} more in the report"] if more > 0 else [*lines]


def _aligned(head: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The first cell of each row is a step's name."""
    rows = [[_shortened(name), *cells] for name, *cells in rows]
    width = max(len(row[0]) for row in [head, *rows[:_MOST_ROWS]])
    title, *lines = (f"{row[0]:{width}}{_columns(row[1:])}" for row in [head, *rows])
    return [title, *_first(lines)]


def _shortened(step_name: str) -> str:
    """A scenario's name may be a sentence. Its two ends tell it from the others."""
    scenario, comma, rest = step_name.partition(", step ")
    if not comma or len(scenario) <= _WIDEST_SCENARIO:
        return step_name
    half = _WIDEST_SCENARIO // 2
    return f"{scenario[:half]}…{scenario[1 - half :]}{comma}{rest}"


def _predictions(summary: Summary) -> Iterator[str]:
    rows = [
        [
            step.name,
            *(predictions.predicted_cut_off(found), str(found.cut_off)),
            *(predictions.agreeing(found.paths), predictions.agreeing(found.loads)),
            *(predictions.percent(found.largest_deviation), predictions.verdict(found)),
        ]
        for step, found in summary.predicted
    ]
    head, *lines = _aligned(["", "predicted", "measured", "paths", "loads", "deviation", ""], rows)
    yield from [
        f"{' flows cut off ':-^21} {' as predicted ':-^21} {'largest':>10} {'':10}".rjust(len(head)),
        head,
    ]
    yield from lines
    yield from _first(
        [f"{step.name}: {line}" for step, found in summary.predicted for line in found.disagreements]
    )
    yield from predictions.remarks([found for _, found in summary.predicted])


def _cuts(findings: Findings) -> Iterator[str]:
    points = [
        f"{point.kind} {point.name} alone cuts off {counted(len(point.impact.cut_off), 'flow')}, at: "
        + "; ".join(step.name_in_run for step in point.impact.main_causes)
        for point in findings.weak_points
    ]
    yield from _first(points)
    yield from _first(
        [
            f"{counted(len(step.result.newly_cut_off), 'flow')} cut off{words.with_faults_on(places)},"
            f" at: {step.name_in_run}"
            for step, places in findings.joint_cuts.items()
        ]
    )
    if not points:
        yield findings.no_weak_point
    if findings.never_arrived:
        yield words.never_arrived(findings.never_arrived)


def _ranking(findings: Findings) -> list[str]:
    def row(failure: Failure) -> list[str]:
        recovery = words.duration(failure.steps[-1].result.recovery_ms)
        undone = _cost(failure.undoing.result)[1:] if failure.undoing else [words.NOTHING] * 2
        return [failure.step.name, *_cost(failure.step.result), recovery, *undone]

    head, *rows = _aligned(
        ["", "cut off", "outage", "lost", "recovery", "outage", "lost"], [*map(row, findings.failures)]
    )
    groups = f"{' when it happens ':-^31} {' when it is undone ':-^32}"
    return [groups.rjust(len(head)), head, *rows]


def _extremes(findings: Findings) -> Iterator[str]:
    if (step := findings.longest_outage) and (flow := step.result.worst):
        yield f"Longest outage: {words.duration(flow.outage_ms)}, {flow.flow}, at: {step.name_in_run}"
    if (step := findings.slowest_recovery) and (flow := step.result.slowest_to_recover):
        yield f"Slowest recovery: {words.duration(flow.outage_ms)}, {flow.flow}, at: {step.name_in_run}"
    if (step := findings.longest_stall) and (flow := step.result.longest_stalled):
        yield f"Longest stall: {words.duration(flow.longest_stall_ms)}, {flow.flow}, at: {step.name_in_run}"
    if not any(step.result.lost for step in findings.steps):
        yield "No packet was lost."


def _side_by_side(summary: Summary) -> Iterator[str]:
    rows = side_by_side([each.steps for each in summary.findings])
    daemons = [run.daemon for run in summary.runs]

    def block(title: str, cell: Callable[[StepResult], str]) -> list[str]:
        def cells(steps: Sequence[NumberedStep | None]) -> list[str]:
            return [cell(step.result) if step else "not run" for step in steps]

        found = [[name, *row] for name, steps in rows if set(row := cells(steps)) != {words.NOTHING}]
        return _aligned([title, *daemons], found) if found else []

    yield from block(
        "outage", lambda step: "cut off" if step.cut_off else words.duration(words.shown_outage(step))
    )
    yield from block("recovery", lambda step: words.duration(step.recovery_ms))
    yield from block("longest stall", lambda step: words.duration(step.longest_stall_ms))


def _differences(comparison: Comparison) -> Iterator[str]:
    yield comparison.scope
    for trend in Trend:
        lines = [f"{trend:6}  {each.where}: {each.text}" for each in comparison.with_trend(trend)]
        yield from lines if trend is Trend.WORSE else _first(lines)
