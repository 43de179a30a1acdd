"""Tunnels for backup routes: what a router asks of its driver, and how a tunnel's id steers a packet.

A backup through a tunnel is `NextHop(TUNNEL_DEVICE, None, Encapsulation(id, remote, source))`. The outer
packet has the inner one's family and follows the router's ordinary routes. An engine chooses only a `remote`
whose own route survives the same failure without a tunnel, so no tunnel ever runs inside another.
"""

from binascii import crc32
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, Protocol, runtime_checkable

from router_agent.core.addresses import Address, Family, Prefix, RouterId
from router_agent.core.engine import Encapsulation, NextHop

TUNNEL_DEVICE = "repair0"
TUNNEL_PORT = 4790  # VXLAN-GPE
ROUTED = 1  # the id of a packet that the far end forwards by its routes
_IDS = 1 << 24


def forced_hop_id(neighbor: RouterId) -> int:
    """The id of a packet that the far end hands to this neighbour, whatever its routes say.

    It follows from the router id, so nothing has to be announced, and it is the same after a restart.
    """
    return ROUTED + 1 + crc32(neighbor.to_bytes(4)) % (_IDS - ROUTED - 1)


class TunnelEnd(NamedTuple):
    """All that the driver needs to end the tunnels of one family. Each replaces the one before.

    Until `Converged` it may lack routers that an earlier run knew.
    """

    family: Family
    address: Address | None = None  # to which the others send. None: accept nothing.
    sources: frozenset[Address] = frozenset()  # the other tunnel ends of the router's areas
    interfaces: frozenset[str] = frozenset()  # on which their packets may arrive
    forced_hops: Mapping[int, NextHop] = MappingProxyType({})  # by id


class TunnelWay(NamedTuple):
    """Where a tunnel leads."""

    end: RouterId
    forced_hop: RouterId | None = None  # the neighbour to which the end hands the packets


@runtime_checkable
class RepairingEngine(Protocol):
    """The further methods of a routing engine that backs routes up through tunnels."""

    def tunnels_changed(self, are_available: bool, now: float) -> None:
        """Whether the driver can send and end tunnels. It cannot until it says so."""

    def static_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        """Static routes for these beat the engine's, and so may take a tunnel's packets elsewhere."""

    def way_of(self, tunnel: Encapsulation) -> TunnelWay | None:
        """None if the tunnel is not one of this engine's."""
