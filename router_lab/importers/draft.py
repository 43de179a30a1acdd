"""A network as its source tells it, in one address family."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import NamedTuple

from networkx.utils import UnionFind

from router_agent.core.settings import NetworkType
from router_lab.importers.notes import Notes
from router_lab.importers.policy import ACCEPT_ALL, Rules
from router_lab.topology.families import Address, Family, InterfaceAddress, Network
from router_lab.topology.plan import Daemon

BACKBONE = IPv4Address(0)
PROTOCOLS = ("ospf", "isis", "rip")  # by distance. An interface that runs several keeps the first
SOURCES = ("connected", "static", "kernel", "ospf", "rip", "bgp")  # of the routes that a protocol may import


class Route(NamedTuple):
    to: Network
    via: Address | None  # None: discard
    distance: int = 1
    end: End | None = None  # the way out, which a link-local next hop needs


class External(NamedTuple):
    """How OSPF advertises a route from outside. The defaults are FRR's and the agent's."""

    type: int = 2
    metric: int = 20


class DefaultOffer(NamedTuple):
    always: bool  # or else only while the router has a default route itself
    stated: dict[str, int]  # of the fields of `External`


class Stub(NamedTuple):
    """An OSPF stub area or not-so-stubby one, with FRR's defaults."""

    summary: bool = True
    default_cost: int = 1
    is_nssa: bool = False
    has_default: bool = True  # a border router offers it one


class VirtualLink(NamedTuple):
    area: IPv4Address  # that it crosses
    router_id: IPv4Address  # of its far end: the source's, and after `repair` the lab's


class IsisLevel(NamedTuple):
    area: str
    type: str  # level-1, level-2 or level-1-2


@dataclass(eq=False, slots=True)
class Neighbor:
    """One router's side of a BGP session. A reader gives `address`, `end` or `peer`."""

    address: Address | None = None
    end: End | None = None  # this router's, if the session is on a link's addresses
    peer: Node | None = None
    asn: int | None = None  # None: any but the router's own
    source: Address | None = None  # where its connections come from. None: the way out decides
    is_enabled: bool = True
    passive: bool = False
    is_client: bool = False
    next_hop_self: bool = True
    default_originate: bool = False
    password: str | None = None
    has_ttl_security: bool = False
    timers: tuple[int, int] | None = None
    max_prefixes: int | None = None
    counts_rejected: bool = False  # towards `max_prefixes`, as a lab does
    import_: Rules = ACCEPT_ALL
    export: Rules = ACCEPT_ALL


@dataclass(slots=True)
class Bgp:
    asn: int
    router_id: IPv4Address | None = None  # in the source. A lab's is the loopback
    cluster_id: IPv4Address | None = None
    neighbors: list[Neighbor] = field(default_factory=list)
    networks: list[Network] = field(default_factory=list)
    checks_networks: bool = True  # one is announced only while the router has a route to it
    announce: list[Network] = field(default_factory=list)  # always, with a discard route
    aggregates: dict[Network, bool] = field(default_factory=dict)  # true: it hides its parts
    multipath: int = 1
    internal_multipath: int = 1
    mixes_ases: bool = False  # in one multipath route
    compares_router_ids: bool = False  # between eBGP paths, or else it keeps the oldest
    is_frr: bool = False  # which uses no route to a prefix that is that route's own next hop
    local_pref: int | None = None
    timers: tuple[int, int] | None = None  # keepalive and hold time
    # Found by `repair` and `bgp`:
    is_reflector: bool = False
    planned: list[Planned] = field(default_factory=list)
    is_settled: bool = False  # until then, only the AS and `is_reflector` are written
    has_usual_networks: bool = True  # those that a lab announces by itself

    def sessions(self) -> list[tuple[Node, Neighbor]]:
        """The planned ones that the source has."""
        return [(each.peer, each.neighbor) for each in self.planned if each.neighbor]


class Planned(NamedTuple):
    """A router's side of a session that the lab plans."""

    peer: Node
    link: str | None
    neighbor: Neighbor | None  # None: the source has no such session


class Session(NamedTuple):
    """One that comes up in the source."""

    sides: dict[Node, Neighbor]
    link: Link | None  # on whose addresses it runs
    is_between_loopbacks: bool

    @property
    def is_internal(self) -> bool:
        return len({node.asn for node in self.sides}) == 1


@dataclass(eq=False, slots=True)
class Node:
    name: str
    is_client: bool = False
    is_switch: bool = False
    protocol: str | None = "ospf"  # its main IGP, which has the loopback
    other_protocols: list[str] = field(default_factory=list)
    bgp: Bgp | None = None
    daemon: Daemon | None = None  # None: the lab's
    config: str = ""  # the daemon's own, under --as-is
    link_local_peers: list[Address] = field(default_factory=list)  # the addresses that `config` names
    startup: list[str] = field(default_factory=list)
    loopback: Address | None = None
    loopback_length: int = 32
    lab_router_id: IPv4Address | None = None  # chosen for a router that has no IPv4 loopback
    hides_loopback_mask: bool = False  # its IGP advertises the loopback as one host
    router_id: str | None = None  # OSPF's in the source. A lab's is the loopback
    loopback_area: IPv4Address | None = None
    loopback_routed: bool = True
    position: tuple[float, float] | None = None
    routes: list[Route] = field(default_factory=list)
    imports: dict[str, dict[str, External]] = field(default_factory=dict)  # by protocol, of `SOURCES`
    offers: dict[str, External] = field(default_factory=dict)  # a lab has one list for all; `repair` makes it
    default_offer: DefaultOffer | None = None
    external: External = field(default_factory=External)  # a lab has one for all offers; `repair` chooses it
    stubs: dict[IPv4Address, Stub] = field(default_factory=dict)
    ranges: dict[IPv4Address, list[Network]] = field(default_factory=dict)  # by area
    virtual_links: list[VirtualLink] = field(default_factory=list)
    password: str | None = None  # OSPF's plain one, if `repair` finds that all of its neighbours share it
    is_border_router: bool = False  # found by `repair`
    isis: IsisLevel | None = None

    @property
    def asn(self) -> int | None:
        return self.bgp.asn if self.bgp else None

    @property
    def protocols(self) -> list[str]:
        return [self.protocol, *self.other_protocols] if self.protocol else []

    @protocols.setter
    def protocols(self, protocols: list[str]) -> None:
        self.protocol, self.other_protocols = next(iter(protocols), None), protocols[1:]

    @property
    def has_lab_settings(self) -> bool:
        """Whether the lab writes its daemon's configuration."""
        return bool(self.protocol or self.bgp) and not self.config

    @property
    def has_default_route(self) -> bool:
        return any(route.to.prefixlen == 0 for route in self.routes)

    @property
    def may_have_default_route(self) -> bool:
        """Other than from its main IGP."""
        return self.has_default_route or bool(self.bgp or self.other_protocols)


