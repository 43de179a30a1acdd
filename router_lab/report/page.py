"""report.html: one file with no script, that needs no network and prints well."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from functools import cache
from importlib import resources

import jinja2
from markupsafe import Markup

from router_lab.drawing import Highlight, draw, viewer
from router_lab.failover.agreement import Agreement, FlowAgreement
from router_lab.failover.results import FlowResult, Status, StepResult
from router_lab.report import predictions, words
from router_lab.report.findings import Findings, Impact
from router_lab.report.ranking import side_by_side
from router_lab.report.summary import Summary
from router_lab.report.timeline import Timeline
from router_lab.report.trends import Trend
from router_lab.wording import counted

GRADES = (("good", 50.0), ("fair", 1000.0), ("poor", float("inf")))
"""The class of an outage that is shorter than so many milliseconds."""

_MOST_FLOWS = 12  # a step shows the worst ones; report.json has all
_MOST_ROWS = 30  # of a ranking; the rest are folded away
_MOST_OPEN_STEPS = 100  # with more, a scenario's steps show only when a link leads to one
_LABELLED_UP_TO = 20  # links; with more, only those that are not good carry a figure


def stylesheet() -> Markup:
    return Markup(resources.files(__package__).joinpath("page.css").read_text("utf-8"))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "duration": words.duration,
        "counted": counted,
        "thousands": "{:,}".format,
        "grade": _grade,
    }
    environment.globals |= {"words": words, "Status": Status, "Trend": Trend, "most_rows": _MOST_ROWS}
    return environment.get_template("page.html.j2")


def report_html(summary: Summary, finished: datetime) -> str:
    anchors = {id(step.result): f"step-{number}" for number, step in enumerate(summary.steps, 1)}
    rows = side_by_side([each.steps for each in summary.findings]) if summary.runs[1:] else []
    anchors |= {id(s.result): anchors[id(s.whole)] for _, steps in rows for s in steps if s and s.whole}
    return _template().render(
        anchor=lambda result: anchors[id(result)],
        style=stylesheet(),
        summary=summary,
        plan=summary.runs[0].plan,
        compared=len(summary.runs) > 1,
        is_long=len(summary.steps) > _MOST_OPEN_STEPS,
        finished=finished,
        side_by_side=rows,
        grades=GRADES,
        Timeline=Timeline,
        drawing=_drawing,
        worst_flows=_worst_flows,
        predictions=predictions,
        telling_first=_telling_first,
    )


def _grade(outage_ms: float | None) -> str:
    return "" if outage_ms is None else next(name for name, limit in GRADES if outage_ms < limit)


def _drawing(findings: Findings, id_prefix: str) -> Markup:
    plan = findings.run.plan
    is_small = len(plan.links) <= _LABELLED_UP_TO
    ports = {end: impact for end, impact in findings.ends.items() if not plan.links[end.link].is_cable}
    links = {name: _highlight(impact, is_small) for name, impact in findings.links.items()}
    for name in {link for step in findings.steps for link in step.result.congestion}:
        _add_note(links, name, "congested", "Its queue dropped packets.")
    nodes = {name: _highlight(impact, is_small) for name, impact in findings.nodes.items()}
    for name in {name for step in findings.steps for name in step.result.captors}:
        _add_note(nodes, name, "captures", "It announced a prefix, and captured flows.")
    for name in {name for step in findings.steps for name in step.result.leakers}:
        _add_note(nodes, name, "leaks", "Its leak drew flows through its AS.")
    ends = {end: _highlight(impact, is_small) for end, impact in ports.items()}
    return viewer(draw(plan, links=links, nodes=nodes, ends=ends, id_prefix=id_prefix))


def _add_note(highlights: dict[str, Highlight], name: str, label: str, title: str) -> None:
    shown = highlights.get(name, Highlight())
    label = ", ".join(filter(None, [shown.label, label]))
    highlights[name] = replace(shown, label=label, title=f"{shown.title} {title}".strip())


def _highlight(impact: Impact, always_label: bool) -> Highlight:
    if count := len(impact.cut_off):
        title = f"Alone, it cuts off {counted(count, 'flow')}, at: {impact.main_causes[0].name}."
        return Highlight("bad", f"cuts {count}", title)
    if impact.joint_causes:
        title = f"It was down when flows were cut off, at: {impact.joint_causes[0].name}."
        return Highlight("bad joint", "", title)
    if not impact.costliest:
        return Highlight()
    grade, outage = _grade(impact.outage_ms), words.duration(impact.outage_ms)
    label = outage if always_label or grade != "good" else ""
    if grade == "good" and not impact.was_survived:
        grade = ""  # a worse fault there might do anything
    return Highlight(grade, label, f"Longest outage or stall: {outage}, at: {impact.costliest.name}.")


def _worst_flows(step: StepResult) -> list[FlowResult]:
    """In the scenario's order. Of too many: transfers, those cut off, long outages, those that moved."""

    def severity(flow: FlowResult) -> tuple[float, ...]:
        moved = flow.path_before != flow.path_after
        cut_off = flow.is_design_error, flow.newly_cut_off, bool(flow.leaked_by), flow.is_cut_off
        return flow.flow.is_transfer, *cut_off, flow.outage_ms or 0, moved, flow.lost

    kept = {flow.flow for flow in sorted(step.flows, key=severity, reverse=True)[:_MOST_FLOWS]}
    return [flow for flow in step.flows if flow.flow in kept]


def _telling_first(step: StepResult, agreement: Agreement) -> list[FlowAgreement]:
    """Disagreements, then the flows that are cut off, then those that moved."""
    moved = {each.flow for each in step.flows if each.path_before != each.path_after}
    return sorted(
        agreement.flows, key=lambda each: (each.agrees, each.node_down, each.arrives, each.flow not in moved)
    )
