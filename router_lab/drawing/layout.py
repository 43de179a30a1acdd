"""Where every box, line and label of a drawing goes, so that none hides another.

The boxes start from the network's shape, and are moved apart and off the lines. Lines that still meet a box
are routed around it, and each label takes the best free place on its line. If a label finds none, the ends of
that line get more room, and the layout is repeated. So a drawing grows only where it must.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from router_lab.drawing import graphviz
from router_lab.drawing.captions import Captions, captions_of
from router_lab.drawing.geometry import Box, BoxIndex, corners_of, extent, length_across, points_along
from router_lab.drawing.placement import Points, Vertex, shape_of
from router_lab.topology import Interface, Link, Plan

Edge: TypeAlias = tuple[Vertex, Vertex]  # a whole cable, or the line from a node to a switch or a midpoint

# Nodes and links together. A larger drawing gets one try with straight lines, or it would take minutes.
_ROUTED_UP_TO = 240
_MARGIN = 14
_GAP = 2 * graphviz.CLEARANCE + 8  # between boxes
_LABEL_MARGIN = 5  # pixels of a line that stay visible on each side of a label
_STEP = 4  # between the places that a label may take
_CHOICES = 100  # the most places that are tried for one label
_ROOM = (_LABEL_MARGIN + _STEP) * (1 + 1j)
_PARALLEL_GAP = 44
_NUDGES, _ATTEMPTS = 30, 25
_FEW = 10  # nodes
_SCREEN = 900 + 640j
_WIDEST = 900  # a wider drawing has small text on a sheet of A4


@dataclass(frozen=True, slots=True)
class Layout:
    nodes: Mapping[str, complex]
    links: Mapping[str, complex]  # a switch, or the place on a cable where its label is and its halves meet
    ends: Mapping[Interface, tuple[complex, ...]]  # a polyline from the node's centre to that place
    ports: Mapping[Interface, complex]  # the labels of the ends
    width: int
    height: int


def layout(plan: Plan, captions: Captions | None = None) -> Layout:
    captions = captions or captions_of(plan)
    points = _initial_points(plan, captions)
    sizes = {v: (captions.nodes if v[0] == "node" else captions.links)[v[1]].size for v in points}
    edges = {end: _edge_of(link, end, points) for link in plan.links.values() for end in link.ends}
    is_small = _is_small(plan)
    edge_labels = _labels_on(plan, captions, edges)
    for _ in range(_NUDGES if is_small else 0):
        points = _off_the_lines(_separated(_stretched(points, sizes, edge_labels), sizes), edge_labels)
    for number in range(_ATTEMPTS if is_small else 1):
        attempt = _Attempt(plan, captions, _separated(points, sizes), edges)
        if not attempt.cramped:
            break
        points = _loosened(attempt.boxes, attempt.cramped, growth=1 + 0.004 * number)
    return attempt.framed()


def _is_small(plan: Plan) -> bool:
    return len(plan.nodes) + len(plan.links) <= _ROUTED_UP_TO


def _initial_points(plan: Plan, captions: Captions) -> Points:
    """The network's shape in pixels. A network with many nodes gets at least the room of a screen."""
    spacing = _spacing(plan, captions)
    shape = shape_of(plan, _WIDEST / spacing)
    if len(plan.nodes) > _FEW:
        size = extent(shape.values()) + 1e-9 * (1 + 1j)
        spacing = max(spacing, min(_SCREEN.real / size.real, _SCREEN.imag / size.imag))
    points = {vertex: point * spacing for vertex, point in shape.items()}
    return points | _parallel_cable_midpoints(plan, points)


def _spacing(plan: Plan, captions: Captions) -> float:
    """A cable's usual length: that of a node's box and of the words on a cable."""

    def usual(sizes: Iterable[complex]) -> float:
        lengths = [(size.real + size.imag) / 2 for size in sizes]
        return sum(lengths) / (len(lengths) or 1)

    nodes, links, ports = (
        [each.size for each in part.values()] for part in (captions.nodes, captions.links, captions.ports)
    )
    return usual(nodes) + usual(links) + usual(ports) + (60 if len(plan.nodes) <= _FEW else 30)


def _parallel_cable_midpoints(plan: Plan, points: Points) -> Points:
    """Each of several parallel cables bends through a midpoint of its own."""
    bundles: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for cable in (link for link in plan.links.values() if link.is_cable):
        bundles[tuple(sorted(end.node for end in cable.ends))].append(cable.name)
    middles = {}
    for ends, names in bundles.items():
        one, other = (points["node", name] for name in ends)
        sideways = cmath.rect(_PARALLEL_GAP, cmath.phase(other - one) + math.pi / 2)
        for number, name in enumerate(names if len(names) > 1 else ()):
            middles["link", name] = (one + other) / 2 + sideways * (number - (len(names) - 1) / 2)
    return middles


def _edge_of(link: Link, end: Interface, points: Points) -> Edge:
    if ("link", link.name) in points:
        return ("node", end.node), ("link", link.name)
    return ("node", link.ends[0].node), ("node", link.ends[1].node)


def _separated(points: Points, sizes: Points) -> dict[Vertex, Box]:
    centres = graphviz.remove_overlaps({v: Box(points[v], sizes[v]).grown(_GAP / 2) for v in points})
    return {vertex: Box(centres[vertex], sizes[vertex]) for vertex in points}


