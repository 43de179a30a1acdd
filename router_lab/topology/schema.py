"""The keys of a topology file."""

from __future__ import annotations

import re
from collections import Counter
from enum import StrEnum
from functools import cached_property
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from router_agent.core.addresses import Prefix as AgentPrefix
from router_agent.core.redistribution import is_destination
from router_agent.core.settings import NetworkType
from router_lab.files.validation import Keyword, Section, fold_keys
from router_lab.host.debian import DEFAULT_DEBIAN
from router_lab.host.vm.domain import DEFAULT_URI
from router_lab.topology import machine_keys, names
from router_lab.topology.plan import STATIC_DISTANCE, Daemon, Judgement, Protocol, Provider, Role
from router_lab.topology.protocols import Protocols

MAX_NODES = 20_000
MAX_HOSTS = 250
MAX_LINKS = 60_000
NO_LOOPBACK = "none"
PEERS = "peers"
_AS_TRANS = 23456  # stands in for a four-byte AS number (RFC 6793)
NOT_UNICAST = [IPv4Network(block) for block in ("0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3")]


class Gateway(StrEnum):
    """Where the default route of a link's clients leads."""

    FIRST = "first"  # to the link's first router
    VRRP = "vrrp"
    NONE = "none"


def _prefix(text: Any) -> IPv4Network:
    if str(text).lower() == "default":
        return IPv4Network("0.0.0.0/0")
    try:
        if "/" not in text:
            raise ValueError(text)
        written = IPv4Interface(text)
    except (ValueError, TypeError):
        raise ValueError(f'"{text}" is not an IPv4 prefix such as 10.1.0.0/24') from None
    if written.ip != written.network.network_address:
        raise ValueError(f'"{text}" has host bits set; the prefix is {written.network}')
    return written.network


def _unicast(block: IPv4Network) -> IPv4Network:
    if reserved := next((other for other in NOT_UNICAST if block.overlaps(other)), None):
        raise ValueError(f"{block} overlaps {reserved}, which no interface can use")
    return block


def _end_address(text: Any) -> IPv4Interface:
    """An address, alone (kept as a /32) or with its prefix length."""
    try:
        address = IPv4Interface(str(text))
    except ValueError:
        raise ValueError(f'"{text}" is not an IPv4 address') from None
    _unicast(address.network)
    return address


def _address(text: Any) -> IPv4Address:
    address = _end_address(text)
    if address.network.prefixlen != 32:
        raise ValueError(f'"{text}" must be a single address')
    return address.ip


def _loopback(text: Any) -> IPv4Address | str:
    return NO_LOOPBACK if str(text).lower() in (NO_LOOPBACK, "false") else _address(text)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _area(text: Any) -> IPv4Address:
    try:
        return IPv4Address(int(text) if text.isdecimal() else text)
    except (ValueError, AttributeError):
        raise ValueError(f'"{text}" is not an area; write it as 1 or as 0.0.0.1') from None


def _as_number(text: Any) -> int:
    """Also as "AS65001", or with a dot as in "1.10" (RFC 5396)."""
    found = re.fullmatch(r"(?:as ?)?(?:([0-9]{1,5})\.)?([0-9]{1,10})", str(text).lower())
    number = (
        int(found[1] or 0) << 16 | int(found[2]) if found and (not found[1] or int(found[2]) < 1 << 16) else 0
    )
    if not 0 < number < 0xFFFFFFFF or number == _AS_TRANS:
        raise ValueError(f'"{text}" is not an AS number: use 1 to {0xFFFFFFFE}, but not {_AS_TRANS}')
    return number


def _routable(prefix: IPv4Network) -> IPv4Network:
    if not is_destination(AgentPrefix.parse(str(prefix))):
        raise ValueError(f"no router forwards to {prefix}")
    return prefix


def _relationship(value: Any) -> RelationshipSpec | str:
    if str(value).lower() in (PEERS, "peer"):
        return PEERS
    stated = fold_keys(value) if isinstance(value, dict) else {}
    if list(stated) not in (["customer"], ["provider"]) or not all(
        isinstance(v, str) for v in stated.values()
    ):
        raise ValueError("write peers, {customer: NODE} or {provider: NODE}")
    return RelationshipSpec(**stated)


def _by_name(value: Any) -> Any:
    """Turns a list of names into a mapping from each name to no keys."""
    if not isinstance(value, list):
        return value
    if not all(isinstance(name, str) for name in value):
        raise ValueError("a list here holds only node names; use a mapping to say more of a node")
    if repeated := [name for name, count in Counter(value).items() if count > 1]:
        raise ValueError(f'node "{repeated[0]}" is named twice')
    return dict.fromkeys(value)


def _or_list(section: Any) -> BeforeValidator:
    return BeforeValidator(_by_name, json_schema_input_type=dict[str, section] | list[str])


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("write two numbers, [x, y] or [longitude, latitude]")
    return value


def _with_lowercase_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lowercase_keys(item) for key, item in fold_keys(value).items() if item is not None}
    return [_with_lowercase_keys(item) for item in value] if isinstance(value, list) else value