@dataclass(eq=False, slots=True)
class End:
    node: Node
    port: str = ""  # the source's name for the interface
    address: InterfaceAddress | None = None
    is_unnumbered: bool = False  # it takes part in the family with no address of its own
    link_locals: list[Address] = field(default_factory=list)  # those that the source states
    advertises_router: bool = False  # to IPv6 hosts (RFC 4861)
    mtu: int | None = None
    cost: int | None = None
    area: IPv4Address | None = None
    priority: int | None = None
    network: NetworkType | None = None
    passive: bool = False
    routed: bool = True  # in an IGP
    protocol: str | None = None  # None: its router's main one
    vrrp_priority: int | None = None  # None: it takes no part
    agreed: dict[str, str] = field(default_factory=dict)  # timers and keys, which neighbours must share
    password: str | None = None  # OSPF's plain one, if that is in force

    @property
    def is_routed(self) -> bool:
        return self.routed and self.node.protocol is not None

    @property
    def igp(self) -> str | None:
        return self.protocol or self.node.protocol if self.is_routed else None

    @property
    def speaks(self) -> bool:
        return self.is_routed and not self.passive


@dataclass(eq=False, slots=True)
class Link:
    ends: list[End]
    name: str | None = None
    subnet: Network | None = None
    is_unnumbered: bool = False  # found by `repair`
    capacity_mbps: float | None = None
    delay_ms: float | None = None
    mtu: int | None = None
    is_switch: bool = False  # even with only two ends
    gateway: str | None = None  # "vrrp", or "none" where a client has no default route
    virtual_address: Address | None = None
    has_ibgp: bool = False  # on its addresses, although its routers could use their loopbacks

    @property
    def router_ends(self) -> list[End]:
        return [end for end in self.ends if not end.node.is_client]

    @property
    def igp(self) -> str | None:
        return next(filter(None, (end.igp for end in self.ends)), None)

    @property
    def area(self) -> IPv4Address:
        return next((end.area for end in self.ends if end.igp == "ospf" and end.area is not None), BACKBONE)

    @property
    def autonomous_systems(self) -> list[int]:
        """One for each of its routers that runs BGP."""
        return [end.node.bgp.asn for end in self.ends if end.node.bgp]

    @property
    def is_between_ases(self) -> bool:
        return len(set(self.autonomous_systems)) > 1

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
    sessions: list[Session] = field(default_factory=list)  # found by `repair`
    reference_mbps: float | None = None
    demands: str | None = None  # the named network that has them
    notes: Notes = field(default_factory=Notes)
    family: Family = Family.IPV4
    has_other_family: bool = False  # its reader has passed over something of that
    if_in_use: Notes = field(default_factory=Notes)  # they hold only if the source uses this family
    lab_families: tuple[Family, ...] = (Family.IPV4,)
    borrows_ipv6: bool = False  # the source has none, but the lab needs it for unnumbered BGP

    def is_own(self, family: Family) -> bool:
        """A reader asks this of all that belongs to one family, and passes over the other's."""
        self.has_other_family |= family is not self.family
        return family is self.family

    def ends_by_node(self) -> dict[Node, list[tuple[Link, End]]]:
        found: dict[Node, list[tuple[Link, End]]] = {node: [] for node in self.nodes}
        for link in self.links:
            for end in link.ends:
                found[end.node].append((link, end))
        return found

    def speakers(self) -> list[tuple[Node, Bgp]]:
        """The routers whose BGP the lab configures."""
        return [(node, node.bgp) for node in self.nodes if node.bgp and not node.config]

    def domains(self, *protocols: str) -> UnionFind[Node]:
        """The sets of routers that these IGPs join."""
        joined: UnionFind[Node] = UnionFind(self.nodes)
        for link in self.links:
            joined.union(*(end.node for end in link.ends if end.igp in protocols))
        return joined


def twins(drafts: Sequence[Draft]) -> Iterator[tuple[Node, ...]]:
    """Each node, as each family's draft has it."""
    return zip(*(draft.nodes for draft in drafts), strict=True)


def twin_links(drafts: Sequence[Draft]) -> Iterator[tuple[Link, ...]]:
    return zip(*(draft.links for draft in drafts), strict=True)


def twin_ends(links: Sequence[Link]) -> Iterator[tuple[End, ...]]:
    return zip(*(link.ends for link in links), strict=True)
