"""What every protocol engine is given and what it hands back.

An engine does no I/O and reads no clock. Its driver (the Linux adapter or the simulator) calls one of its
inputs with the time, carries out what `outputs` returns, in order, and calls `tick` at `deadline`. Times are
seconds on a monotonic clock.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self, TypeAlias, runtime_checkable

from router_agent.core.addresses import Address, InterfaceAddress, Prefix, RouterId
from router_agent.core.settings import Config

if TYPE_CHECKING:
    from router_agent.core.streams import StreamEvent

CONNECTED = "connected"  # the `source` of a route to one of the router's own subnets
EBGP, IBGP = "ebgp", "ibgp"  # and of one from a BGP neighbour in another AS, and in ours
DISCARD = "discard"  # and of one that drops its packets
ROUTED_TTL = 64  # of a packet for a router beyond the link
MAX_SOURCES = 32  # an interface speaks in this many subnets; further ones are only advertised


@dataclass(frozen=True, slots=True)
class Link:
    """An interface as it is now.

    It may have any addresses in any order, and its neighbours may have other subnets beside those that they
    share with it. So no address is "the" interface's: ask which one faces a neighbour.
    An engine is shown the addresses of one family, and for IPv6 an `Ipv6Link`.
    """

    name: str
    up: bool  # administratively up, with carrier
    addresses: tuple[InterfaceAddress, ...]  # in each subnet the primary one first; never 127/8
    mtu: int = 1500  # of an IP packet, less what a layer under the engine adds
    cost: int = 1
    loopback: bool = False

    @property
    def prefixes(self) -> list[Prefix]:
        """What the addresses make reachable. On a loopback that is only themselves."""
        if self.loopback:
            return [own.host for own in self.addresses if own.prefixes]
        return [prefix for own in self.addresses for prefix in own.prefixes]

    @property
    def is_unnumbered(self) -> bool:
        """Whether it has addresses but no subnet, so that a neighbour may have any address."""
        return bool(self.addresses) and all(own.is_alone for own in self.addresses)

    @property
    def sources(self) -> list[InterfaceAddress]:
        """The addresses to multicast from, so that every neighbour hears one in a subnet of its own."""
        by_subnet: dict[Prefix, InterfaceAddress] = {}
        by_address: dict[Address, InterfaceAddress] = {}
        for own in self.addresses:
            if not own.is_alone:
                primary = by_subnet.setdefault(own.prefix, own)
                by_address.setdefault(primary.address, primary)
        return list(by_address.values())[:MAX_SOURCES] or list(self.addresses[:1])

    def has(self, address: Address) -> bool:
        return address in [own.address for own in self.addresses]

    def facing(self, neighbor: Address) -> InterfaceAddress | None:
        """The primary address of the smallest subnet that holds a neighbour."""
        holding = (own for own in self.addresses if own.prefix.covers(neighbor) and not own.is_alone)
        return max(holding, key=lambda own: own.length, default=None)

    def is_on_link(self, neighbor: Address) -> bool:
        """Whether a neighbour can have this address."""
        return self.facing(neighbor) is not None or self.is_unnumbered

    def source_for(self, destination: Address) -> InterfaceAddress:
        """The address to send from. The interface must have one."""
        return self.facing(destination) or self.sources[0]


class Ipv6Link(Link):
    """IPv6 routers speak from their link-local addresses, so they need no subnet in common."""

    __slots__ = ()

    @property
    def is_unnumbered(self) -> bool:
        return False

    @property
    def sources(self) -> list[InterfaceAddress]:
        return [own for own in self.addresses if own.address.is_link_local][:1]

    def facing(self, neighbor: Address) -> InterfaceAddress | None:
        return next(iter(self.sources), None) if neighbor.is_link_local else super().facing(neighbor)


class Datagram(NamedTuple):
    """A protocol's packet without its IP or UDP header."""

    interface: str
    source: Address
    destination: Address
    payload: bytes
    ttl: int = 1
    port: int = 0  # the other end's UDP port, where that is not the protocol's own
    protocol: str = ""  # whose it is. `Router` and its driver fill this in; an engine need not.

    @property
    def is_routed(self) -> bool:
        """Whether it follows the routing table. One for a neighbour has the lowest TTL, or the highest."""
        return 1 < self.ttl < 255

    def of(self, protocol: str) -> "Datagram":
        return tuple.__new__(Datagram, (*self[:-1], protocol))  # `_replace` is too slow for every packet


class Encapsulation(NamedTuple):
    """The outer header of a packet that is sent through a tunnel."""

    id: int  # tells the far end what to do with the packet: VXLAN's network identifier
    remote: Address
    source: Address


class NextHop(NamedTuple):
    interface: str  # with an encapsulation, the tunnel's device
    gateway: Address | None  # None: the destination is on the link, or behind the tunnel
    encapsulation: Encapsulation | None = None

    @classmethod
    def recursive(cls, gateway: Address) -> Self:
        """A gateway that need not be a neighbour. The RIB finds the way to it, and so the interface."""
        return cls("", gateway)

    @property
    def is_recursive(self) -> bool:
        return not self.interface

    @property
    def is_on_link(self) -> bool:
        return self.gateway is None and self.encapsulation is None


class Route(NamedTuple):
    prefix: Prefix
    metric: int
    source: str  # how it was learned: "connected", "rip", "ebgp", or OSPF's path type, such as "intra-area"
    next_hops: tuple[NextHop, ...]  # sorted; all of equal cost
    backup: NextHop | None = None  # loop-free if the next hops fail
    tag: int = 0  # travels with a redistributed route, where the protocol has room for it

    @classmethod
    def discard(cls, prefix: Prefix, metric: int = 0) -> Self:
        """For a prefix that the router advertises in place of its parts, or with no route to it.

        Its packets would otherwise follow a shorter prefix, and come back. Any real route to it wins.
        """
        return cls(prefix, metric, DISCARD, ())


