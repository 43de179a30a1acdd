"""A graph with attributes, as GML and GraphML hold one, and what the attributes mean to a lab.

The names are those of the Internet Topology Zoo, and the usual ones of networkx, Gephi and yEd.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from router_agent.config.problems import shorten
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_PROBLEMS_SHOWN
from router_lab.importers.draft import Draft, End, Link, Node
from router_lab.importers.notes import Notes
from router_lab.importers.settings import finite
from router_lab.importers.speeds import MBPS_OF_UNIT, speed_in
from router_lab.importers.switches import absorb_switches

# A drawing's y grows downwards.
_COORDINATES = (
    ("longitude", "latitude", 1),
    ("lon", "lat", 1),
    ("x", "y", 1),
    ("graphics.x", "graphics.y", -1),
)
_LEAST_REFERENCE_MBPS = 10_000  # costs are whole numbers, and 622 Mbit/s must cost more than 1,000
_COSTS = ("cost", "metric", "weight")


@dataclass(slots=True)
class Element:
    """A node or an edge. Its attributes' names are in lower case."""

    line: int
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass(slots=True)
class Graph:
    attributes: dict[str, str] = field(default_factory=dict)
    nodes: list[Element] = field(default_factory=list)  # each has an "id"
    edges: list[Element] = field(default_factory=list)  # each has a "source" and a "target"
    directed: bool = False


class GraphReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._problems: list[str] = []

    def read(self, graph: Graph) -> Draft:
        draft = Draft(_take_name(graph.attributes) or self._path.stem, is_graph=True)
        nodes: dict[str, Node] = {}
        external = []
        for element in graph.nodes:
            given = element.attributes
            if not (key := given.pop("id", "")) or key in nodes:
                self._complain(
                    element, f'node id "{shorten(key)}" is repeated' if key else "this node has no id"
                )
            nodes[key] = Node(_take_name(given) or key, position=self._position(element))
            # The Zoo draws a line that forks as a node, usually with the label "None".
            if given.pop("hyperedge", "0").lower() in ("1", "true"):
                nodes[key].is_switch = True
                nodes[key].name = f"junction-{key}" if nodes[key].name in ("None", key) else nodes[key].name
            elif given.pop("internal", "1").lower() in ("0", "false"):
                external.append(nodes[key])
        draft.nodes = list(nodes.values())
        draft.links = self._links(graph, nodes, draft.notes)
        if self._problems:
            raise InputError("\n".join(self._problems[:MAX_PROBLEMS_SHOWN]))
        absorb_switches(draft)
        _let_capacities_count(draft)
        ends = draft.ends_by_node()
        for node in (node for node in external if len(ends[node]) > 1):
            draft.notes.changed(
                "another network is a router, which carries traffic between its links", node.name
            )
        rests = {
            "graph": [graph.attributes],
            "node": [node.attributes for node in graph.nodes],
            "edge": [edge.attributes for edge in graph.edges],
        }
        for kind, attributes in rests.items():
            keys = sorted({key.partition(".")[0] for rest in attributes for key in rest})
            for start in range(0, len(keys), 12):
                draft.notes.left_out(
                    f"{kind} attributes {', '.join(keys[start : start + 12])}", harmless=True
                )
        return draft

    def _links(self, graph: Graph, nodes: dict[str, Node], notes: Notes) -> list[Link]:
        links: list[Link] = []
        one_way: dict[tuple[str, ...], list[Link]] = {}
        for edge in graph.edges:
            keys = tuple(edge.attributes.pop(side, "") for side in ("source", "target"))
            if unknown := [key for key in keys if key not in nodes]:
                self._complain(edge, f'this edge names node "{shorten(unknown[0])}", which the graph lacks')
                continue
            cost, capacity = self._cost(edge), self._capacity(edge)
            if unread := next((key for key in _COSTS if edge.attributes.pop(key, "")), None):
                notes.left_out(
                    f'a "{unread}" that is not the cost', "-".join(nodes[key].name for key in keys)
                )
            if graph.directed and (waiting := one_way.get(keys[::-1])):
                waiting.pop().ends[1].cost = cost
                continue
            links.append(Link([End(nodes[key], cost=cost) for key in keys], capacity_mbps=capacity))
            one_way.setdefault(keys, []).append(links[-1])
        if graph.directed:
            notes.changed("two opposite edges are one link", harmless=True)
            for link in (link for unpaired in one_way.values() for link in unpaired):
                notes.changed("an edge that goes one way is a link that carries both ways", str(link))
        return links

    def _complain(self, element: Element, message: str) -> None:
        self._problems.append(f"{self._path}:{element.line}: {message}.")

    def _number(self, element: Element, key: str) -> float | None:
        text = element.attributes.pop(key, "")
        try:
            return finite(text) if text else None
        except ValueError:
            self._complain(element, f'"{key}" must be a number, not "{shorten(text)}"')
            return None

    def _position(self, node: Element) -> tuple[float, float] | None:
        for x_key, y_key, sign in _COORDINATES:
            if node.attributes.get(x_key) and node.attributes.get(y_key):
                return self._number(node, x_key) or 0, sign * (self._number(node, y_key) or 0)
        return None

    def _cost(self, edge: Element) -> int | None:
        for key in _COSTS:
            if re.fullmatch(r"[0-9]{1,9}(\.0*)?", edge.attributes.get(key, "")):
                return int(float(edge.attributes.pop(key)))
        return None

    def _capacity(self, edge: Element) -> float | None:
        given = edge.attributes
        unit = MBPS_OF_UNIT.get(given.get("linkspeedunits", "").lower()[:1])
        if raw := self._number(edge, "linkspeedraw"):
            given.pop("linkspeed", None)
            given.pop("linkspeedunits", None)
            return raw / 1e6
        if unit and re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", given.get("linkspeed", "")):
            del given["linkspeedunits"]
            return float(given.pop("linkspeed")) * unit
        label = f"{given.get('linktype', '')} {given.get('linklabel', '')}"
        return self._number(edge, "capacity_mbps") or speed_in(label)


def _take_name(attributes: dict[str, str]) -> str:
    return attributes.pop("label", "") or attributes.pop("name", "")


def _let_capacities_count(draft: Draft) -> None:
    """At the usual reference of 100 Mbit/s every link of a backbone would cost 1."""
    capacities = {link.capacity_mbps for link in draft.links if link.capacity_mbps}
    slowest = min(capacities, default=0)
    for link in draft.links if slowest else ():
        if not link.capacity_mbps and any(end.cost is None for end in link.ends):
            link.capacity_mbps = slowest
            what = f"a link of unknown speed is as slow as the slowest, {slowest:g} Mbit/s"
            draft.notes.changed(what, str(link))
    if len(capacities) > 1:
        draft.reference_mbps = max(*capacities, _LEAST_REFERENCE_MBPS)
