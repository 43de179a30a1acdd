"""The keys of a topology file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from enum import StrEnum
from functools import cached_property, partial
from ipaddress import (
    IPv4Address,
    IPv4Interface,
    IPv4Network,
    IPv6Address,
    IPv6Interface,
    IPv6Network,
    ip_interface,
    ip_network,
)
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from router_agent.core.addresses import Prefix as AgentPrefix
from router_agent.core.redistribution import is_destination
from router_agent.core.settings import NetworkType
from router_lab.files.validation import Keyword, Section, fold_keys
from router_lab.host.debian import DEFAULT_DEBIAN
from router_lab.host.vm.domain import DEFAULT_URI
from router_lab.topology import machine_keys, names
from router_lab.topology.families import (
    Address,
    Family,
    InterfaceAddress,
    Network,
    default_route,
    family_of,
    label,
)
from router_lab.topology.plan import STATIC_DISTANCE, Daemon, Judgement, Protocol, Provider, Role
from router_lab.topology.protocols import Protocols

MAX_NODES = 20_000
MAX_HOSTS = 250
MAX_LINKS = 60_000
NO_LOOPBACK = "none"
PEERS = "peers"
_AS_TRANS = 23456  # stands in for a four-byte AS number (RFC 6793)
DEFAULT_WORD = "default"
_RESERVED = "0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3", "::/8", "fe80::/10", "ff00::/8"
NOT_UNICAST = list(map(ip_network, _RESERVED))
_EXAMPLES = {Family.IPV4: "10.1.0.0/24", Family.IPV6: "2001:db8:1::/64"}


class Gateway(StrEnum):
    """Where the default route of a link's clients leads."""

    FIRST = "first"  # to the link's first router
    VRRP = "vrrp"
    NONE = "none"


def _interface(text: Any, family: Family | None, what: str) -> InterfaceAddress:
    """With no family, of either. An address with no length is a /32 or a /128."""
    try:
        found = ip_interface(str(text))
    except ValueError:
        found = None
    if found is None or getattr(found, "scope_id", None):
        looks_like = family or (Family.IPV6 if ":" in str(text) else Family.IPV4)
        raise ValueError(f'"{text}" is not an {label(looks_like)} {what.format(_EXAMPLES[looks_like])}')
    if family not in (None, its := family_of(found)):
        hint = 'add a "6" to this key' if its is Family.IPV6 else 'take the "6" off this key'
        raise ValueError(f'"{text}" is {label(its)}: {hint}')
    return found


def _prefix(text: Any, family: Family | None = None) -> Network:
    what = "prefix such as {}"
    if str(text).lower() == DEFAULT_WORD and family:
        return default_route(family)
    short = re.fullmatch(r"([0-9]+(?:\.[0-9]+){0,2})(/.+)", str(text))  # `ip` reads 10/8 as 10.0.0.0/8
    written = _interface(
        short[1] + ".0" * (3 - short[1].count(".")) + short[2] if short else text, family, what
    )
    if "/" not in str(text):
        its = family_of(written)
        raise ValueError(f'"{text}" is not an {label(its)} {what.format(_EXAMPLES[its])}')
    if written.ip != written.network.network_address:
        raise ValueError(f'"{text}" has host bits set; the prefix is {written.network}')
    return written.network


def _destination(text: Any) -> Network | str:
    return DEFAULT_WORD if str(text).lower() == DEFAULT_WORD else _prefix(text)


def _unicast(block: Network) -> Network:
    if reserved := next((other for other in NOT_UNICAST if block.overlaps(other)), None):
        raise ValueError(f"{block} overlaps {reserved}, which no interface can use")
    return block


def _subnet(family: Family, text: Any) -> Network:
    return _unicast(_prefix(text, family))


def _end_address(family: Family | None, text: Any) -> InterfaceAddress:
    address = _interface(text, family, "address")
    _unicast(address.network)
    return address


def _single(address: InterfaceAddress) -> Address:
    if address.network.prefixlen != address.max_prefixlen:
        raise ValueError(f'"{address}" must be a single address')
    return address.ip


def _address(family: Family | None, text: Any) -> Address:
    return _single(_end_address(family, text))


def _next_hop(text: Any) -> Address:
    address = _interface(text, None, "address")
    return _single(address) if address.is_link_local else _address(None, text)


def _loopback(family: Family, text: Any) -> Address | str:
    return NO_LOOPBACK if str(text).lower() in (NO_LOOPBACK, "false") else _address(family, text)


def _from_text(read: Callable[..., object], *arguments: object) -> PlainValidator:
    return PlainValidator(partial(read, *arguments), json_schema_input_type=str)


def _in_order(families: tuple[Family, ...]) -> tuple[Family, ...]:
    return tuple(sorted(set(families)))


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


def _announced(text: Any) -> Network | str:
    prefix = _destination(text)
    if not isinstance(prefix, str) and not is_destination(AgentPrefix.parse(str(prefix))):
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


Prefix = Annotated[IPv4Network, _from_text(lambda text: _prefix(text, Family.IPV4))]
Destination = Network | Literal["default"]  # which is in every family
Packages = Annotated[tuple[Annotated[str, AfterValidator(names.package_name)], ...], Field(max_length=200)]
OneOrMore = Annotated[tuple[str, ...], BeforeValidator(_listed, str | list[str]), Field(max_length=1000)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Cost = Annotated[int, Field(ge=1, le=0xFFFF)]
FourBytes = Annotated[int, Field(ge=0, le=0xFFFFFFFF)]
Announced = Annotated[Destination, _from_text(_announced)]
AgentSettings = Annotated[dict[str, Any], BeforeValidator(_with_lowercase_keys)]


class RouteSpec(Section):
    to: Annotated[Destination, _from_text(_destination)]
    via: Annotated[Address, _from_text(_next_hop)] | None = None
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
    loopback: Annotated[IPv4Address | Literal["none"], _from_text(_loopback, Family.IPV4)] | None = None
    loopback6: Annotated[IPv6Address | Literal["none"], _from_text(_loopback, Family.IPV6)] | None = None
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
    address: Annotated[IPv4Interface, _from_text(_end_address, Family.IPV4)] | None = None
    address6: Annotated[IPv6Interface, _from_text(_end_address, Family.IPV6)] | None = None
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
    nodes: Annotated[dict[str, EndSpec], _or_list(EndSpec), Field(min_length=1, max_length=1000)]
    subnet: Annotated[IPv4Network, _from_text(_subnet, Family.IPV4)] | None = None
    subnet6: Annotated[IPv6Network, _from_text(_subnet, Family.IPV6)] | None = None
    unnumbered: bool = False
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
    shared_risks: Annotated[
        tuple[Annotated[str, AfterValidator(names.link_name)], ...],
        BeforeValidator(_listed, str | list[str]),
        Field(max_length=100),
    ] = ()
    gateway: Annotated[Gateway, Keyword] = Gateway.FIRST
    virtual_address: Annotated[IPv4Address, _from_text(_address, Family.IPV4)] | None = None
    virtual_address6: Annotated[IPv6Address, _from_text(_address, Family.IPV6)] | None = None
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
    families: Annotated[
        tuple[Annotated[Family, Keyword], ...],
        BeforeValidator(_listed, Family | list[Family]),
        AfterValidator(_in_order),
        Field(min_length=1),
    ] = (Family.IPV4,)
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
    costs: dict[str, dict[str, Cost]] = Field(default_factory=dict)  # by link, then by node
    demands: str | None = None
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
