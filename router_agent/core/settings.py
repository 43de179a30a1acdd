"""The one description of the agent's settings. Loading, error messages and the JSON Schema follow from it.

A class is a table of the file, and a field is a key. A field with no default is required, and names its
table in a list. The defaults are the RFCs'. A field's annotation says which values it takes: a `Scalar`,
`AtMost` for a list, or nothing more than its type for a boolean, an enum or another table. The field of a key
that is a word of Python, such as `as`, ends in an underscore. The classes have no slots, which would cost
every agent more memory than its few settings could save.
"""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple, Self, TypeAlias

from router_agent.core import policy_values, values
from router_agent.core.addresses import BACKBONE, NO_ROUTER_ID, Address, AreaId, Family, Prefix, RouterId
from router_agent.core.locations import DEFAULT_SOCKET, DEFAULT_STATE_DIR
from router_agent.core.policy_values import PrefixRange

if TYPE_CHECKING:
    from router_agent.core.bgp_settings import BgpSettings

GOSSIP_NAME = r"[ -+\--z|~]{1,255}"  # printable ASCII, less the comma and the braces that frame a record
HELLOS_UNTIL_DEAD = 4  # RFC 2328 §C.3
ROUNDS_UNTIL_EXPIRY = 6  # RFC 2453 §3.8, and gossip's too
HIGHEST_USER_TAG = 0xBFFF  # above it, a route's tag says which protocols it has left

Cost = Annotated[int, values.integer(1, 65535)]
Port = Annotated[int, values.integer(1, 65535)]
Seconds = Annotated[int, values.integer(1, 65535)]
Expiry = Annotated[int, values.integer(1, 65535 * ROUNDS_UNTIL_EXPIRY)]
Byte = Annotated[int, values.integer(0, 255)]
OspfMetric = Annotated[int, values.integer(0, 0xFFFFFE)]
Megabits = Annotated[float, values.number("megabits a second", 0.001, 1_000_000_000)]
FilePath = Annotated[str, values.text("a path", 4000)]
Secret = Annotated[bytes, values.SECRET]
Destination = Annotated[Prefix, policy_values.ANY_PREFIX]


class AtMost(NamedTuple):
    entries: int


class DefinedIn(NamedTuple):
    """Names the class of a large table that most routers lack, so that it is loaded only when needed."""

    module_and_class: str


PrefixRanges = Annotated[tuple[Annotated[PrefixRange, policy_values.PREFIX_RANGE], ...], AtMost(1024)]


# These run on interfaces, and find their neighbours there.
class RoutingProtocol(StrEnum):
    OSPF = "ospf"
    RIP = "rip"
    GOSSIP = "gossip"


# These run between the addresses that their own tables name.
class SessionProtocol(StrEnum):
    BGP = "bgp"


class NoProtocol(StrEnum):
    NONE = "none"


AnyProtocol: TypeAlias = RoutingProtocol | SessionProtocol

IPV6_PROTOCOLS = frozenset[AnyProtocol]({RoutingProtocol.OSPF, SessionProtocol.BGP})  # all carry IPv4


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
    PLAIN = "plain"
    MD5 = "md5"
    HMAC_SHA256 = "hmac-sha256"
    ENCRYPT = "encrypt"

    @property
    def is_in_packets(self) -> bool:
        """Whether each protocol authenticates its own packets."""
        return self not in (SecurityMode.NONE, SecurityMode.ENCRYPT)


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

    TIMERS: ClassVar[TimerKeys]


@dataclass(frozen=True)
class ControlSettings:
    socket: Annotated[str, values.text("a path", 107)] = DEFAULT_SOCKET
    port: Port | None = None


@dataclass(frozen=True)
class AreaSettings:
    id: Annotated[AreaId, values.AREA_ID]
    stub: bool = False
    summary: bool = True
    default_cost: OspfMetric = 10
    nssa: bool = False
    ranges: Annotated[tuple[Destination, ...], AtMost(256)] = ()

    @property
    def is_normal(self) -> bool:
        """Whether the external routes of the whole AS enter it."""
        return not (self.stub or self.nssa)


