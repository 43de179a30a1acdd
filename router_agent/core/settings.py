"""The agent's settings and their defaults, which are the RFCs'. Field names are the file's keys."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from router_agent.core.addresses import BACKBONE, NO_ROUTER_ID, Address, AreaId, RouterId
from router_agent.core.locations import DEFAULT_SOCKET, DEFAULT_STATE_DIR

GOSSIP_NAME = r"[ -+\--z|~]{1,255}"  # printable ASCII, less the comma and the braces that frame a record


class RoutingProtocol(StrEnum):
    OSPF = "ospf"
    RIP = "rip"
    GOSSIP = "gossip"


class CostMode(StrEnum):
    HOPS = "hops"
    CAPACITY = "capacity"
    AVAILABLE = "available"


class Redistribute(StrEnum):
    CONNECTED = "connected"
    STATIC = "static"


class NetworkType(StrEnum):
    BROADCAST = "broadcast"
    POINT_TO_POINT = "point-to-point"
    POINT_TO_MULTIPOINT = "point-to-multipoint"


class SplitHorizon(StrEnum):
    POISON = "poison"
    SIMPLE = "simple"
    OFF = "off"


class RipMetric(StrEnum):
    HOPS = "hops"
    COST = "cost"


class SecurityMode(StrEnum):
    NONE = "none"
    MD5 = "md5"
    HMAC_SHA256 = "hmac-sha256"
    ENCRYPT = "encrypt"


@dataclass(frozen=True, slots=True)
class ControlSettings:
    socket: str = DEFAULT_SOCKET
    port: int | None = None


@dataclass(frozen=True, slots=True)
class AreaSettings:
    id: AreaId
    stub: bool = False
    summary: bool = True
    default_cost: int = 10


@dataclass(frozen=True, slots=True)
class OspfSettings:
    hello_interval: int = 10
    dead_interval: int = 40
    retransmit_interval: int = 5
    external_type: int = 2
    external_metric: int = 20
    areas: tuple[AreaSettings, ...] = ()


@dataclass(frozen=True, slots=True)
class RipSettings:
    update_interval: int = 30
    timeout: int = 180
    garbage_interval: int = 120
    split_horizon: SplitHorizon = SplitHorizon.POISON
    metric: RipMetric = RipMetric.HOPS
    infinity: int = 16
    triggered_updates: bool = True


@dataclass(frozen=True, slots=True)
class GossipSettings:
    interval: int = 5
    expiry: int = 30


@dataclass(frozen=True, slots=True)
class BfdSettings:
    enabled: bool = False
    interval_ms: int = 100
    multiplier: int = 3


@dataclass(frozen=True, slots=True)
class Key:
    id: int
    secret: bytes = field(repr=False)


@dataclass(frozen=True, slots=True)
class SecuritySettings:
    """The file's `key_id` and `key` make the first key, and each `[[security.accept]]` one more."""

    mode: SecurityMode = SecurityMode.NONE
    keys: tuple[Key, ...] = ()  # all are accepted; the first one signs


@dataclass(frozen=True, slots=True)
class NeighborSettings:
    address: Address
    cost: int | None = None


@dataclass(frozen=True, slots=True)
class InterfaceSettings:
    name: str
    cost: int | None = None
    capacity_mbps: float | None = None
    network: NetworkType = NetworkType.BROADCAST
    area: AreaId = BACKBONE
    priority: int = 1
    passive: bool = False
    link_active: bool = True
    bfd: bool = True  # false leaves this interface out where BFD is enabled
    neighbors: tuple[NeighborSettings, ...] = ()


class Timers(NamedTuple):
    """What every protocol has under some name, in seconds."""

    interval: int  # between a router's signs of life
    silence: int  # after which it counts as dead


@dataclass(frozen=True, slots=True)
class Config:
    """An engine is always given one with `name` and `router_id` filled in."""

    name: str = ""
    router_id: RouterId = NO_ROUTER_ID
    protocol: RoutingProtocol = RoutingProtocol.OSPF
    state_dir: str = DEFAULT_STATE_DIR
    listen_port: int = 5555
    default_originate: bool = False
    redistribute: tuple[Redistribute, ...] = ()
    cost_mode: CostMode = CostMode.CAPACITY
    reference_mbps: float = 100
    control: ControlSettings = ControlSettings()
    ospf: OspfSettings = OspfSettings()
    rip: RipSettings = RipSettings()
    gossip: GossipSettings = GossipSettings()
    bfd: BfdSettings = BfdSettings()
    security: SecuritySettings = SecuritySettings()
    interfaces: tuple[InterfaceSettings, ...] = ()

    @property
    def timers(self) -> Timers:
        match self.protocol:
            case RoutingProtocol.OSPF:
                return Timers(self.ospf.hello_interval, self.ospf.dead_interval)
            case RoutingProtocol.RIP:
                return Timers(self.rip.update_interval, self.rip.timeout)
            case RoutingProtocol.GOSSIP:
                return Timers(self.gossip.interval, self.gossip.expiry)
