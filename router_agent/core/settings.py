"""The one description of the agent's settings. Loading, error messages and the JSON Schema follow from it.

A class is a table of the file, and a field is a key. A field with no default is required, and names its
table in a list. The defaults are the RFCs'. A field's annotation says which values it takes: a `Scalar`,
`AtMost` for a list, or nothing more than its type for a boolean, an enum or another table.
"""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Annotated, ClassVar, NamedTuple, Self

from router_agent.core import values
from router_agent.core.addresses import BACKBONE, NO_ROUTER_ID, Address, AreaId, RouterId
from router_agent.core.locations import DEFAULT_SOCKET, DEFAULT_STATE_DIR

GOSSIP_NAME = r"[ -+\--z|~]{1,255}"  # printable ASCII, less the comma and the braces that frame a record
HELLOS_UNTIL_DEAD = 4  # RFC 2328 §C.3
ROUNDS_UNTIL_EXPIRY = 6  # RFC 2453 §3.8, and gossip's too

Cost = Annotated[int, values.integer(1, 65535)]
Port = Annotated[int, values.integer(1, 65535)]
Seconds = Annotated[int, values.integer(1, 65535)]
Expiry = Annotated[int, values.integer(1, 65535 * ROUNDS_UNTIL_EXPIRY)]
Byte = Annotated[int, values.integer(0, 255)]
OspfMetric = Annotated[int, values.integer(0, 0xFFFFFE)]
Megabits = Annotated[float, values.number("megabits a second", 0.001, 1_000_000_000)]
FilePath = Annotated[str, values.text("a path", 4000)]
Secret = Annotated[bytes, values.SECRET]


class AtMost(NamedTuple):
    entries: int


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


class Timers(NamedTuple):
    """What every protocol has under some name, in seconds."""

    interval: int  # between a router's signs of life
    silence: int  # after which it counts as dead


class TimerKeys(NamedTuple):
    """A protocol's names for its `Timers`."""

    interval: str
    silence: str
    intervals: int  # how many the silence lasts, unless it is stated


class ProtocolSettings:
    """A routing protocol's table. `Config` has it under the protocol's name."""

    __slots__ = ()
    TIMERS: ClassVar[TimerKeys]


@dataclass(frozen=True, slots=True)
class ControlSettings:
    socket: Annotated[str, values.text("a path", 107)] = DEFAULT_SOCKET
    port: Port | None = None


@dataclass(frozen=True, slots=True)
class AreaSettings:
    id: Annotated[AreaId, values.AREA_ID]
    stub: bool = False
    summary: bool = True
    default_cost: OspfMetric = 10


@dataclass(frozen=True, slots=True)
class OspfSettings(ProtocolSettings):
    TIMERS = TimerKeys("hello_interval", "dead_interval", HELLOS_UNTIL_DEAD)

    hello_interval: Seconds = 10
    dead_interval: Annotated[int, values.integer(1, 65535 * HELLOS_UNTIL_DEAD)] = 40
    retransmit_interval: Seconds = 5
    external_type: Annotated[int, values.integer(1, 2)] = 2
    external_metric: OspfMetric = 20
    areas: Annotated[tuple[AreaSettings, ...], AtMost(1024)] = ()


@dataclass(frozen=True, slots=True)
class RipSettings(ProtocolSettings):
    TIMERS = TimerKeys("update_interval", "timeout", ROUNDS_UNTIL_EXPIRY)

    update_interval: Seconds = 30
    timeout: Expiry = 180
    garbage_interval: Seconds = 120
    split_horizon: SplitHorizon = SplitHorizon.POISON
    metric: RipMetric = RipMetric.HOPS
    infinity: Annotated[int, values.integer(2, 65535)] = 16
    triggered_updates: bool = True


@dataclass(frozen=True, slots=True)
class GossipSettings(ProtocolSettings):
    TIMERS = TimerKeys("interval", "expiry", ROUNDS_UNTIL_EXPIRY)

    interval: Seconds = 5
    expiry: Expiry = 30