def _off_the_lines(boxes: Mapping[Vertex, Box], edges: Iterable[Edge]) -> Points:
    """Moves boxes and lines a little out of each other's way: a straight line is the easiest to follow."""
    points = {vertex: box.centre for vertex, box in boxes.items()}
    obstacles = {vertex: box.grown(graphviz.CLEARANCE + 2) for vertex, box in boxes.items()}
    for edge in edges:
        start, end = (boxes[vertex].centre for vertex in edge)
        for vertex, box in obstacles.items():
            if vertex not in edge and (offset := box.move_off_line(start, end)):
                nudge = offset / abs(offset) * min(abs(offset), 4)
                points[vertex] += nudge
                points[edge[0]] -= nudge / 2
                points[edge[1]] -= nudge / 2
    return points


def _labels_on(plan: Plan, captions: Captions, edges: Mapping[Interface, Edge]) -> dict[Edge, list[complex]]:
    """The sizes of the labels on each edge."""
    edge_labels: dict[Edge, list[complex]] = {edge: [] for edge in edges.values()}
    for end, caption in captions.ports.items():
        edge_labels[edges[end]].append(caption.size)
    for name, link in plan.links.items():
        if (edge := edges[link.ends[0]])[1][0] == "node" and captions.links[name].lines:
            edge_labels[edge].append(captions.links[name].size)
    return edge_labels


def _stretched(points: Points, sizes: Points, edge_labels: Mapping[Edge, list[complex]]) -> Points:
    """Lengthens the edges that are too short for their labels."""
    moved = dict(points)
    for (one, other), labels in edge_labels.items():
        between = moved[other] - moved[one]
        along = cmath.rect(1, cmath.phase(between))
        row = [sizes[one], *labels, sizes[other]]
        needed = sum(length_across((a + b) / 2 + _ROOM, along) for a, b in pairwise(row))
        push = along * max(0, needed - abs(between)) / 3
        moved[one] -= push
        moved[other] += push
    return moved


def _loosened(boxes: Mapping[Vertex, Box], cramped: Iterable[Edge], growth: float) -> Points:
    """Lengthens the cramped edges, and spreads everything so that there is room for it."""
    moved = {vertex: box.centre * growth for vertex, box in boxes.items()}
    for one, other in cramped:
        push = cmath.rect(8, cmath.phase(moved[other] - moved[one]))
        moved[one] -= push
        moved[other] += push
    return moved


class _Attempt:
    """One try at a layout. `cramped` lists the edges on which a label found no free place."""

    def __init__(
        self, plan: Plan, captions: Captions, boxes: Mapping[Vertex, Box], edges: Mapping[Interface, Edge]
    ) -> None:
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
        self._ports = {end: self._place_port(end, caption.size) for end, caption in captions.ports.items()}
        cables = [link for link in plan.links.values() if ("link", link.name) not in boxes]
        # Short cables come first, since long ones have more places to choose from.
        cables.sort(key=lambda link: len(self._lines[self._edges[link.ends[0]]]))
        self._middles = {
            link.name: self._place_label(link, captions.links[link.name].size) for link in cables
        }

    def _routed(self, edges: list[Edge]) -> dict[Edge, list[complex]]:
        if _is_small(self._plan):
            lines, step = graphviz.route_edges(self.boxes, edges), float(_STEP)
        else:
            lines, step = [[self.boxes[vertex].centre for vertex in edge] for edge in edges], 8 * _STEP
        return {edge: points_along(line, step) for edge, line in zip(edges, lines, strict=True)}

    def _place_port(self, end: Interface, size: complex) -> complex:
        """A port's label goes as near to its own node as it can."""
        edge = self._edges[end]
        line, own = self._lines[edge], self._visible(edge)
        if edge[1][0] == "node":
            own = own[: len(own) // 2 + 1] if edge[0][1] == end.node else own[len(own) // 2 :][::-1]
        return line[self._place(edge, own, size)]

    def _place_label(self, cable: Link, size: complex) -> int:
        """A cable's label goes near its middle. Returns the index of a point on the cable."""
        edge = self._edges[cable.ends[0]]
        visible = self._visible(edge)
        middle = visible[len(visible) // 2]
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
        corners = [corner for box in [*self.boxes.values(), *self._labels] for corner in box.corners]
        corners += [point for line in self._lines.values() for point in line]
        xs, ys = [point.real for point in corners], [point.imag for point in corners]
        origin = complex(min(xs) - _MARGIN, min(ys) - _MARGIN)
        ends = {end: self._half(link, end) for link in self._plan.links.values() for end in link.ends}
        return Layout(
            nodes={name: self.boxes["node", name].centre - origin for name in self._plan.nodes},
            links={name: ends[link.ends[0]][-1] - origin for name, link in self._plan.links.items()},
            ends={end: tuple(point - origin for point in corners_of(line)) for end, line in ends.items()},
            ports={end: point - origin for end, point in self._ports.items()},
            width=math.ceil(max(xs) + _MARGIN - origin.real),
            height=math.ceil(max(ys) + _MARGIN - origin.imag),
        )

    def _half(self, link: Link, end: Interface) -> list[complex]:
        line = self._lines[self._edges[end]]
        if link.name not in self._middles:
            return line
        middle = self._middles[link.name]
        return line[: middle + 1] if end == link.ends[0] else line[middle:][::-1]
