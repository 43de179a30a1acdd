"""Runs as one page that works offline, and steps through their rounds on the drawn topology."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from router_lab.drawing import draw
from router_lab.sim.record import Run
from router_lab.topology import Plan


def render_page(plan: Plan, runs: Sequence[Run]) -> str:
    def own_file(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text("utf-8")

    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":")
    }  # unsorted: destinations have an order
    return environment.from_string(own_file("page.html.j2")).render(
        name=plan.name,
        runs=[run.as_json() for run in runs],
        drawing=Markup(draw(plan)),
        style=Markup(own_file("page.css")),
        script=Markup(own_file("page.js")),
    )
