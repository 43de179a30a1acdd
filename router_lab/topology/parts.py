"""What a plan is made of: nodes, links and interfaces, and the choices that each has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from typing import Any

from router_agent.core.bgp_settings import BgpNeighbor, BgpSettings
from router_agent.core.costs import static_cost
from router_agent.core.settings import Config, InterfaceSettings, SessionProtocol, Timers
from router_lab.host.spec import CONTROLLER, ETHERNET_MTU
from router_lab.topology.bgp import BgpSession
from router_lab.topology.families import Address, Family, InterfaceAddress, Network

LAB_KEY = "(the lab's key)"  # stands in the plan for the key that `up` makes
STATIC_DISTANCE = 1  # of a static route that states none


class Provider(StrEnum):
    CONTAINER = "container"
    QEMU = "qemu"
    LIBVIRT = "libvirt"
    SSH = "ssh"

    @property
    def is_vm(self) -> bool:
        return self in (Provider.QEMU, Provider.LIBVIRT)


class Role(StrEnum):
    ROUTER = "router"
    CLIENT = "client"


class Daemon(StrEnum):
    AGENT = "agent"
    FRR = "frr"
    BIRD = "bird"
    CUSTOM = "custom"
    NONE = "none"


class Protocol(StrEnum):
    """The agent's routing protocols, and the further choices of a lab."""

    OSPF = "ospf"
    RIP = "rip"
    GOSSIP = "gossip"
    ISIS = "isis"
    NONE = "none"


IPV4_ONLY = frozenset({Protocol.RIP, Protocol.GOSSIP})


@dataclass(frozen=True, slots=True)
class ForeignConfig(Config):
    """A router's settings under a `Protocol` that the agent does not have."""

    protocol: Protocol = Protocol.NONE  # type: ignore[assignment]
    hellos: Timers = Timers(0, 0)  # noqa: RUF009

    @property
    def timers(self) -> Timers:
        return self.hellos


def recast(config: Config, kind: type[Config], **changes: Any) -> Config:
    """The agent's part of a router's settings as another kind of settings, with some changes."""
    return kind(**{key.name: getattr(config, key.name) for key in fields(Config)} | changes)


class Judgement(StrEnum):
    """What a running lab is held against."""

    PLAN = "plan"  # the routes that the judge computes
    OBSERVATION = "observation"  # the healthy network, as it is seen


@dataclass(frozen=True, slots=True)
class OwnText:
    """A configuration that the user wrote."""

    text: str
    path: Path  # its own file, or the topology's
    first_line: int = 1  # of the text in that file


@dataclass(frozen=True, slots=True)
class Reach:
    """One node must, or must not, get an answer from another."""

    source: str
    target: str | Address  # a node or an address
    port: int | None  # of TCP. None: ping
    must: bool

    def __str__(self) -> str:
        return f"{self.source} → {self.target}" + (f" port {self.port}" if self.port else "")


@dataclass(frozen=True, slots=True)
class Interface:
    """One node's end of a link. It equals the same end in another view."""

    node: str
    name: str
    link: str
    address: InterfaceAddress = field(compare=False)  # if unnumbered, the loopback or the link-local address
    link_local: IPv6Address | None = field(default=None, compare=False)  # in a lab with IPv6
    is_unnumbered: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        return f"{self.node} {self.name}"

    @property
    def subnet(self) -> Network | None:
        return None if self.is_unnumbered else self.address.network

    @property
    def next_hop(self) -> Address:
        """The address by which an IGP's routes name it."""
        return self.link_local if self.link_local and self.address.version == 6 else self.address.ip

    def has(self, address: Address) -> bool:
        return address in (self.address.ip, self.link_local)


def by_any_name(interfaces: Sequence[Interface]) -> dict[str, Interface]:
    """A node's interfaces. In a file, "eth<n>" still means its n-th link, unless an interface is so named."""
    numbered = {f"eth{number}": own for number, own in enumerate(interfaces, 1)}
    return numbered | {own.name: own for own in interfaces}


@dataclass(frozen=True, slots=True)
class Vrrp:
    """The virtual router of a link."""

    address: InterfaceAddress
    priorities: tuple[tuple[Interface, int], ...]  # the highest first; no two are equal
    interval_ms: int  # between the master's advertisements
    preempt_seconds: int  # for which a router waits before it takes the address from a working master

    @property
    def members(self) -> list[Interface]:
        """The first is the master of the healthy link."""
        return [end for end, _ in self.priorities]

    @property
    def longest_change_seconds(self) -> float:
        """The master is missed after under four intervals (RFC 5798 §6.1)."""
        return self.preempt_seconds + 4 * self.interval_ms / 1000

    def as_json(self) -> dict[str, Any]:
        return {
            "address": str(self.address),
            "id": self.address.packed[-1] or 1,
            "master": self.members[0].node,
            "priorities": {end.node: priority for end, priority in self.priorities},
            "interval_ms": self.interval_ms,
            "preempt_seconds": self.preempt_seconds,
        }


