"""Where every box, line and label of a drawing goes, so that none hides another.

The boxes start from the network's shape, and are moved apart and off the lines. Lines that still meet a box
are routed around it, and each label takes the best free place on its line. If a label finds none, the ends of
that line get more room, and the layout is repeated. So a drawing grows only where it must.

A region's boxes are moved apart first, and then move as one box. So it never holds anything else.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from router_lab.drawing import graphviz
from router_lab.drawing.attempt import ARROW, ROOM, Attempt, Edge, Layout, Members, is_small
from router_lab.drawing.captions import Captions, captions_of
from router_lab.drawing.geometry import Box, extent, length_across
from router_lab.drawing.placement import Points, Vertex, groups_of, shape_of
from router_lab.drawing.regions import Region
from router_lab.topology import Interface, Link, Plan

_GAP = 2 * graphviz.CLEARANCE + 8  # between boxes
_PARALLEL_GAP = 44
_NUDGES, _ATTEMPTS = 30, 25
_FEW = 10  # nodes
_SCREEN = 900 + 640j
_WIDEST = 900  # a wider drawing has small text on a sheet of A4


def layout(plan: Plan, captions: Captions | None = None) -> Layout:
    captions = captions or captions_of(plan)
    points = _initial_points(plan, captions)
    sizes = {v: (captions.nodes if v[0] == "node" else captions.links)[v[1]].size for v in points}
    edges = {end: _edge_of(link, end, points) for link in plan.links.values() for end in link.ends}
    edge_labels = _labels_on(plan, captions, edges)
    members: dict[Region, list[Vertex]] = {region: [] for region in captions.regions if region.is_group}
    for vertex, region in groups_of(plan, captions.regions).items():
        members[region] += [vertex] if vertex in points else []

    def separated(points: Points) -> dict[Vertex, Box]:
        return _separated({v: Box(points[v], sizes[v]) for v in points}, members, captions)

    for _ in range(_NUDGES if is_small(plan) else 0):
        points = _off_the_lines(separated(_stretched(points, sizes, edge_labels)), edge_labels)
    for number in range(_ATTEMPTS if is_small(plan) else 1):
        attempt = Attempt(plan, captions, separated(points), edges, members)
        if not attempt.cramped:
            break
        points = _loosened(attempt.boxes, attempt.cramped, growth=1 + 0.004 * number)
    return attempt.framed()


def _initial_points(plan: Plan, captions: Captions) -> Points:
    """The network's shape in pixels. A network with many nodes gets at least the room of a screen."""
    spacing = _spacing(plan, captions)
    shape = shape_of(plan, _WIDEST / spacing, captions.regions, captions.arrows)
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


def _separated(boxes: dict[Vertex, Box], members: Members, captions: Captions) -> dict[Vertex, Box]:
    outer: dict[Vertex | Region, Box] = dict(boxes.items())
    for region, own in members.items():
        boxes = boxes | _apart({vertex: outer.pop(vertex) for vertex in own})
        outer[region] = region.frame((boxes[vertex] for vertex in own), captions.regions[region].size)
    moved = _apart(outer)
    for region, own in members.items():
        shift = moved[region].centre - outer[region].centre
        moved |= {vertex: Box(boxes[vertex].centre + shift, boxes[vertex].size) for vertex in own}
    return {vertex: moved[vertex] for vertex in boxes}


def _apart(boxes: Mapping[graphviz.Key, Box]) -> dict[graphviz.Key, Box]:
    centres = graphviz.remove_overlaps({key: box.grown(_GAP / 2) for key, box in boxes.items()})
    return {key: Box(centres[key], box.size) for key, box in boxes.items()}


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
    for end in captions.arrows:
        edge_labels[edges[end]].append(ARROW)
    return edge_labels


def _stretched(points: Points, sizes: Points, edge_labels: Mapping[Edge, list[complex]]) -> Points:
    """Lengthens the edges that are too short for their labels."""
    moved = dict(points)
    for (one, other), labels in edge_labels.items():
        between = moved[other] - moved[one]
        along = cmath.rect(1, cmath.phase(between))
        row = [sizes[one], *labels, sizes[other]]
        needed = sum(length_across((a + b) / 2 + ROOM, along) for a, b in pairwise(row))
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
