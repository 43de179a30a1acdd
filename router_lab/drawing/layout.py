"""Where every box, line and label of a drawing goes, so that none hides another.

The boxes start from the network's shape, and are moved apart and off the lines. Lines that still meet a box
are led around it, and each label takes the best free place on its line. Where a label finds none, that line's
ends get more room, and all is done again. So a drawing grows only where it must.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from router_lab.drawing import engine
from router_lab.drawing.captions import Captions, captions_of
from router_lab.drawing.geometry import Box, BoxIndex, corners_of, extent, length_across, points_along
from router_lab.drawing.placement import Points, Vertex, shape_of
from router_lab.topology import Interface, Link, Plan

Wire: TypeAlias = tuple[Vertex, Vertex]  # a whole cable, or the stretch from a node to its link's own place

# Nodes and links together. A larger drawing gets one try with straight lines, or it would take minutes.
_CAREFUL_UP_TO = 240
_MARGIN = 14
_GAP = 2 * engine.CLEARANCE + 8  # between boxes
_BARE = 5  # of a line stays visible on each side of a label
_STEP = 4  # between the places that a label may take
_CHOICES = 100  # of those places
_ROOM = (_BARE + _STEP) * (1 + 1j)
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
    points = _spread(plan, captions)
    sizes = {v: (captions.nodes if v[0] == "node" else captions.links)[v[1]].size for v in points}
    wires = {end: _wire_of(link, end, points) for link in plan.links.values() for end in link.ends}
    is_small = _is_small(plan)
    carried = _carried(plan, captions, wires)
    for _ in range(_NUDGES if is_small else 0):
        points = _off_the_lines(_apart(_stretched(points, sizes, carried), sizes), carried)
    for number in range(_ATTEMPTS if is_small else 1):
        attempt = _Attempt(plan, captions, _apart(points, sizes), wires)
        if not attempt.cramped:
            break
        points = _loosened(attempt.boxes, attempt.cramped, growth=1 + 0.004 * number)
    return attempt.framed()


def _is_small(plan: Plan) -> bool:
    return len(plan.nodes) + len(plan.links) <= _CAREFUL_UP_TO


def _spread(plan: Plan, captions: Captions) -> Points:
    """The shape in pixels. A network of many links gets at least the room of a screen."""
    spacing = _spacing(plan, captions)
    shape = shape_of(plan, _WIDEST / spacing)
    if len(plan.nodes) > _FEW:
        size = extent(shape.values()) + 1e-9 * (1 + 1j)
        spacing = max(spacing, min(_SCREEN.real / size.real, _SCREEN.imag / size.imag))
    points = {vertex: point * spacing for vertex, point in shape.items()}
    return points | _bows(plan, points)


def _spacing(plan: Plan, captions: Captions) -> float:
    """A cable's usual length: that of a node's box and of the words on a cable."""

    def usual(sizes: Iterable[complex]) -> float:
        lengths = [(size.real + size.imag) / 2 for size in sizes]
        return sum(lengths) / (len(lengths) or 1)

    nodes, links, ports = (
        [each.size for each in part.values()] for part in (captions.nodes, captions.links, captions.ports)
    )
    return usual(nodes) + usual(links) + usual(ports) + (60 if len(plan.nodes) <= _FEW else 30)


def _bows(plan: Plan, points: Points) -> Points:
    """Parallel cables bow apart, each through a place of its own."""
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


def _wire_of(link: Link, end: Interface, points: Points) -> Wire:
    if ("link", link.name) in points:
        return ("node", end.node), ("link", link.name)
    return ("node", link.ends[0].node), ("node", link.ends[1].node)


def _apart(points: Points, sizes: Points) -> dict[Vertex, Box]:
    centres = engine.apart({v: Box(points[v], sizes[v]).grown(_GAP / 2) for v in points})
    return {vertex: Box(centres[vertex], sizes[vertex]) for vertex in points}


def _off_the_lines(boxes: Mapping[Vertex, Box], wires: Iterable[Wire]) -> Points:
    """Moves boxes and lines a little out of each other's way: a straight line is the easiest to follow."""
    points = {vertex: box.centre for vertex, box in boxes.items()}
    obstacles = {vertex: box.grown(engine.CLEARANCE + 2) for vertex, box in boxes.items()}
    for wire in wires:
        start, end = (boxes[vertex].centre for vertex in wire)
        for vertex, box in obstacles.items():
            if vertex not in wire and (way := box.way_off(start, end)):
                nudge = way / abs(way) * min(abs(way), 4)
                points[vertex] += nudge
                points[wire[0]] -= nudge / 2
                points[wire[1]] -= nudge / 2
    return points


