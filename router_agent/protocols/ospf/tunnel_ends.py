"""The routers that end tunnels, as their Router Information LSAs say (RFC 7770).

The TLV has an experimental type, which other routers flood without reading. Its value is the UDP port, two
bytes of flags, and the address.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import Address, Family, RouterId
from router_agent.core.tunnels import TUNNEL_PORT, forced_hop_id
from router_agent.protocols.ospf.lsa import Lsa, OpaqueBody, Scope
from router_agent.protocols.ospf.states import InterfaceState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance

TUNNEL_END_TLV = 32_775  # 32,768 to 32,777 are for experiments (§5.3)
_START = struct.Struct("!HH")
_URGENT = 0x8000


class Announcement(NamedTuple):
    address: Address
    is_urgent: bool = False  # it has just lost a link, and has not repaired every route that used it

    def encode(self) -> bytes:
        return _START.pack(TUNNEL_PORT, _URGENT * self.is_urgent) + self.address.packed


def announcement_in(lsa: Lsa | None, family: Family) -> Announcement | None:
    return _decode(lsa.body, family) if lsa and not lsa.flushed and type(lsa.body) is OpaqueBody else None


@lru_cache(maxsize=1024)
def _decode(body: OpaqueBody, family: Family) -> Announcement | None:
    """Somebody else's experiment may use the same type."""
    value = body.value_of(TUNNEL_END_TLV)
    if value is None or len(value) != _START.size + family.bits // 8:
        return None
    (port, flags), address = _START.unpack_from(value), Address.from_packed(value[_START.size :])
    is_usable = port == TUNNEL_PORT and address.is_host and not address.is_link_local
    return Announcement(address, bool(flags & _URGENT)) if is_usable else None


def ends_in(area: Area) -> dict[RouterId, Announcement]:
    """Those of the area's other routers, whether or not they can be reached at the moment."""
    version, lsas = area.instance.version, area.database.lsas
    kind, lsa_id, family = version.name_types[Scope.AREA], version.name_id, version.family
    routers = (RouterId(each) for each in area.graph.vertices if each >= 0 and each != area.graph.root)
    return {r: found for r in routers if (found := announcement_in(lsas.get((kind, lsa_id, r)), family))}


def own_address(instance: Instance) -> Address | None:
    """One that outlasts the loss of any link to a router. Unlike others, the router id is never anycast."""
    lasting = (InterfaceState.LOOPBACK, InterfaceState.PASSIVE)
    choices = [
        (interface.state is InterfaceState.PASSIVE, int(address) != instance.router_id, address)
        for interface in instance.interfaces.values()
        if interface.state in lasting
        for address in interface.routable_addresses
    ]
    return min(choices)[-1] if choices else None


def by_forced_hop_id(neighbors: Iterable[RouterId]) -> dict[int, RouterId]:
    """Should two neighbours of a router have one id, it means the higher."""
    return {forced_hop_id(neighbor): neighbor for neighbor in sorted(neighbors)}
