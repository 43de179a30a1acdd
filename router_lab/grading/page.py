"""One submission's report: a single file with no script, in the style of the failover report."""

from __future__ import annotations

from datetime import datetime
from importlib import resources

import jinja2
from markupsafe import Markup

from router_lab import drawing
from router_lab.grading.bench import Bench
from router_lab.grading.scores import Grade, Verdict
from router_lab.grading.sheet import points_text
from router_lab.report.page import stylesheet


def _judgement(bench: Bench) -> str:
    rubric = bench.rubric
    if not (bench.waits_for_routes and rubric.items):
        return "judged by observation"
    own = "; tests and scenarios by observation" if rubric.tests or rubric.scenarios else ""
    return f"judged by the predicted routes{own}"


def grade_html(grade: Grade, bench: Bench) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["points"] = points_text
    labels = {
        name: drawing.Highlight(label=f"{link.capacity_mbps:g} Mbit/s")
        for name, link in bench.plan.links.items()
        if link.capacity_mbps
    }
    source = resources.files(__package__).joinpath("page.html.j2").read_text("utf-8")
    return environment.from_string(source).render(
        style=stylesheet(),
        grade=grade,
        title=bench.rubric.title,
        judgement=_judgement(bench),
        Verdict=Verdict,
        picture=Markup(drawing.draw(bench.plan, addresses=True, links=labels)),
        finished=datetime.now().astimezone(),
    )