@dataclass(frozen=True, slots=True)
class BfdSettings:
    enabled: bool = False
    interval_ms: Annotated[int, values.integer(10, 60_000)] = 100
    multiplier: Annotated[int, values.integer(1, 255)] = 3


@dataclass(frozen=True, slots=True)
class AcceptedKeyTable:
    key_id: Byte
    key: Secret | None = None
    key_file: FilePath | None = None


@dataclass(frozen=True, slots=True)
class SecurityTable:
    """`[security]` as the file has it. Loading reads the key files, and makes `SecuritySettings` of it."""

    mode: SecurityMode = SecurityMode.NONE
    key_id: Byte = 1
    key: Secret | None = None
    key_file: FilePath | None = None
    accept: Annotated[tuple[AcceptedKeyTable, ...], AtMost(255)] = ()


@dataclass(frozen=True, slots=True)
class Key:
    id: int
    secret: bytes = field(repr=False)


@dataclass(frozen=True, slots=True)
class SecuritySettings:
    mode: SecurityMode = SecurityMode.NONE
    keys: tuple[Key, ...] = ()  # all are accepted; the first one signs


@dataclass(frozen=True, slots=True)
class NeighborSettings:
    address: Annotated[Address, values.HOST_ADDRESS]
    cost: Cost | None = None


@dataclass(frozen=True, slots=True)
class InterfaceSettings:
    name: Annotated[str, values.INTERFACE_NAME]
    protocol: RoutingProtocol | None = None  # None: the router's
    cost: Cost | None = None
    capacity_mbps: Megabits | None = None
    network: NetworkType = NetworkType.BROADCAST
    area: Annotated[AreaId, values.AREA_ID] = BACKBONE
    priority: Byte = 1
    passive: bool = False
    link_active: bool = True
    bfd: bool = True  # false leaves this interface out where BFD is enabled
    neighbors: Annotated[tuple[NeighborSettings, ...], AtMost(1024)] = ()


@dataclass(frozen=True, slots=True)
class Config:
    """An engine is always given one with `name` and `router_id` filled in."""

    name: Annotated[str, values.text("a name", 255)] = ""
    router_id: Annotated[RouterId, values.ROUTER_ID] = NO_ROUTER_ID
    protocol: RoutingProtocol = RoutingProtocol.OSPF
    state_dir: FilePath = DEFAULT_STATE_DIR
    listen_port: Port = 5555
    default_originate: bool = False
    redistribute: Annotated[tuple[Redistribute | RoutingProtocol, ...], AtMost(16)] = ()
    cost_mode: CostMode = CostMode.CAPACITY
    reference_mbps: Megabits = 100
    control: ControlSettings = ControlSettings()
    ospf: OspfSettings = OspfSettings()
    rip: RipSettings = RipSettings()
    gossip: GossipSettings = GossipSettings()
    bfd: BfdSettings = BfdSettings()
    security: Annotated[SecuritySettings, SecurityTable] = SecuritySettings()
    interfaces: Annotated[tuple[InterfaceSettings, ...], AtMost(1024)] = ()

    @property
    def timers(self) -> Timers:
        table: ProtocolSettings = getattr(self, self.protocol)
        return Timers(getattr(table, table.TIMERS.interval), getattr(table, table.TIMERS.silence))

    @property
    def protocols(self) -> tuple[RoutingProtocol, ...]:
        """All that the router runs: its own first, then those of single interfaces."""
        return tuple(dict.fromkeys([self.protocol, *map(self.protocol_of, self.interfaces)]))

    def protocol_of(self, interface: InterfaceSettings) -> RoutingProtocol:
        return interface.protocol or self.protocol

    def only(self, protocol: RoutingProtocol) -> Self:
        """The settings as one protocol sees them: with its interfaces, and what is redistributed into it."""
        interfaces = tuple(each for each in self.interfaces if self.protocol_of(each) == protocol)
        redistribute = tuple(source for source in self.redistribute if source != protocol)
        return replace(self, protocol=protocol, interfaces=interfaces, redistribute=redistribute)
