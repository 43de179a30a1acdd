"""The keys of a topology's nodes, links, link ends, routes and stated reachability."""

from __future__ import annotations

from enum import StrEnum
from ipaddress import IPv4Address, IPv4Interface, IPv4Network, IPv6Address, IPv6Interface, IPv6Network
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from router_agent.core.settings import NetworkType
from router_lab.files.validation import Keyword, Section, fold_keys
from router_lab.topology import machine_keys, names
from router_lab.topology.families import Address, Family, Network, default_route, family_of
from router_lab.topology.plan import STATIC_DISTANCE, Daemon, Protocol, Provider, Role
from router_lab.topology.values import (
    AgentSettings,
    Announced,
    Coordinate,
    Cost,
    Destination,
    FourBytes,
    OneOrMore,
    from_text,
    listed,
    or_list,
    read_address,
    read_area,
    read_as_number,
    read_destination,
    read_end_address,
    read_loopback,
    read_next_hop,
    read_pair,
    read_subnet,
)

PEERS = "peers"


class Gateway(StrEnum):
    """Where the default route of a link's clients leads."""

    FIRST = "first"  # to the link's first router
    VRRP = "vrrp"
    NONE = "none"


def _relationship(value: Any) -> RelationshipSpec | str:
    if str(value).lower() in (PEERS, "peer"):
        return PEERS
    stated = fold_keys(value) if isinstance(value, dict) else {}
    if list(stated) not in (["customer"], ["provider"]) or not all(
        isinstance(v, str) for v in stated.values()
    ):
        raise ValueError("write peers, {customer: NODE} or {provider: NODE}")
    return RelationshipSpec(**stated)


class RouteSpec(Section):
    to: Annotated[Destination, from_text(read_destination)]
    via: Annotated[Address, from_text(read_next_hop)] | None = None
    distance: Annotated[int, Field(ge=1, le=254)] = STATIC_DISTANCE

    def prefix_in(self, family: Family) -> Network | None:
        """None if it is a route of the other family. "default" is of its next hop's."""
        if isinstance(self.to, str):
            return None if self.via and family_of(self.via) is not family else default_route(family)
        return self.to if family_of(self.to) is family else None


class RelationshipSpec(Section):
    """One of the two is stated."""

    customer: str | None = None
    provider: str | None = None

    @property
    def node(self) -> str:
        return self.customer or self.provider or ""


class NodeSpec(machine_keys.LoginKeys):
    role: Annotated[Role, Keyword] = Role.ROUTER
    daemon: Annotated[Daemon, Keyword] | None = None
    protocol: Annotated[Protocol, Keyword] | None = None
    provider: Annotated[Provider, Keyword] | None = None
    program: str | None = None
    host: str | None = None
    memory_mb: machine_keys.MemoryMb | None = None
    cpus: machine_keys.Cpus | None = None
    loopback: Annotated[IPv4Address | Literal["none"], from_text(read_loopback, Family.IPV4)] | None = None
    loopback6: Annotated[IPv6Address | Literal["none"], from_text(read_loopback, Family.IPV6)] | None = None
    config: str | None = None
    extra_config: str | None = None
    files: str | None = None
    startup: OneOrMore = ()
    routes: tuple[RouteSpec, ...] = ()
    as_: Annotated[int, BeforeValidator(read_as_number, int | str)] | None = Field(default=None, alias="as")
    route_reflector: bool = False
    announce: Annotated[
        tuple[Announced, ...], BeforeValidator(listed, str | list[str]), Field(max_length=50_000)
    ] = ()
    position: Annotated[tuple[Coordinate, Coordinate], BeforeValidator(read_pair)] | None = None
    agent: AgentSettings = Field(default_factory=dict)
    groups: tuple[str, ...] = ()
    vars: dict[str, Any] = Field(default_factory=dict)


class EndSpec(Section):
    address: Annotated[IPv4Interface, from_text(read_end_address, Family.IPV4)] | None = None
    address6: Annotated[IPv6Interface, from_text(read_end_address, Family.IPV6)] | None = None
    cost: Cost | None = None
    interface: machine_keys.InterfaceName | None = None
    priority: Annotated[int, Field(ge=0, le=255)] | None = None
    passive: bool | None = None
    routed: bool | None = None
    protocol: Annotated[Literal["none"], Keyword] | None = None
    neighbor_costs: dict[str, Cost] = Field(default_factory=dict)
    vrrp_priority: Annotated[int, Field(ge=0, le=254)] | None = None
    local_pref: FourBytes | None = None
    prepend: Annotated[int, Field(ge=0, le=32)] | None = None
    med: FourBytes | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"address6" if ":" in value else "address": value} if isinstance(value, str) else value


class LinkSpec(Section):
    name: Annotated[str, AfterValidator(names.link_name)] | None = None
    nodes: Annotated[dict[str, EndSpec], or_list(EndSpec), Field(min_length=1, max_length=1000)]
    subnet: Annotated[IPv4Network, from_text(read_subnet, Family.IPV4)] | None = None
    subnet6: Annotated[IPv6Network, from_text(read_subnet, Family.IPV6)] | None = None
    unnumbered: bool = False
    cost: Cost | None = None
    capacity_mbps: Annotated[float, Field(ge=0.1, le=1_000_000)] | None = None
    area: Annotated[IPv4Address, BeforeValidator(read_area, int | str)] = IPv4Address(0)
    network: Annotated[NetworkType, Keyword] | None = None
    passive: bool | None = None
    routed: bool = True
    protocol: Annotated[Protocol, Keyword] | None = None
    relationship: Annotated[RelationshipSpec | Literal["peers"], BeforeValidator(_relationship)] | None = None
    ibgp: bool = False
    cable: bool | None = None
    mtu: Annotated[int, Field(ge=machine_keys.LEAST_LINK_MTU, le=0xFFFF)] | None = None
    delay_ms: Annotated[float, Field(ge=0.1, le=5000)] | None = None
    shared_risks: Annotated[
        tuple[Annotated[str, AfterValidator(names.link_name)], ...],
        BeforeValidator(listed, str | list[str]),
        Field(max_length=100),
    ] = ()
    gateway: Annotated[Gateway, Keyword] = Gateway.FIRST
    virtual_address: Annotated[IPv4Address, from_text(read_address, Family.IPV4)] | None = None
    virtual_address6: Annotated[IPv6Address, from_text(read_address, Family.IPV6)] | None = None
    vrrp_interval_ms: Annotated[int, Field(ge=10, le=40_950, multiple_of=10)] | None = None  # RFC 5798 §5.2.7

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"nodes": value} if isinstance(value, list) else value

    def is_routed(self, node: str) -> bool:
        """Whether a node's end may take part in any protocol."""
        own = self.nodes[node].routed
        return self.routed if own is None else own

    def takes_igp(self, node: str) -> bool:
        return self.is_routed(node) and not self.nodes[node].protocol


class ReachSpec(Section):
    sources: OneOrMore = Field(alias="from", min_length=1)
    targets: OneOrMore = Field(alias="to", min_length=1)
    port: Annotated[int, Field(ge=1, le=0xFFFF)] | None = None
