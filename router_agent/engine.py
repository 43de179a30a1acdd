"""What every protocol engine is given and what it hands back.

An engine does no I/O and reads no clock. Its driver (the Linux adapter or the simulator) calls one of its
inputs with the time, carries out what `outputs` returns, in order, and calls `tick` at `deadline`. Times are
seconds on a monotonic clock.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

from router_agent.ipv4 import Address, InterfaceAddress, Prefix

if TYPE_CHECKING:
    from router_agent.config import Config


@dataclass(frozen=True, slots=True)
class Link:
    """An interface as it is now."""

    name: str
    up: bool  # administratively up, with carrier
    addresses: tuple[InterfaceAddress, ...]  # the primary one first; never 127/8
    mtu: int = 1500  # of an IP packet, less what a layer under the engine adds
    cost: int = 1
    loopback: bool = False

    @property
    def prefixes(self) -> list[Prefix]:
        """What each address makes reachable: its subnet, or on a loopback only itself."""
        return [Prefix(own.address, 32) if self.loopback else own.prefix for own in self.addresses]


class Datagram(NamedTuple):
    """A protocol's packet without its IP or UDP header."""

    interface: str
    source: Address
    destination: Address
    payload: bytes
    ttl: int = 1
    port: int = 0  # the other end's UDP port, where that is not the protocol's own


class NextHop(NamedTuple):
    interface: str
    gateway: Address | None  # None: the destination is on the link


class Route(NamedTuple):
    prefix: Prefix
    metric: int
    source: str  # how it was learned: "connected", "rip", "gossip", or OSPF's path type, such as "intra-area"
    next_hops: tuple[NextHop, ...]  # sorted; all of equal cost
    backup: NextHop | None = None  # loop-free if the next hops fail


class Peer(NamedTuple):
    """A neighbour's address on one link."""

    interface: str
    address: Address


@dataclass(frozen=True, slots=True)
class Neighbor:
    """One row of the neighbour table."""

    name: str | None
    router_id: Address
    peer: Peer
    state: str  # in the protocol's own words: "Full", "2-Way"
    is_alive: bool


@dataclass(frozen=True, slots=True)
class Listen:
    """Receive on this interface, in exactly these multicast groups. `groups=None` ends it."""

    interface: str
    groups: frozenset[Address] | None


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


class Engine(Protocol):
    """Anything that a driver can run: a routing protocol, or BFD."""

    def receive(self, datagram: Datagram, now: float) -> None:
        """Take a packet. Never raises, whatever the bytes."""

    def tick(self, now: float) -> None:
        """Do all that is due. Work that an input leaves for later is due at once, so bursts are batched."""

    def deadline(self) -> float | None: ...

    def outputs(self) -> list[Output]:
        """All that has happened since the last call."""

    def counters(self) -> Mapping[str, int]: ...


class RoutingEngine(Engine, Protocol):
    """A routing protocol. It remembers links and redistributed prefixes while it is stopped."""

    def start(self, now: float) -> None: ...

    def stop(self, now: float) -> None:
        """Leave the network with no loss, within a bounded time, then output `Stopped`."""

    def configure(self, config: Config, now: float) -> None:
        """Apply changed settings, and keep every adjacency that they do not touch."""

    def link_changed(self, link: Link, now: float) -> None:
        """An interface appeared or changed. One that is gone is down and has no addresses."""

    def redistribute(self, prefixes: frozenset[Prefix], now: float) -> None:
        """Offer exactly these outside prefixes. The default route is one of them where it is originated."""

    def peer_lost(self, peer: Peer, now: float) -> None: ...

    def neighbors(self) -> list[Neighbor]: ...

    def names(self) -> Mapping[Address, str]:
        """The names of the network's routers, by router id."""

    def disagreements(self) -> Mapping[Peer, str]:
        """Why each router that is heard cannot become a neighbour: the setting, with both values."""
