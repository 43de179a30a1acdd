"""Runs as one page that works offline, and steps through their rounds on the drawn topology.

data.py       a run in the compact form that the scripts read
elements.js   making elements and tables
map.js        faults, distances and arrows on the drawing
rounds.js     the view that steps through the rounds
bgp.js        the UPDATEs of a round, and each router's paths
dijkstra.js   the view that steps through Dijkstra's table
controls.js   the menus, buttons and keys
"""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from router_lab.drawing import Highlight, draw, viewer
from router_lab.sim.page.data import page_data
from router_lab.sim.record import Run
from router_lab.topology import Plan

_SCRIPTS = ("elements.js", "map.js", "rounds.js", "bgp.js", "dijkstra.js", "controls.js")
_BESIDE_THE_TABLES = 12  # nodes; a larger drawing has the page's whole width
_ASES_BESIDE_THE_TABLES = 7  # the same with BGP, whose nodes are wider


def render_page(plan: Plan, runs: Sequence[Run]) -> str:
    def own_file(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text("utf-8")

    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    data = [page_data(plan.in_family(run.family), run) for run in runs]
    # The scripts write the figures. These labels only make room for the longest.
    widths = sorted(
        (max([6, *(len(way[2] or "") for way in ways)]), name)
        for run in data
        for name, ways in zip(run["routers"], run["ways"], strict=True)
    )
    routers = {name: Highlight(label="0" * width) for width, name in widths}
    costs = sorted((len(text), link) for run in data for *_, each in run["faults"] for link, text in each)
    links = {link: Highlight(label="0" * length) for length, link in costs}
    return environment.from_string(own_file("page.html.j2")).render(
        name=plan.name,
        runs=data,
        drawing=viewer(draw(plan, nodes=routers, links=links)),
        has_bgp=runs[0].has_bgp,
        is_large=len(plan.nodes) > (_ASES_BESIDE_THE_TABLES if runs[0].has_bgp else _BESIDE_THE_TABLES),
        style=Markup(own_file("page.css")),
        script=Markup("\n".join(map(own_file, _SCRIPTS))),
    )