Address = Annotated[IPv4Address, BeforeValidator(_address, str)]
Prefix = Annotated[IPv4Network, BeforeValidator(_prefix, str)]
Packages = Annotated[tuple[Annotated[str, AfterValidator(names.package_name)], ...], Field(max_length=200)]
OneOrMore = Annotated[tuple[str, ...], BeforeValidator(_listed, str | list[str]), Field(max_length=1000)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Cost = Annotated[int, Field(ge=1, le=0xFFFF)]
FourBytes = Annotated[int, Field(ge=0, le=0xFFFFFFFF)]
Announced = Annotated[Prefix, AfterValidator(_routable)]
AgentSettings = Annotated[dict[str, Any], BeforeValidator(_with_lowercase_keys)]


class RouteSpec(Section):
    to: Prefix
    via: Address | None = None
    distance: Annotated[int, Field(ge=1, le=254)] = STATIC_DISTANCE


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
    loopback: Annotated[IPv4Address | Literal["none"], BeforeValidator(_loopback, str)] | None = None
    config: str | None = None
    extra_config: str | None = None
    files: str | None = None
    startup: OneOrMore = ()
    routes: tuple[RouteSpec, ...] = ()
    as_: Annotated[int, BeforeValidator(_as_number, int | str)] | None = Field(default=None, alias="as")
    route_reflector: bool = False
    announce: Annotated[
        tuple[Announced, ...], BeforeValidator(_listed, str | list[str]), Field(max_length=50_000)
    ] = ()
    position: Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_pair)] | None = None
    agent: AgentSettings = Field(default_factory=dict)
    groups: tuple[str, ...] = ()
    vars: dict[str, Any] = Field(default_factory=dict)


class EndSpec(Section):
    address: Annotated[IPv4Interface, BeforeValidator(_end_address, str)] | None = None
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
        return {"address": value} if isinstance(value, str) else value


class LinkSpec(Section):
    name: Annotated[str, AfterValidator(names.link_name)] | None = None
    nodes: Annotated[dict[str, EndSpec], _or_list(EndSpec), Field(min_length=1, max_length=1000)]
    subnet: Annotated[Prefix, AfterValidator(_unicast)] | None = None
    cost: Cost | None = None
    capacity_mbps: Annotated[float, Field(ge=0.1, le=1_000_000)] | None = None
    area: Annotated[IPv4Address, BeforeValidator(_area, int | str)] = IPv4Address(0)
    network: Annotated[NetworkType, Keyword] | None = None
    passive: bool | None = None
    routed: bool = True
    protocol: Annotated[Protocol, Keyword] | None = None
    relationship: Annotated[RelationshipSpec | Literal["peers"], BeforeValidator(_relationship)] | None = None
    ibgp: bool = False
    cable: bool | None = None
    mtu: Annotated[int, Field(ge=576, le=0xFFFF)] | None = None
    delay_ms: Annotated[float, Field(ge=0.1, le=5000)] | None = None
    gateway: Annotated[Gateway, Keyword] = Gateway.FIRST
    virtual_address: Address | None = None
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


class TopologySpec(Section):
    name: Annotated[str, AfterValidator(names.lab_name)] | None = None
    base: str | None = None
    provider: Annotated[Provider, Keyword] = Provider.CONTAINER
    accelerator: machine_keys.Accelerator = "auto"
    libvirt_uri: machine_keys.LibvirtUri = DEFAULT_URI
    hosts: Annotated[
        dict[Annotated[str, AfterValidator(names.node_name)], machine_keys.HostKeys],
        _or_list(machine_keys.HostKeys),
        Field(max_length=MAX_HOSTS, default_factory=dict),
    ]
    protocol: Annotated[Protocol, Keyword] = Protocol.OSPF
    daemon: Annotated[Daemon, Keyword] = Daemon.AGENT
    program: str | None = None
    debian: machine_keys.Debian = DEFAULT_DEBIAN
    packages: Packages = ()
    agent: AgentSettings = Field(default_factory=dict)
    nodes: Annotated[
        dict[Annotated[str, AfterValidator(names.node_name)], NodeSpec],
        _or_list(NodeSpec),
        Field(min_length=1, max_length=MAX_NODES),
    ]
    links: Annotated[tuple[LinkSpec, ...], Field(max_length=MAX_LINKS)]
    must_reach: tuple[ReachSpec, ...] = ()
    must_not_reach: tuple[ReachSpec, ...] = ()
    judged_by: Annotated[Judgement, Keyword] | None = None

    def provider_of(self, node: str) -> Provider:
        return self.nodes[node].provider or self.provider

    def with_daemon(self, daemon: Daemon) -> TopologySpec:
        """A router with its own configuration keeps the daemon that it is written for."""
        nodes = {
            name: node
            if self.daemon_of(name) is Daemon.NONE or node.config or node.extra_config
            else node.model_copy(update={"daemon": daemon})
            for name, node in self.nodes.items()
        }
        return self.model_copy(update={"nodes": nodes})

    def daemon_of(self, node: str) -> Daemon:
        """With no IGP, a daemon runs only for BGP, or for a configuration that the user wrote."""
        spec, protocol = self.nodes[node], self.protocols.main(node)
        has_other_work = spec.as_ or spec.config or spec.extra_config
        if spec.role is Role.CLIENT or (protocol is Protocol.NONE and not has_other_work):
            return Daemon.NONE
        needs_frr = Protocol.ISIS in (protocol, self.protocol) and "daemon" not in self.model_fields_set
        return spec.daemon or (Daemon.FRR if needs_frr else self.daemon)

    def is_left_to_the_user(self, node: str) -> bool:
        """Whether a router's routing comes from its `config`, or is made by hand under `daemon: none`."""
        spec = self.nodes[node]
        return spec.role is Role.ROUTER and (bool(spec.config) or (spec.daemon or self.daemon) is Daemon.NONE)

    @cached_property
    def protocols(self) -> Protocols:
        return Protocols(self)
