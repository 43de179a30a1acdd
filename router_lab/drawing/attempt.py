"""One try at a layout: routes the lines between boxes that have their places, and places the labels."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from router_lab.drawing import graphviz
from router_lab.drawing.captions import Captions
from router_lab.drawing.geometry import Box, BoxIndex, around, corners_of, points_along
from router_lab.drawing.placement import Vertex
from router_lab.drawing.regions import TITLE_HEIGHT, Region
from router_lab.topology import Interface, Link, Plan

Edge: TypeAlias = tuple[Vertex, Vertex]  # a whole cable, or the line from a node to a switch or a midpoint
Members: TypeAlias = Mapping[Region, list[Vertex]]  # of each region that is a group

# Nodes and links together. A larger drawing gets one try with straight lines, or it would take minutes.
_ROUTED_UP_TO = 240
_MARGIN = 14
_LABEL_MARGIN = 5  # pixels of a line that stay visible on each side of a label
_STEP = 4  # between the places that a label may take
_CHOICES = 100  # the most places that are tried for one label
ROOM = (_LABEL_MARGIN + _STEP) * (1 + 1j)
ARROW = 11 + 11j


@dataclass(frozen=True, slots=True)
class Layout:
    nodes: Mapping[str, complex]
    links: Mapping[str, complex]  # a switch, or the place on a cable where its label is and its halves meet
    ends: Mapping[Interface, tuple[complex, ...]]  # a polyline from the node's centre to that place
    ports: Mapping[Interface, complex]  # the labels of the ends
    arrows: Mapping[Interface, tuple[complex, complex]]  # the centre of each, and the way that it points
    regions: Mapping[Region, Box]
    titles: Mapping[Region, complex]
    legend: complex
    width: int
    height: int


def is_small(plan: Plan) -> bool:
    return len(plan.nodes) + len(plan.links) <= _ROUTED_UP_TO


class Attempt:
    """`cramped` lists the edges on which a label found no free place."""

    def __init__(
        self,
        plan: Plan,
        captions: Captions,
        boxes: Mapping[Vertex, Box],
        edges: Mapping[Interface, Edge],
        members: Members,
    ) -> None:
        self._legend = captions.legend.size
        self._plan, self.boxes, self._edges = plan, boxes, edges
        self.cramped: dict[Edge, None] = {}
        self._lines = self._routed(list(dict.fromkeys(self._edges.values())))
        self._taken, self._passing = BoxIndex[complex](), BoxIndex[Edge]()
        for box in self.boxes.values():
            self._taken.add(box.centre, box)
        for edge, line in self._lines.items():
            for point in line[::3]:
                self._passing.add(edge, Box(point))
        self._labels: list[Box] = []
        self._frames = {
            region: region.frame(
                (boxes[v] for v in members.get(region, [("node", region.nodes[0])])), title.size
            )
            for region, title in captions.regions.items()
        }
        self._groups = [self._frames[region] for region in members]
        self._titles = {
            region: self._place_title(region, captions.regions[region].size) for region in members
        }
        self._arrows = {end: self._place_arrow(end) for end in captions.arrows}
        self._ports = {
            end: self._lines[edges[end]][self._place_at_end(end, caption.size)]
            for end, caption in captions.ports.items()
        }
        cables = [link for link in plan.links.values() if ("link", link.name) not in boxes]
        # Short cables come first, since long ones have more places to choose from.
        cables.sort(key=lambda link: len(self._lines[self._edges[link.ends[0]]]))
        self._middles = {
            link.name: self._place_label(link, captions.links[link.name].size) for link in cables
        }

    def _routed(self, edges: list[Edge]) -> dict[Edge, list[complex]]:
        if is_small(self._plan):
            lines, step = graphviz.route_edges(self.boxes, edges), float(_STEP)
        else:
            lines, step = [[self.boxes[vertex].centre for vertex in edge] for edge in edges], 8 * _STEP
        return {edge: points_along(line, step) for edge, line in zip(edges, lines, strict=True)}

    def _place_title(self, region: Region, size: complex) -> complex:
        """In the band at the top of its frame, as far left as it hides no line."""
        left, top, right, _ = self._frames[region].grown(-_LABEL_MARGIN).sides
        first = complex(left + size.real / 2, top + TITLE_HEIGHT / 2)
        choices = (
            Box(point, size) for point in points_along([first, first + right - left - size.real], _STEP)
        )
        title = min(choices, key=lambda box: len(self._passing.overlapping(box.grown(_LABEL_MARGIN))))
        self._taken.add(title.centre, title)
        return title.centre

    def _place_arrow(self, end: Interface) -> tuple[complex, complex]:
        edge = self._edges[end]
        line, index = self._lines[edge], self._place_at_end(end, ARROW)
        onward = line[min(index + 1, len(line) - 1)] - line[max(index - 1, 0)]
        return line[index], cmath.rect(-1 if edge[0] == ("node", end.node) else 1, cmath.phase(onward))

    def _place_at_end(self, end: Interface, size: complex) -> int:
        """A port's label or an arrow goes as near to its own node as it can."""
        edge = self._edges[end]
        own = self._visible(edge)
        if edge[1][0] == "node":
            own = own[: len(own) // 2 + 1] if edge[0][1] == end.node else own[len(own) // 2 :][::-1]
        return self._place(edge, own, size)

    def _place_label(self, cable: Link, size: complex) -> int:
        """A cable's label goes near its middle. Returns the index of a point on the cable."""
        edge = self._edges[cable.ends[0]]
        visible = self._visible(edge)
        outside = [n for n in visible if not any(box.contains(self._lines[edge][n]) for box in self._groups)]
        stretch = outside or visible  # between two regions, the middle of what lies in neither
        middle = stretch[len(stretch) // 2]
        return self._place(edge, sorted(visible, key=lambda n: abs(n - middle)), size) if size else middle

    def _visible(self, edge: Edge) -> list[int]:
        """The indices of the points between the two boxes."""
        line, (one, other) = self._lines[edge], (self.boxes[vertex] for vertex in edge)
        first = next(n for n, point in enumerate(line) if not one.contains(point))
        last = next(n for n in reversed(range(len(line))) if not other.contains(line[n]))
        return list(range(first, last + 1)) or [len(line) // 2]

    def _place(self, edge: Edge, choices: list[int], size: complex) -> int:
        """The first of the choices that hides no box and no other line; failing that, the fewest lines."""
        line, best, fewest = self._lines[edge], choices[0], math.inf
        for choice in choices[:_CHOICES]:
            box = Box(line[choice], size)
            if not self._taken.overlapping(box.grown(_LABEL_MARGIN)):
                hidden = len(self._passing.overlapping(box) - {edge})
                if hidden < fewest:
                    best, fewest = choice, hidden
                if not hidden:
                    break
        if fewest == math.inf:
            self.cramped[edge] = None
        label = Box(line[best], size)
        self._taken.add(label.centre, label)
        self._labels.append(label)
        return best

    def framed(self) -> Layout:
        boxes = [*self.boxes.values(), *self._labels, *self._frames.values()]
        corners = [corner for box in boxes for corner in box.corners]
        corners += [point for line in self._lines.values() for point in line]
        whole = around(map(Box, corners))
        legend = Box(complex(whole.centre.real, whole.sides[3] + self._legend.imag), self._legend)
        corners += legend.corners if self._legend else ()
        xs, ys = [point.real for point in corners], [point.imag for point in corners]
        origin = complex(min(xs) - _MARGIN, min(ys) - _MARGIN)
        ends = {end: self._half(link, end) for link in self._plan.links.values() for end in link.ends}
        return Layout(
            nodes={name: self.boxes["node", name].centre - origin for name in self._plan.nodes},
            links={name: ends[link.ends[0]][-1] - origin for name, link in self._plan.links.items()},
            ends={end: tuple(point - origin for point in corners_of(line)) for end, line in ends.items()},
            ports={end: point - origin for end, point in self._ports.items()},
            arrows={end: (point - origin, way) for end, (point, way) in self._arrows.items()},
            regions={region: Box(box.centre - origin, box.size) for region, box in self._frames.items()},
            titles={region: point - origin for region, point in self._titles.items()},
            legend=legend.centre - origin,
            width=math.ceil(max(xs) + _MARGIN - origin.real),
            height=math.ceil(max(ys) + _MARGIN - origin.imag),
        )

    def _half(self, link: Link, end: Interface) -> list[complex]:
        line = self._lines[self._edges[end]]
        if link.name not in self._middles:
            return line
        middle = self._middles[link.name]
        return line[: middle + 1] if end == link.ends[0] else line[middle:][::-1]
