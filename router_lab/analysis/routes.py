"""Routes and adjacencies as the judge states them."""

from __future__ import annotations

from binascii import crc32
from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, ip_address
from typing import NamedTuple, TypeAlias

from router_lab.topology import Interface
from router_lab.topology.families import Address, Network

UNNUMBERED = ip_address("169.254.0.1")
"""FRR's gateway for a next hop that has only an IPv6 address (RFC 8950). It stands for any such one here."""

BGP = "bgp"
EBGP, IBGP = "ebgp", "ibgp"
DISCARD = "discard"  # the source of a router's route to a prefix that it only announces

ROUTED = 1  # the id of a tunnel whose end forwards the packets by its routes

Tag: TypeAlias = frozenset[str]
"""The protocols that a route was redistributed out of."""

Tagged: TypeAlias = Mapping[Network, Tag]
"""What a router redistributes into one protocol for as long as its RIB has those routes."""


class Tunnel(NamedTuple):
    """The outer header of a packet that a repair sends round a failed link."""

    source: Address
    end: Address
    id: int  # ROUTED, or the id of a forced hop


def forced_hop_id(router_id: IPv4Address) -> int:
    """The id that tells a tunnel's end to hand the packet to this neighbour, as docs/protection.md has it."""
    return 2 + crc32(router_id.packed) % (2**24 - 2)


class Hop(NamedTuple):
    interface: str  # of a tunnel, its device
    gateway: Address | None  # None: on the link itself, or through the tunnel
    tunnel: Tunnel | None = None

    def __str__(self) -> str:
        if self.tunnel:
            return f"tunnel to {self.tunnel.end}"
        return f"{self.gateway} on {self.interface}" if self.gateway else f"direct on {self.interface}"


@dataclass(frozen=True, slots=True)
class Route:
    source: (
        str  # "connected", "static", "discard", "rip", "gossip", "isis", "ebgp", "ibgp", or OSPF's path type
    )
    metric: int  # BGP's is the MED
    hops: frozenset[Hop]  # none: packets are discarded
    tag: Tag = frozenset()
    as_path: tuple[int, ...] = ()


class SeenRoute(NamedTuple):
    """`origin` is the kernel's name for the protocol, or a route's source. All of BIRD's are "bird"."""

    hops: frozenset[Hop]
    origin: str

    @property
    def is_bgp(self) -> bool:
        return self.origin in (BGP, EBGP, IBGP)

    def may_be(self, protocol: str, route: Route) -> bool:
        return route.hops == self.hops and (protocol == BGP or not self.is_bgp)


Table: TypeAlias = Mapping[Network, Route]
Observed: TypeAlias = Mapping[str, Mapping[Network, SeenRoute]]
"""The routes that some routers were seen to use."""


@dataclass(frozen=True, slots=True)
class Adjacency:
    """Two routers that hear each other, seen from the `local` one."""

    local: Interface
    remote: Interface
    area: int
    cost: int
    is_mutual: bool = True  # RIP and gossip have no handshake, and believe a router that cannot hear them

    @property
    def hop(self) -> Hop:
        return Hop(self.local.name, self.remote.next_hop)
