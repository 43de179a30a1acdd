"""analysis.html: one file that works offline. Choosing a failure on it shows the new paths and loads.

data.py       the failures' next hops, loads and lost flows, in the compact form that the scripts read
network.js    unpacks that, and follows the next hops
map.js        failures, loads and paths on the drawing
details.js    the tables of one failure's flows and loads
controls.js   the menus and links that choose a failure and a flow
"""

from __future__ import annotations

from datetime import datetime
from importlib import resources

import jinja2
from markupsafe import Markup

from router_lab.drawing import Highlight, draw, viewer
from router_lab.report.page import stylesheet
from router_lab.topology.families import label
from router_lab.whatif import words
from router_lab.whatif.loads import FULL_PERCENT
from router_lab.whatif.page.data import failures_to_show, page_data
from router_lab.whatif.result import Analysis
from router_lab.whatif.run import Progress

_SCRIPTS = ("network.js", "map.js", "details.js", "controls.js")
_GRADES = {"good": 50, "fair": 80, "poor": FULL_PERCENT}  # the class of a load of up to so many percent


def analysis_html(analysis: Analysis, made: datetime, progress: Progress | None = None) -> str:
    def own_file(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text("utf-8")

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"thousands": "{:,}".format, "grade": _grade, "family": label}
    shown = failures_to_show(analysis)
    numbers = {each.failure: number for number, each in enumerate(shown, 1)}
    return environment.from_string(own_file("page.html.j2")).render(
        analysis=analysis,
        plan=analysis.plan,
        made=made,
        words=words,
        grades=_GRADES,
        numbers=numbers,
        drawing=_drawing(analysis),
        data=page_data(analysis, shown, progress),
        style=stylesheet() + Markup(own_file("page.css")),
        script=Markup("\n".join(map(own_file, _SCRIPTS))),
    )


def _grade(percent: float) -> str:
    return next((name for name, most in _GRADES.items() if round(percent, 6) <= most), "over")


def _drawing(analysis: Analysis) -> Markup:
    """The scripts write the loads. These labels only make room for the longest."""
    longest = max(["100 %", *(words.percent_words(each.worst.percent) for each in analysis.loads)], key=len)
    room = dict.fromkeys(analysis.plan.links, Highlight(label=longest)) if analysis.demands else {}
    return viewer(draw(analysis.plan, links=room))
