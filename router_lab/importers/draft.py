"""A network as its source tells it, and the notes on what does not carry over."""

from __future__ import annotations

from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from router_agent.config.problems import shorten
from router_agent.core.settings import NetworkType

BACKBONE = IPv4Address(0)
_PLACES_NAMED = 6


class Notes:
    """Remarks for the user. One that holds in many places is one line."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}

    def left_out(self, what: str, place: str = "") -> None:
        self._add(f"left out: {what}", place)

    def changed(self, what: str, place: str = "") -> None:
        self._add(f"changed: {what}", place)

    def renamed(self, old: str, new: str) -> None:
        self._add(f'renamed: "{shorten(old)}" to {new}', "")

    def _add(self, remark: str, place: str) -> None:
        self._places.setdefault(shorten(remark, 200), {}).update({shorten(place): None} if place else {})

    def lines(self) -> list[str]:
        lines = []
        for remark, places in self._places.items():
            more = f" and {len(places) - _PLACES_NAMED} more" if len(places) > _PLACES_NAMED else ""
            lines.append(f"{remark} ({', '.join([*places][:_PLACES_NAMED])}{more})" if places else remark)
        return sorted(lines, key=lambda line: line.partition(":")[0])


@dataclass(eq=False, slots=True)
class Node:
    name: str
    is_client: bool = False
    is_switch: bool = False
    runs_daemon: bool = True
    loopback: IPv4Address | None = None
    loopback_area: IPv4Address | None = None
    position: tuple[float, float] | None = None
    default_originate: bool = False
    reference_mbps: float | None = None
    routes: dict[IPv4Network, IPv4Address] = field(default_factory=dict)


@dataclass(slots=True)
class End:
    node: Node
    port: str = ""  # the source's name for the interface
    address: IPv4Interface | None = None
    cost: int | None = None
    area: IPv4Address | None = None
    priority: int | None = None
    network: NetworkType | None = None
    passive: bool = False
    routed: bool = True


@dataclass(slots=True)
class Link:
    ends: list[End]
    name: str | None = None
    subnet: IPv4Network | None = None
    capacity_mbps: float | None = None
    is_switch: bool = False  # even with only two ends

    @property
    def router_ends(self) -> list[End]:
        return [end for end in self.ends if not end.node.is_client]

    @property
    def area(self) -> IPv4Address:
        return next((end.area for end in self.router_ends if end.area is not None), BACKBONE)

    def __str__(self) -> str:
        return self.name or "-".join(end.node.name for end in self.ends[:4])


@dataclass(slots=True)
class Draft:
    name: str
    nodes: list[Node] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    protocol: str | None = None
    reference_mbps: float | None = None
    notes: Notes = field(default_factory=Notes)

    def ends_by_node(self) -> dict[Node, list[tuple[Link, End]]]:
        found: dict[Node, list[tuple[Link, End]]] = {node: [] for node in self.nodes}
        for link in self.links:
            for end in link.ends:
                found[end.node].append((link, end))
        return found


def area_of(text: str) -> IPv4Address:
    return IPv4Address(int(text) if text.isdecimal() else text)