def _carried(plan: Plan, captions: Captions, wires: Mapping[Interface, Wire]) -> dict[Wire, list[complex]]:
    """The sizes of the labels on each wire."""
    carried: dict[Wire, list[complex]] = {wire: [] for wire in wires.values()}
    for end, caption in captions.ports.items():
        carried[wires[end]].append(caption.size)
    for name, link in plan.links.items():
        if (wire := wires[link.ends[0]])[1][0] == "node" and captions.links[name].lines:
            carried[wire].append(captions.links[name].size)
    return carried


def _stretched(points: Points, sizes: Points, carried: Mapping[Wire, list[complex]]) -> Points:
    """Lengthens the wires that are too short for their labels."""
    moved = dict(points)
    for (one, other), labels in carried.items():
        between = moved[other] - moved[one]
        along = cmath.rect(1, cmath.phase(between))
        row = [sizes[one], *labels, sizes[other]]
        needed = sum(length_across((a + b) / 2 + _ROOM, along) for a, b in pairwise(row))
        push = along * max(0, needed - abs(between)) / 3
        moved[one] -= push
        moved[other] += push
    return moved


def _loosened(boxes: Mapping[Vertex, Box], cramped: Iterable[Wire], growth: float) -> Points:
    """Lengthens those wires, and spreads everything so that there is room for it."""
    moved = {vertex: box.centre * growth for vertex, box in boxes.items()}
    for one, other in cramped:
        push = cmath.rect(8, cmath.phase(moved[other] - moved[one]))
        moved[one] -= push
        moved[other] += push
    return moved


class _Attempt:
    """One try at a layout. `cramped` lists the wires on which a label found no free place."""

    def __init__(
        self, plan: Plan, captions: Captions, boxes: Mapping[Vertex, Box], wires: Mapping[Interface, Wire]
    ) -> None:
        self._plan, self.boxes, self._wires = plan, boxes, wires
        self.cramped: dict[Wire, None] = {}
        self._lines = self._routed(list(dict.fromkeys(self._wires.values())))
        self._taken, self._passing = BoxIndex[complex](), BoxIndex[Wire]()
        for box in self.boxes.values():
            self._taken.add(box.centre, box)
        for wire, line in self._lines.items():
            for point in line[::3]:
                self._passing.add(wire, Box(point))
        self._labels: list[Box] = []
        self._ports = {end: self._place_port(end, caption.size) for end, caption in captions.ports.items()}
        cables = [link for link in plan.links.values() if ("link", link.name) not in boxes]
        cables.sort(
            key=lambda link: len(self._lines[self._wires[link.ends[0]]])
        )  # long ones have more choice
        self._middles = {
            link.name: self._place_label(link, captions.links[link.name].size) for link in cables
        }

    def _routed(self, wires: list[Wire]) -> dict[Wire, list[complex]]:
        if _is_small(self._plan):
            lines, step = engine.around(self.boxes, wires), float(_STEP)
        else:
            lines, step = [[self.boxes[vertex].centre for vertex in wire] for wire in wires], 8 * _STEP
        return {wire: points_along(line, step) for wire, line in zip(wires, lines, strict=True)}

    def _place_port(self, end: Interface, size: complex) -> complex:
        """Near its own node."""
        wire = self._wires[end]
        line, own = self._lines[wire], self._visible(wire)
        if wire[1][0] == "node":
            own = own[: len(own) // 2 + 1] if wire[0][1] == end.node else own[len(own) // 2 :][::-1]
        return line[self._place(wire, own, size)]

    def _place_label(self, cable: Link, size: complex) -> int:
        """Near the middle. Gives the number of a point on the cable."""
        wire = self._wires[cable.ends[0]]
        visible = self._visible(wire)
        middle = visible[len(visible) // 2]
        return self._place(wire, sorted(visible, key=lambda n: abs(n - middle)), size) if size else middle

    def _visible(self, wire: Wire) -> list[int]:
        """The numbers of the points between the two boxes."""
        line, (one, other) = self._lines[wire], (self.boxes[vertex] for vertex in wire)
        first = next(n for n, point in enumerate(line) if not one.holds(point))
        last = next(n for n in reversed(range(len(line))) if not other.holds(line[n]))
        return list(range(first, last + 1)) or [len(line) // 2]

    def _place(self, wire: Wire, choices: list[int], size: complex) -> int:
        """The first of the choices that hides no box and no other line; failing that, the fewest lines."""
        line, best, fewest = self._lines[wire], choices[0], math.inf
        for choice in choices[:_CHOICES]:
            box = Box(line[choice], size)
            if not self._taken.under(box.grown(_BARE)):
                hidden = len(self._passing.under(box) - {wire})
                if hidden < fewest:
                    best, fewest = choice, hidden
                if not hidden:
                    break
        if fewest == math.inf:
            self.cramped[wire] = None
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
        line = self._lines[self._wires[end]]
        if link.name not in self._middles:
            return line
        middle = self._middles[link.name]
        return line[: middle + 1] if end == link.ends[0] else line[middle:][::-1]
