"""What Graphviz does for a drawing: it moves boxes apart, and routes lines around them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

from router_lab.drawing.geometry import Box
from router_lab.errors import LabError

Key = TypeVar("Key", bound=Hashable)

CLEARANCE = 8  # between a line and a box that it passes
_POINTS_PER_INCH = 72
_PARTS_OF_A_CURVE = 8
_LIBRARIES = "libglib2.0-0 libx11-6 libxext6 libxrender1 libexpat1"  # its wheels hold all others


def new_graph(**attributes: Any) -> Any:
    """Graphviz is loaded only here, so a server that lacks its libraries can still build and verify labs."""
    try:
        import pygraphviz
    except ImportError as error:
        raise LabError(f"drawings need Graphviz: {error}. Run `sudo apt install {_LIBRARIES}`.") from None
    return pygraphviz.AGraph(**attributes)


def remove_overlaps(boxes: Mapping[Key, Box]) -> dict[Key, complex]:
    """The boxes' centres, moved as little as possible so that no two boxes overlap."""
    graph = _graph(boxes, overlap="vpsc", sep="+0")
    graph.layout("nop")
    return {key: _point(graph.get_node(number).attr["pos"]) for number, key in enumerate(boxes)}


def route_edges(boxes: Mapping[Key, Box], pairs: Sequence[tuple[Key, Key]]) -> list[list[complex]]:
    """For each pair, a polyline from centre to centre. The boxes must be more than 2 × CLEARANCE apart."""
    graph = _graph(boxes, splines="true", sep=f"+{CLEARANCE}", esep=f"+{CLEARANCE}")
    graph.edge_attr.update(headclip="false", tailclip="false")
    numbers = {key: number for number, key in enumerate(boxes)}
    graph.add_edges_from((numbers[one], numbers[other]) for one, other in pairs)
    graph.layout("nop")
    splines = (graph.get_edge(numbers[one], numbers[other]).attr["pos"] for one, other in pairs)
    return [_flattened([_point(text) for text in spline.split()]) for spline in splines]


def _graph(boxes: Mapping[Key, Box], **attributes: str) -> Any:
    graph = new_graph(directed=True, notranslate="true", **attributes)
    graph.edge_attr.update(dir="none")
    graph.node_attr.update(shape="box", fixedsize="true")
    for number, box in enumerate(boxes.values()):
        size = box.size / _POINTS_PER_INCH
        position = f"{box.centre.real:.2f},{box.centre.imag:.2f}"
        graph.add_node(number, pos=position, width=f"{size.real:.4f}", height=f"{size.imag:.4f}", label="")
    return graph


def _point(text: str) -> complex:
    x, y = text.split(",")
    return complex(float(x), float(y))


def _flattened(controls: Sequence[complex]) -> list[complex]:
    """A polyline along a row of cubic Bézier curves."""
    points = [controls[0]]
    for first in range(0, len(controls) - 1, 3):
        a, b, c, d = controls[first : first + 4]
        is_straight = abs(b - a) + abs(c - b) + abs(d - c) < abs(d - a) + 0.05
        parts = 1 if is_straight else _PARTS_OF_A_CURVE
        for t in (part / parts for part in range(1, parts + 1)):
            points.append((1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d)
    return points
