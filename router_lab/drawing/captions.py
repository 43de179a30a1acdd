"""The texts in a drawing, and the room that they take. A size is a complex number: width + height j."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from router_lab.drawing.addresses import addresses_of, host_part, loopbacks_of, subnets_of
from router_lab.drawing.regions import Region, regions_of
from router_lab.drawing.routing import reflectors_of, routing_of
from router_lab.topology import Interface, Link, Node, Plan

_NAMED_UP_TO = 20  # links; with more, the cables' names would hide the network
_LONGEST_LINE = 18  # characters
_TITLE_PX, _TEXT_PX = 14, 12
_LEGEND = "A hollow arrow points from a customer to its provider."
_EMS = {
    **dict.fromkeys("ijlI.,:;'|!/ ", 0.32),
    **dict.fromkeys("ftr-()", 0.4),
    **dict.fromkeys("mwMW%@", 0.9),
}


@dataclass(frozen=True, slots=True)
class Line:
    kind: str  # its class in the SVG
    text: str
    size: int = _TEXT_PX

    @property
    def width(self) -> float:
        """An estimate. The SVG sets the text to this width, so it is right in any font."""
        return self.size * sum(map(_ems, self.text))

    @property
    def height(self) -> int:
        return self.size + 3


def _ems(character: str) -> float:
    if unicodedata.combining(character):
        return 0
    if unicodedata.east_asian_width(character) in "WF":
        return 1
    return _EMS.get(character, 0.72 if character.isupper() else 0.6)


@dataclass(frozen=True, slots=True)
class Caption:
    """Lines of text in a box."""

    lines: tuple[Line, ...]
    padding: complex = 6 + 2j
    least_width: float = 0

    @property
    def size(self) -> complex:
        if not self.lines:
            return 0j
        width = max(line.width for line in self.lines) + self.padding.real
        return complex(
            max(width, self.least_width), sum(line.height for line in self.lines) + self.padding.imag
        )


@dataclass(frozen=True, slots=True)
class Captions:
    nodes: Mapping[str, Caption]
    links: Mapping[str, Caption]
    ports: Mapping[Interface, Caption]
    regions: Mapping[Region, Caption]
    arrows: tuple[Interface, ...]  # the providers' ends
    legend: Caption


def captions_of(
    plan: Plan,
    addresses: bool = False,
    node_figures: Mapping[str, str] | None = None,
    link_figures: Mapping[str, str] | None = None,
) -> Captions:
    regions, reflectors = regions_of(plan), reflectors_of(plan)
    own_titles = {region.nodes[0]: region.title for region in regions if not region.is_group}
    routing = routing_of(plan)
    arrows = tuple(end for each in routing.values() for end in each.providers)

    def of_node(node: Node) -> Caption:
        lines = [
            *_name(node.name, _TITLE_PX),
            Line("asn", own_titles.get(node.name, "")),
            Line("reflector", "reflector" if node.name in reflectors else ""),
            *(Line("address", each) for each in loopbacks_of(plan, node) if addresses),
        ]
        return Caption(
            _written([*lines, Line("figure", (node_figures or {}).get(node.name, ""))]), 16 + 9j, 40
        )

    def of_link(link: Link) -> Caption:
        is_named = addresses or len(plan.links) <= _NAMED_UP_TO or not link.is_cable
        routed = routing[link.name]
        lines = [
            *_name(link.name if is_named else ""),
            Line("protocol", routed.protocols),
            *_wrapped("relationship", routed.relationship if is_named or not routed.providers else ""),
            *(Line("address", each) for each in subnets_of(plan, link) if addresses),
        ]
        lines.append(Line("figure", (link_figures or {}).get(link.name, "")))
        return Caption(_written(lines)) if link.is_cable else Caption(_written(lines), 12 + 6j)

    def of_port(end: Interface) -> Caption:
        return Caption(
            (Line("port", " ".join([end.name, *map(host_part, addresses_of(plan, end))])),), 4 + 0j
        )

    return Captions(
        {name: of_node(node) for name, node in plan.nodes.items()},
        {name: of_link(link) for name, link in plan.links.items()},
        {end: of_port(end) for link in plan.links.values() for end in link.ends if addresses},
        {each: Caption(_written([Line("asn", each.title * each.is_group)])) for each in regions},
        arrows,
        Caption(_written([Line("legend", _LEGEND if arrows else "")])),
    )


def _name(name: str, size: int = _TEXT_PX) -> list[Line]:
    return _wrapped("name", name, size)


def _wrapped(kind: str, text: str, size: int = _TEXT_PX) -> list[Line]:
    return [Line(kind, part, size) for part in textwrap.wrap(text, _LONGEST_LINE)]


def _written(lines: Iterable[Line]) -> tuple[Line, ...]:
    return tuple(line for line in lines if line.text)
