"""The regions of a drawing: which nodes each holds, and the frame around them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from router_lab.drawing.geometry import Box, around
from router_lab.topology import Plan

TITLE_HEIGHT = 17
_PADDING = 14
_RIM = 5  # around a single node: less than the room that lines and labels leave beside it


@dataclass(frozen=True, slots=True)
class Region:
    """An AS, or one node of it."""

    asn: int
    nodes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"AS {self.asn}"

    @property
    def is_group(self) -> bool:
        """A group has its title in its frame. A single node has it in its own box."""
        return len(self.nodes) > 1

    def frame(self, boxes: Iterable[Box], title: complex) -> Box:
        """Around the boxes, with a band at the top for a title of this size."""
        inner = around(boxes)
        if not self.is_group:
            return inner.grown(_RIM)
        size = complex(max(inner.size.real, title.real), inner.size.imag + TITLE_HEIGHT)
        return Box(inner.centre - TITLE_HEIGHT / 2 * 1j, size).grown(_PADDING)


def regions_of(plan: Plan) -> list[Region]:
    """One for each AS. If the stated positions mix the ASes, each node is a region by itself."""
    whole = [Region(asn, tuple(names)) for asn, names in plan.autonomous_systems.items()]
    if whole and _are_mixed(plan, whole):
        return [Region(region.asn, (name,)) for region in whole for name in region.nodes]
    return whole


def _are_mixed(plan: Plan, regions: list[Region]) -> bool:
    stated = {name: Box(complex(*node.position)) for name, node in plan.nodes.items() if node.position}
    if len(stated) < len(plan.nodes):
        return False
    frames = [around(stated.pop(name) for name in region.nodes) for region in regions]
    return any(one.touches(other) for one, other in combinations(frames, 2)) or any(
        frame.touches(outsider) for frame in frames for outsider in stated.values()
    )