class Peer(NamedTuple):
    """A neighbour's address on one link."""

    interface: str
    address: Address


@dataclass(frozen=True, slots=True)
class Neighbor:
    """One row of the neighbour table."""

    name: str | None
    router_id: RouterId
    peer: Peer
    state: str  # in the protocol's own words: "Full", "2-Way"
    is_alive: bool
    is_settling: bool = False  # the adjacency is so new that traffic is still kept off it


@dataclass(frozen=True, slots=True)
class Listen:
    """Receive on this interface, in exactly these multicast groups. `groups=None` ends it."""

    interface: str
    groups: frozenset[Address] | None
    protocol: str = ""  # as in `Datagram`


@dataclass(frozen=True, slots=True)
class RouteChanges:
    """How the engine's routes differ from those that it last reported."""

    updated: Sequence[Route]
    withdrawn: Sequence[Prefix]


@dataclass(frozen=True, slots=True)
class Watch:
    """Start or stop watching the path to a neighbour with BFD (RFC 5882)."""

    peer: Peer
    local: Address
    wanted: bool
    is_point_to_point: bool = False  # then the neighbour's packets may come from any of its addresses


@dataclass(frozen=True, slots=True)
class PeerLost:
    """The path to a watched neighbour failed."""

    peer: Peer


@dataclass(frozen=True, slots=True)
class CostChanged:
    """Another router changed the cost of a link that stays in use. This paces costs that follow load."""


@dataclass(frozen=True, slots=True)
class Converged:
    """The first whole table since `start` is out: routes left by an earlier run may be swept."""


@dataclass(frozen=True, slots=True)
class Stopped:
    """`stop` is done: traffic is steered away and every route is withdrawn."""


@dataclass(frozen=True, slots=True)
class Notice:
    """A line for the log. Notices of one `topic` are rate-limited together."""

    level: int  # one of `logging`'s
    text: str
    topic: str | None = None


Output: TypeAlias = (
    Datagram | Listen | RouteChanges | Watch | PeerLost | CostChanged | Converged | Stopped | Notice
)


class Boot(NamedTuple):
    """What an engine that reads no clock has to be told when it is built."""

    sequence: int = 0  # above every cryptographic sequence number of earlier runs
    epoch: float = 0.0  # what the wall clock showed when the monotonic clock showed 0
    seed: int = 0
    jitter: bool = True  # false keeps periodic timers exact, so that a lesson can run in lock step


class Engine(Protocol):
    """Anything that a driver can run: a routing protocol, a whole router, BFD or a messenger."""

    def receive(self, datagram: Datagram, now: float) -> None:
        """Take a packet. Never raises, whatever the bytes."""

    def tick(self, now: float) -> None:
        """Do all that is due. Work that an input leaves for later is due at once, so bursts are batched."""

    def deadline(self) -> float | None: ...

    def outputs(self) -> Sequence[object]:
        """All that has happened since the last call."""


Metrics: TypeAlias = Mapping[Prefix, int]
"""Of those redistributed prefixes that are not to have the protocol's usual metric."""
NO_METRICS: Metrics = MappingProxyType({})


class RoutingEngine(Engine, Protocol):
    """A routing protocol, which hands back `Output`s. While stopped it remembers what it was told."""

    @property
    def crypto_sequence(self) -> int:
        """The highest cryptographic sequence number that it has used."""

    def start(self, now: float) -> None:
        """Called only while it is stopped: to start again, `Router` waits for `Stopped`."""

    def stop(self, now: float) -> None:
        """Leave the network with no loss, within a bounded time, then output `Stopped`."""

    def configure(self, config: Config, now: float) -> None:
        """Apply changed settings, and keep every adjacency that they do not touch."""

    def link_changed(self, link: Link, now: float) -> None:
        """An interface appeared or changed. One that is gone is down and has no addresses."""

    def connected_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        """The subnets of all the system's interfaces, routed or not, are now these."""

    def redistribute(self, prefixes: Mapping[Prefix, int], now: float, metrics: Metrics = NO_METRICS) -> None:
        """Offer exactly these outside prefixes, each with its tag. The default route may be among them."""

    def space_calculations(self, gap: float) -> None:
        """Leave this many seconds between route calculations. The simulator does so at a large cold start."""

    def peer_lost(self, peer: Peer, now: float) -> None: ...

    def counters(self) -> Mapping[str, int]: ...

    def neighbors(self) -> list[Neighbor]: ...

    def names(self) -> Mapping[RouterId, str]:
        """The names of the network's routers, by router id."""

    def disagreements(self) -> Mapping[Peer, str]:
        """Why each router that is heard cannot become a neighbour: the setting, with both values."""

    def interfaces(self) -> Sequence[object]:
        """Dataclasses or named tuples for `routerctl` to show, each with a `name`."""

    def database(self) -> Sequence[object]:
        """Records of the same kind as `interfaces` gives."""


MetricTo: TypeAlias = Callable[[Address], int | None]
"""The metric of the best static or other protocol's route to an address, or None if there is none."""


@runtime_checkable
class SessionEngine(Protocol):
    """The further inputs of a routing engine that speaks TCP, to neighbours that need not be next door.

    It runs on top of the other protocols, so it stops before they do. It is told of every interface, and
    it also hands back `StreamRequest`s.
    """

    def stream_changed(self, event: "StreamEvent", now: float) -> None:
        """Never raises, whatever the bytes."""

    def routes_changed(self, metric_to: MetricTo, now: float) -> None:
        """Another protocol's routes changed, or the static ones."""

    def reset_session(self, neighbor: Address, now: float) -> bool:
        """False if there is no such neighbour."""