@dataclass(frozen=True, slots=True)
class VirtualLinkSettings:
    router_id: Annotated[RouterId, values.ROUTER_ID]  # of the far end
    area: Annotated[AreaId, values.AREA_ID] = BACKBONE  # that it crosses; required too


@dataclass(frozen=True)
class OspfSettings(ProtocolSettings):
    TIMERS = TimerKeys("hello_interval", "dead_interval", HELLOS_UNTIL_DEAD)

    hello_interval: Seconds = 10
    dead_interval: Annotated[int, values.integer(1, 65535 * HELLOS_UNTIL_DEAD)] = 40
    retransmit_interval: Seconds = 5
    external_type: Annotated[int, values.integer(1, 2)] = 2
    external_metric: OspfMetric = 20
    areas: Annotated[tuple[AreaSettings, ...], AtMost(1024)] = ()
    virtual_links: Annotated[tuple[VirtualLinkSettings, ...], AtMost(64)] = ()
    authentication_trailer: bool = True  # false leaves version 3 unsigned where version 2 has keys


@dataclass(frozen=True)
class RipSettings(ProtocolSettings):
    TIMERS = TimerKeys("update_interval", "timeout", ROUNDS_UNTIL_EXPIRY)

    update_interval: Seconds = 30
    timeout: Expiry = 180
    garbage_interval: Seconds = 120
    split_horizon: SplitHorizon = SplitHorizon.POISON
    metric: RipMetric = RipMetric.HOPS
    infinity: Annotated[int, values.integer(2, 65535)] = 16
    triggered_updates: bool = True


@dataclass(frozen=True)
class GossipSettings(ProtocolSettings):
    TIMERS = TimerKeys("interval", "expiry", ROUNDS_UNTIL_EXPIRY)

    interval: Seconds = 5
    expiry: Expiry = 30


@dataclass(frozen=True)
class RedistributeRule:
    """The table form of an entry of `redistribute`."""

    source: Redistribute | AnyProtocol
    prefix: PrefixRanges = ()  # with any, only the routes that one of them holds
    metric: Annotated[int, values.integer(1, 0xFFFFFE)] | None = None
    tag: Annotated[int, values.integer(1, HIGHEST_USER_TAG)] | None = None

    def holds(self, prefix: Prefix) -> bool:
        return not self.prefix or any(each.holds(prefix) for each in self.prefix)


@dataclass(frozen=True)
class BfdSettings:
    enabled: bool = False
    interval_ms: Annotated[int, values.integer(10, 60_000)] = 100
    multiplier: Annotated[int, values.integer(1, 255)] = 3


@dataclass(frozen=True)
class ProtectionSettings:
    tunnels: bool = False  # back a route up through a tunnel where no neighbour is loop-free


@dataclass(frozen=True)
class AcceptedKeyTable:
    key_id: Byte
    key: Secret | None = None
    key_file: FilePath | None = None


@dataclass(frozen=True)
class SecurityTable:
    """`[security]` as the file has it. Loading reads the key files, and makes `SecuritySettings` of it."""

    mode: SecurityMode = SecurityMode.NONE
    key_id: Byte = 1
    key: Secret | None = None
    key_file: FilePath | None = None
    accept: Annotated[tuple[AcceptedKeyTable, ...], AtMost(255)] = ()


@dataclass(frozen=True)
class Key:
    id: int
    secret: bytes = field(repr=False)


@dataclass(frozen=True)
class SecuritySettings:
    mode: SecurityMode = SecurityMode.NONE
    keys: tuple[Key, ...] = ()  # all are accepted; the first one signs


@dataclass(frozen=True)
class NeighborSettings:
    address: Annotated[Address, values.NEIGHBOR_ADDRESS]
    cost: Cost | None = None


@dataclass(frozen=True)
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

    def only(self, family: Family) -> Self:
        return replace(self, neighbors=tuple(n for n in self.neighbors if n.address.family is family))


