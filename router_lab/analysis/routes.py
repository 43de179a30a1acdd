"""Routes and adjacencies as the judge states them."""

from __future__ import annotations

from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import NamedTuple

from router_lab.topology import Interface

UNNUMBERED = IPv4Address("169.254.0.1")
"""FRR's gateway for a next hop that has only an IPv6 address (RFC 8950). It stands for any such one here."""


class Hop(NamedTuple):
    interface: str
    gateway: IPv4Address | None  # None: on the link itself

    def __str__(self) -> str:
        return f"{self.gateway} on {self.interface}" if self.gateway else f"direct on {self.interface}"


@dataclass(frozen=True, slots=True)
class Route:
    source: str  # "connected", "static", "rip", "gossip", or OSPF's path type
    metric: int
    hops: frozenset[Hop]  # none: packets are discarded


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
        return Hop(self.local.name, self.remote.address.ip)