@dataclass(frozen=True, slots=True)
class Link:
    name: str
    subnet: Network | None  # None: it is unnumbered
    ends: tuple[Interface, ...]
    capacity_mbps: float | None  # the rate to which each end is limited
    passes_carrier: bool = True  # matters only if it has two ends
    mtu: int | None = ETHERNET_MTU  # None: existing machines keep their own
    delay_ms: float | None = None  # one way
    vrrp: Vrrp | None = None
    between_ases: bool = False  # its routers are in several
    shared_risks: tuple[str, ...] = ()  # each is a duct, a card or the like, whose links fail together

    @property
    def is_cable(self) -> bool:
        """Whether one end loses carrier when the other goes down. Any other link is a switch."""
        return self.passes_carrier and len(self.ends) == 2


@dataclass(frozen=True, slots=True)
class StaticRoute:
    """One next hop. Those with the same prefix and distance are one route in the kernel."""

    to: Network
    via: Address | None = None  # None: discard
    interface: str | None = None  # the one that `via` is on
    distance: int = STATIC_DISTANCE
    metric: int = 0  # the kernel's, which gives the distance its meaning beside the node's daemon
    floats: bool = False  # whether a route that the daemon learns comes first


@dataclass(frozen=True, slots=True)
class Site:
    """Where a node runs, and a VM's size."""

    host: str = CONTROLLER
    memory_mb: int = 0
    cpus: int = 0


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    hostname: str  # ASCII, and unique in the lab in any letter case
    role: Role
    provider: Provider
    daemon: Daemon
    loopback: Address | None  # a router whose settings the lab writes has one
    interfaces: tuple[Interface, ...]
    routes: tuple[StaticRoute, ...]  # a client's default route is one of them
    routing: Config | None  # any daemon's settings, for all families. None with no daemon or with `config`
    position: tuple[float, float] | None = None  # on a map: x grows to the east, y to the north
    site: Site = field(default_factory=Site)
    program: Path | None = None  # the folder of a custom daemon
    groups: tuple[str, ...] = ()  # Ansible's, beside `routers` or `clients`
    variables: Mapping[str, Any] = field(default_factory=dict, hash=False)
    config: OwnText | None = None  # the daemon's whole configuration
    extra_config: OwnText | None = None  # added to the generated one
    files: Path | None = None  # a tree to lay over its root
    startup: tuple[str, ...] = ()  # commands to run at each boot
    protocol: Protocol | None = None  # its main IGP. None: its user's choice, in a `config` or by hand
    asn: int | None = None  # of a router that runs BGP
    bgp_sessions: tuple[BgpSession, ...] = ()  # in each it is `local`
    family: Family = Family.IPV4
    router_id: IPv4Address | None = None

    @property
    def bgp(self) -> BgpSettings | None:
        return self.routing.bgp if self.routing else None

    @property
    def protocols(self) -> list[Protocol]:
        """The IGPs in its settings, the main one first."""
        names = self.routing.protocols if self.routing else ()
        left_out = {Protocol.NONE, SessionProtocol.BGP, *(IPV4_ONLY if self.family is Family.IPV6 else ())}
        return [Protocol(name) for name in names if name not in left_out]

    @property
    def own_config(self) -> OwnText | None:
        """Whichever of `config` and `extra_config` the node has."""
        return self.config or self.extra_config

    @property
    def runs_daemon(self) -> bool:
        return self.daemon is not Daemon.NONE

    @property
    def has_only_static_routes(self) -> bool:
        return self.protocol is Protocol.NONE and not self.runs_daemon

    @property
    def slug(self) -> str:
        """The node's name in paths, namespaces and cgroups."""
        return self.hostname.lower()

    @property
    def address(self) -> Address:
        """Where to send a packet that is meant for the node as a whole."""
        return self.loopback or self.interfaces[0].address.ip

    def settings_of(self, interface: str) -> InterfaceSettings | None:
        """The routing settings of an interface (or of "lo"), if it takes part in routing."""
        listed = self.routing.interfaces if self.routing else ()
        found = next((each for each in listed if each.name == interface and each.link_active), None)
        if found and self.routing and self.family is Family.IPV6:
            return None if Protocol(self.routing.protocol_of(found)) in IPV4_ONLY else found
        return found

    def protocol_on(self, interface: str) -> Protocol:
        """The IGP of an interface (or of "lo")."""
        settings = self.settings_of(interface)
        return Protocol(self.routing.protocol_of(settings)) if settings and self.routing else Protocol.NONE

    def spoken_on(self, interface: str) -> Protocol:
        """The IGP that it speaks on an interface. A passive one is only advertised."""
        settings = self.settings_of(interface)
        return self.protocol_on(interface) if settings and not settings.passive else Protocol.NONE

    def bgp_neighbor(self, session: BgpSession) -> BgpNeighbor | None:
        """Its settings for one of its sessions, if the lab writes them."""
        far = session.remote if session.local.node == self.name else session.local
        neighbors = self.bgp.neighbors if self.bgp else ()
        return next((each for each in neighbors if each.address.packed == far.address.packed), None)

    def has_bfd(self, interface: str) -> bool:
        settings = self.settings_of(interface)
        is_enabled = self.routing and self.routing.bfd.enabled and self.daemon is not Daemon.CUSTOM
        return bool(is_enabled and settings and settings.bfd)

    def cost_of(self, interface: str) -> int | None:
        """The cost of sending on an interface while it is idle, if it takes part in routing."""
        settings = self.settings_of(interface)
        if settings is None or self.routing is None:
            return None
        return static_cost(self.routing, settings, speed_mbps=None)
