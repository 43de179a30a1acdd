"""Loop-free alternates: a second next hop that can be used the moment the first one fails (RFC 5286).

In the RFC's letters, S is this router, E its primary neighbour, N another neighbour, D the destination.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import BACKBONE, AreaId
from router_agent.core.engine import NextHop
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_agent.protocols.ospf.graph import VertexId
from router_agent.protocols.ospf.paths import Path, PathType
from router_agent.protocols.ospf.spf import UNREACHABLE, FirstHop, Tree

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area


def overlapping_areas(areas: Iterable[Area]) -> set[AreaId]:
    """Those outside the backbone that share another router with a second such area of ours (§6.3).

    On the way to what lies beyond them, a packet may change from one to the other and so come back.
    """
    routers = {
        area.id: {vertex for vertex in area.tree.distance if vertex >= 0 and vertex != area.tree.root}
        for area in areas
        if area.id != BACKBONE
    }
    return {one for one, other in permutations(routers, 2) if routers[one] & routers[other]}


class Alternate(NamedTuple):
    """A neighbour that would not send the packets back. The better of two is the lesser (§3.6)."""

    crosses_link: bool
    crosses_node: bool
    cost: int
    next_hop: NextHop


def best_alternate(alternates: Iterable[Alternate]) -> NextHop | None:
    useful = [each for each in alternates if not (each.crosses_link and each.crosses_node)]
    return min(useful).next_hop if useful else None


def loop_free_neighbors(path: Path, tree: Tree, *, may_change_area: bool) -> list[Alternate]:
    """Next hops on different interfaces need none: they back each other up."""
    primaries = [hop for hop in tree.first_hops if hop.next_hop in path.next_hops]
    if len(tree.first_hops) < 2 or not (path.exits and primaries):
        return []
    if len({hop.interface for hop in path.next_hops}) > 1:
        return []
    to_d = {hop.router: distance_to(path, tree.distances_from(hop.router)) for hop in tree.first_hops}
    found = []
    for hop in tree.first_hops:
        if hop.next_hop in path.next_hops or not _carries_transit(hop, tree):
            continue
        from_n, n_to_d = tree.distances_from(hop.router), to_d[hop.router]
        if n_to_d >= from_n.get(tree.root, UNREACHABLE) + path.cost:
            continue  # inequality 1: it would send the packet back
        if may_change_area and path.source is not PathType.INTRA_AREA and n_to_d >= path.cost:
            continue  # inequality 2: only a neighbour that is nearer than we are is safe in every area
        avoids_node = all(  # inequality 3
            n_to_d < from_n.get(e.router, UNREACHABLE) + to_d[e.router] for e in primaries
        )
        avoids_link = hop.next_hop.interface != primaries[0].next_hop.interface and all(  # inequality 4
            e.network is None or n_to_d < from_n.get(e.network, UNREACHABLE) + path.cost - e.cost
            for e in primaries
        )
        found.append(Alternate(not avoids_link, not avoids_node, hop.cost + n_to_d, hop.next_hop))
    return found


def distance_to(path: Path, distances: Mapping[VertexId, int]) -> int:
    """A prefix that several routers offer is as far as the nearest of them (§6.1)."""
    return min([distances.get(vertex, UNREACHABLE) + cost for vertex, cost in path.exits])


def _carries_transit(hop: FirstHop, tree: Tree) -> bool:
    """A link at the highest cost, either way, asks to be left alone (§3.5)."""
    if hop.is_virtual:  # its next hop is not the router whose distances we know
        return False
    back = tree.vertices[hop.router].edges[tree.root if hop.network is None else hop.network]
    return max(hop.cost, back) < MAX_LINK_METRIC
