"""A network as its source tells it."""

from __future__ import annotations

from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import NamedTuple

from router_agent.core.settings import NetworkType
from router_lab.importers.notes import Notes
from router_lab.topology.plan import Daemon

BACKBONE = IPv4Address(0)
PROTOCOLS = ("ospf", "isis", "rip")  # a router that runs several keeps the first


class Route(NamedTuple):
    to: IPv4Network
    via: IPv4Address | None  # None: discard
    distance: int = 1


class External(NamedTuple):
    """How OSPF advertises a route from outside. The defaults are FRR's and the agent's."""

    type: int = 2
    metric: int = 20


class DefaultOffer(NamedTuple):
    always: bool  # or else only while the router has a default route itself
    stated: dict[str, int]  # of the fields of `External`


class Stub(NamedTuple):
    """An OSPF stub area, with FRR's defaults."""

    summary: bool = True
    default_cost: int = 1


class IsisLevel(NamedTuple):
    area: str
    type: str  # level-1, level-2 or level-1-2


@dataclass(eq=False, slots=True)
class Node:
    name: str
    is_client: bool = False
    is_switch: bool = False
    protocol: str | None = "ospf"
    daemon: Daemon | None = None  # None: the lab's
    config: str = ""  # the daemon's own, under --as-is
    startup: list[str] = field(default_factory=list)
    loopback: IPv4Address | None = None
    router_id: str | None = None  # OSPF's in the source. A lab's is the loopback
    loopback_area: IPv4Address | None = None
    loopback_routed: bool = True
    position: tuple[float, float] | None = None
    routes: list[Route] = field(default_factory=list)
    offers: dict[str, External] = field(default_factory=dict)  # of "connected" and "static" routes
    default_offer: DefaultOffer | None = None
    external: External = field(default_factory=External)  # a lab has one for all offers; `repair` chooses it
    stubs: dict[IPv4Address, Stub] = field(default_factory=dict)
    is_border_router: bool = False  # found by `repair`
    isis: IsisLevel | None = None

    @property
    def has_default_route(self) -> bool:
        return any(route.to.prefixlen == 0 for route in self.routes)


@dataclass(slots=True)
class End:
    node: Node
    port: str = ""  # the source's name for the interface
    address: IPv4Interface | None = None
    mtu: int | None = None
    cost: int | None = None
    area: IPv4Address | None = None
    priority: int | None = None
    network: NetworkType | None = None
    passive: bool = False
    routed: bool = True
    vrrp_priority: int | None = None  # None: it takes no part
    agreed: dict[str, str] = field(default_factory=dict)  # timers and keys, which neighbours must share

    @property
    def is_routed(self) -> bool:
        return self.routed and self.node.protocol is not None

    @property
    def speaks(self) -> bool:
        return self.is_routed and not self.passive


@dataclass(slots=True)
class Link:
    ends: list[End]
    name: str | None = None
    subnet: IPv4Network | None = None
    capacity_mbps: float | None = None
    delay_ms: float | None = None
    mtu: int | None = None
    is_switch: bool = False  # even with only two ends
    gateway: str | None = None  # "vrrp", or "none" where a client has no default route
    virtual_address: IPv4Address | None = None

    @property
    def router_ends(self) -> list[End]:
        return [end for end in self.ends if not end.node.is_client]

    @property
    def area(self) -> IPv4Address:
        return next((end.area for end in self.ends if end.is_routed and end.area is not None), BACKBONE)

    def __str__(self) -> str:
        return self.name or "-".join(end.node.name for end in self.ends[:4])


@dataclass(slots=True)
class Draft:
    name: str
    nodes: list[Node] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    is_graph: bool = False  # a shape alone, which leaves addresses and protocol to the lab
    as_is: bool = False
    protocol: str | None = None  # chosen by `repair`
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
