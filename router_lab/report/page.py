"""report.html: one file with no script, that needs no network and prints well."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from importlib import resources

import jinja2
from markupsafe import Markup

from router_lab.drawing import Mark, draw
from router_lab.measure.results import Fate, FlowResult, Run, StepResult
from router_lab.report import words
from router_lab.report.findings import Findings, Harm, side_by_side
from router_lab.report.timeline import Timeline

GRADES = (("good", 50.0), ("fair", 1000.0), ("poor", float("inf")))
"""The class of an outage that is shorter than so many milliseconds."""

_MOST_FLOWS = 12  # a step shows the worst ones; report.json has all
_LABELLED_UP_TO = 20  # links; with more, only those that lost packets carry a figure


def stylesheet() -> Markup:
    return Markup(_source("page.css"))


def report_html(runs: Sequence[Run], finished: datetime) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"duration": words.duration, "counted": words.counted, "grade": _grade}
    findings = [Findings(run) for run in runs]
    steps = [step for run in runs for step in run.steps()]
    anchors = {id(step): f"step-{number}" for number, step in enumerate(steps, 1)}
    return environment.from_string(_source("page.html.j2")).render(
        style=stylesheet(),
        plan=runs[0].plan,
        runs=runs,
        findings=findings,
        finished=finished,
        passed=all(run.passed for run in runs),
        steps=steps,
        flow_count=len({flow.flow for step in steps for flow in step.flows}),
        comparison=list(side_by_side(runs)),
        grades=GRADES,
        words=words,
        Fate=Fate,
        Timeline=Timeline,
        anchor=lambda step: anchors[id(step)],
        drawing=_drawing,
        worst_flows=_worst_flows,
    )


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _grade(outage_ms: float | None) -> str:
    return "" if outage_ms is None else next(name for name, limit in GRADES if outage_ms < limit)


def _drawing(findings: Findings, id_prefix: str) -> Markup:
    plan = findings.run.plan

    def mark(harm: Harm) -> Mark:
        outage = "" if harm.outage_ms is None else words.duration(harm.outage_ms)
        title = f"Worst outage of a flow that kept a way: {outage}." if outage else ""
        if harm.cut_off:
            cut_off = words.counted(len(harm.cut_off), "flow")
            return Mark("bad", f"cuts {len(harm.cut_off)}", f"Its failure cuts off {cut_off}. {title}")
        is_shown = harm.outage_ms or len(plan.links) <= _LABELLED_UP_TO
        return Mark(_grade(harm.outage_ms), outage if is_shown else "", title)

    svg = draw(
        plan,
        links={name: mark(harm) for name, harm in findings.links.items()},
        nodes={name: mark(harm) for name, harm in findings.nodes.items()},
        ends={end: mark(harm) for end, harm in findings.ends.items() if not plan.links[end.link].is_cable},
        id_prefix=id_prefix,
    )
    return Markup(svg)


def _worst_flows(step: StepResult) -> list[FlowResult]:
    """In the scenario's order. Of too many: broken ones, then the longest outages, then those that moved."""
    ranked = sorted(
        step.flows,
        key=lambda f: (f.fate is Fate.BROKEN, f.outage_ms or 0, f.cut_off, f.path_before != f.path_after),
        reverse=True,
    )
    kept = {flow.flow for flow in ranked[:_MOST_FLOWS]}
    return [flow for flow in step.flows if flow.flow in kept]
