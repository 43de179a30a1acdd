"""The table `[bgp]`, described as settings.py describes the others. Only a router that has it loads this."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

from router_agent.core import policy_values, values
from router_agent.core.addresses import Address, Family, RouterId
from router_agent.core.policy_values import Community, PathPattern
from router_agent.core.settings import (
    AtMost,
    Config,
    Destination,
    PrefixRanges,
    ProtocolSettings,
    Seconds,
    TimerKeys,
)

KEEPALIVES_UNTIL_DEAD = 3  # RFC 4271 §10

HostAddress = Annotated[Address, values.ANY_HOST_ADDRESS]
AsNumber = Annotated[int, values.integer(1, 0xFFFFFFFE)]
FourBytes = Annotated[int, values.integer(0, 0xFFFFFFFF)]
Prepends = Annotated[int, values.integer(0, 32)]
OneCommunity = Annotated[Community, policy_values.COMMUNITY]


class Relationship(StrEnum):
    """What a neighbour is to us."""

    CUSTOMER = "customer"
    PEER = "peer"
    PROVIDER = "provider"


class RuleAction(StrEnum):
    ACCEPT = "accept"
    REJECT = "reject"


@dataclass(frozen=True)
class BgpRule:
    """It matches a route that fits all of its first three keys. Of a list, any one entry is enough."""

    prefix: PrefixRanges = ()
    as_path: Annotated[PathPattern, policy_values.PATH_PATTERN] | None = None
    community: Annotated[tuple[OneCommunity, ...], AtMost(64)] = ()
    action: RuleAction = RuleAction.ACCEPT
    local_pref: FourBytes | None = None
    med: FourBytes | None = None
    prepend: Prepends | None = None
    add_communities: Annotated[tuple[OneCommunity, ...], AtMost(64)] = ()
    remove_communities: Annotated[tuple[OneCommunity, ...], AtMost(64)] = ()


@dataclass(frozen=True)
class BgpNeighbor:
    address: HostAddress
    as_: AsNumber = 0  # required too
    relationship: Relationship | None = None
    client: bool = False  # of this router as a route reflector
    enabled: bool = True
    drain: bool = False
    passive: bool = False
    multihop: bool = False
    local_address: HostAddress | None = None
    interface: Annotated[str, values.INTERFACE_NAME] | None = None  # of a link-local address
    families: Annotated[tuple[Family, ...], AtMost(2)] = ()  # whose routes pass; none: see `families_in`
    password: Annotated[bytes, values.TCP_KEY] | None = field(default=None, repr=False)
    bfd: bool = True
    max_prefixes: Annotated[int, values.integer(1, 0xFFFFFFFF)] = 2_000_000
    next_hop_self: bool = True
    default_originate: bool = False
    local_pref: FourBytes | None = None
    med: FourBytes | None = None
    prepend: Prepends = 0
    import_: Annotated[tuple[BgpRule, ...], AtMost(256)] = ()
    export: Annotated[tuple[BgpRule, ...], AtMost(256)] = ()

    def families_in(self, config: Config) -> tuple[Family, ...]:
        """A session carries the family of its address, and an unnumbered one all that the router has."""
        usual = config.families if self.address.is_link_local else (self.address.family,)
        return tuple(sorted(self.families or usual))


@dataclass(frozen=True)
class BgpAggregate:
    prefix: Destination
    summary_only: bool = False


@dataclass(frozen=True)
class BgpSettings(ProtocolSettings):
    TIMERS = TimerKeys("keepalive_interval", "hold_time", KEEPALIVES_UNTIL_DEAD)

    as_: AsNumber
    announce: Annotated[tuple[Destination, ...], AtMost(50_000)] = ()
    networks: Annotated[tuple[Destination, ...], AtMost(2048)] = ()  # announced while they are connected
    keepalive_interval: Annotated[int, values.integer(1, 65535 // KEEPALIVES_UNTIL_DEAD)] = 30
    hold_time: Seconds = 90
    connect_retry: Seconds = 5  # the RFC's 120 s would leave a mended link unused for minutes
    leak: bool = False  # send every eBGP neighbour what a customer gets
    drain_time: Annotated[int, values.integer(0, 10)] = 2
    multipath: Annotated[int, values.integer(1, 16)] = 1
    cluster_id: Annotated[RouterId, values.ROUTER_ID] | None = None
    aggregates: Annotated[tuple[BgpAggregate, ...], AtMost(64)] = ()
    neighbors: Annotated[tuple[BgpNeighbor, ...], AtMost(256)] = ()