@dataclass(frozen=True)
class Config:
    """An engine is always given one with `name` and `router_id` filled in."""

    name: Annotated[str, values.text("a name", 255)] = ""
    router_id: Annotated[RouterId, values.ROUTER_ID] = NO_ROUTER_ID
    # Of the interfaces. In what `only` returns it is the one protocol, which may be BGP.
    protocol: Annotated[AnyProtocol | NoProtocol, values.choice(RoutingProtocol, NoProtocol)] = (
        RoutingProtocol.OSPF
    )
    families: Annotated[tuple[Family, ...], AtMost(2)] = (Family.IPV4,)
    state_dir: FilePath = DEFAULT_STATE_DIR
    listen_port: Port = 5555
    default_originate: bool = False
    default_originate_always: bool = True  # false: only while the router has a default route of its own
    redistribute: Annotated[tuple[Redistribute | AnyProtocol | RedistributeRule, ...], AtMost(16)] = ()
    cost_mode: CostMode = CostMode.CAPACITY
    reference_mbps: Megabits = 100
    control: ControlSettings = ControlSettings()
    ospf: OspfSettings = OspfSettings()
    rip: RipSettings = RipSettings()
    gossip: GossipSettings = GossipSettings()
    bgp: Annotated["BgpSettings | None", DefinedIn("router_agent.core.bgp_settings:BgpSettings")] = None
    bfd: BfdSettings = BfdSettings()
    protection: ProtectionSettings = ProtectionSettings()
    security: Annotated[SecuritySettings, SecurityTable] = SecuritySettings()
    interfaces: Annotated[tuple[InterfaceSettings, ...], AtMost(1024)] = ()

    @property
    def timers(self) -> Timers:
        table: ProtocolSettings = getattr(self, self.protocols[0])
        return Timers(getattr(table, table.TIMERS.interval), getattr(table, table.TIMERS.silence))

    @property
    def protocols(self) -> tuple[AnyProtocol, ...]:
        """All that the router runs: its own first, then those of single interfaces, then BGP."""
        named = [
            self.protocol,
            *map(self.protocol_of, self.interfaces),
            *[SessionProtocol.BGP] * bool(self.bgp),
        ]
        return tuple(each for each in dict.fromkeys(named) if each is not NoProtocol.NONE)

    @property
    def redistributed(self) -> dict[str, RedistributeRule]:
        """The entries of `redistribute` by their sources, all in the table form."""
        return {rule.source: rule for rule in map(as_rule, self.redistribute)}

    @property
    def shares(self) -> dict[str, tuple[AnyProtocol, Family | None]]:
        """What each engine is for, by its name. OSPF has a second one for IPv6, and BGP one for all."""
        shares: dict[str, tuple[AnyProtocol, Family | None]] = {}
        for protocol in self.protocols:
            if protocol is SessionProtocol.BGP:
                shares[protocol] = protocol, None
            elif Family.IPV4 in self.families:
                shares[protocol] = protocol, Family.IPV4
            if protocol is RoutingProtocol.OSPF and Family.IPV6 in self.families:
                shares[f"{protocol}6"] = protocol, Family.IPV6
        return shares

    @property
    def has_tunnels(self) -> bool:
        return self.protection.tunnels and RoutingProtocol.OSPF in self.protocols

    @property
    def follows_own_default(self) -> bool:
        return self.default_originate and not self.default_originate_always

    def protocol_of(self, interface: InterfaceSettings) -> AnyProtocol | NoProtocol:
        return interface.protocol or self.protocol

    def has_bfd_on(self, interface: str) -> bool:
        return self.bfd.enabled and all(each.bfd for each in self.interfaces if each.name == interface)

    def only(self, protocol: AnyProtocol, family: Family | None = None) -> Self:
        """The settings as one protocol sees them: with its interfaces, and what is redistributed into it."""
        interfaces = tuple(each for each in self.interfaces if self.protocol_of(each) == protocol)
        if family:
            interfaces = tuple(each.only(family) if each.neighbors else each for each in interfaces)
        redistribute = tuple(each for each in self.redistribute if as_rule(each).source != protocol)
        # A default route that is meant for the IGP must not reach a provider.
        offers_default = self.default_originate and not isinstance(protocol, SessionProtocol)
        return replace(
            self,
            protocol=protocol,
            families=(family,) if family else self.families,
            interfaces=interfaces,
            redistribute=redistribute,
            default_originate=offers_default,
        )


def as_rule(entry: Redistribute | AnyProtocol | RedistributeRule) -> RedistributeRule:
    return entry if isinstance(entry, RedistributeRule) else RedistributeRule(entry)
