"""The LSAs in which we describe our own surroundings (§4.4.3).

Router-LSAs and network-LSAs hold no addresses. The prefixes travel in LSAs of their own: each router tells
its link in a link-LSA, and the designated router tells the area.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from router_agent.core.addresses import Prefix, RouterId
from router_agent.protocols.ospf.links import Edge, Stub
from router_agent.protocols.ospf.lsa import LinkType
from router_agent.protocols.ospf.states import NeighborState
from router_agent.protocols.ospf.v3.graph import is_usable
from router_agent.protocols.ospf.v3.lsa import (
    LOCAL_ADDRESS,
    OWN_OPTIONS,
    IntraAreaPrefixBody,
    LinkBody,
    LsaType,
    NetworkBody,
    PrefixEntry,
    RouterBody,
    RouterLink,
)

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.version import Bodies

MOST_PREFIXES = 3_000  # in one LSA, which has to fit one IP packet


def of_router(area: Area, flags: int, links: Sequence[Edge | Stub]) -> Bodies:
    """§4.4.3.2, §4.4.3.9. Only an address of our own costs nothing."""
    edges = tuple(_router_link(link) for link in links if isinstance(link, Edge))
    stubs = (link for link in links if isinstance(link, Stub))
    entries = (PrefixEntry(prefix, 0 if cost else LOCAL_ADDRESS, cost) for prefix, cost in stubs)
    router = RouterBody(flags, area.options | OWN_OPTIONS, edges)
    return {(LsaType.ROUTER, 0): router, **_prefixes_of(LsaType.ROUTER, 0, area, entries)}


def of_network(interface: Interface, routers: tuple[RouterId, ...]) -> Bodies:
    """§4.4.3.3, §4.4.3.9: the options and the prefixes of all who are adjacent."""
    options = interface.area.options | OWN_OPTIONS
    prefixes = set(subnets(interface))
    for neighbor in interface.neighbors_from(NeighborState.FULL):
        lsa = interface.database.lsas.get((LsaType.LINK, neighbor.interface_id, neighbor.router_id))
        if lsa and not lsa.flushed and isinstance(lsa.body, LinkBody):
            options |= lsa.body.options
            usable = (entry for entry in lsa.body.prefixes if is_usable(entry.prefix, entry.options))
            prefixes.update(entry.prefix for entry in usable if not entry.options & LOCAL_ADDRESS)
    entries = map(PrefixEntry, sorted(prefixes)[:MOST_PREFIXES])
    return {
        (LsaType.NETWORK, interface.id): NetworkBody(options, routers),
        **_prefixes_of(LsaType.NETWORK, interface.id, interface.area, entries),
    }


def of_link(interface: Interface) -> LinkBody:
    """§4.4.3.8"""
    entries = tuple(map(PrefixEntry, subnets(interface)))
    return LinkBody(interface.priority, interface.area.options | OWN_OPTIONS, interface.address, entries)


def subnets(interface: Interface) -> list[Prefix]:
    return sorted({prefix for prefix in interface.link.prefixes if prefix.length < 128})[:MOST_PREFIXES]


def _router_link(edge: Edge) -> RouterLink:
    neighbor, far_id = edge.far_end, edge.far_interface_id
    if edge.type is LinkType.TRANSIT:
        neighbor, far_id = divmod(edge.far_end, 1 << 32)
    return RouterLink(edge.type, edge.cost, edge.interface_id, far_id, RouterId(neighbor))


def _prefixes_of(kind: LsaType, lsa_id: int, area: Area, entries: Iterable[PrefixEntry]) -> Bodies:
    """It takes the id of the LSA that it refers to. No interface has the id 0."""
    body = IntraAreaPrefixBody(kind, lsa_id, area.instance.router_id, tuple(entries))
    return {(LsaType.INTRA_AREA_PREFIX, lsa_id): body} if body.prefixes else {}
