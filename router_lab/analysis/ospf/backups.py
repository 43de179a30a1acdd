"""Who could take a route over: loop-free alternates (RFC 5286), and a tunnel's release points (RFC 7490)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from math import inf

from router_lab.analysis.ospf.areas import Area, Exits
from router_lab.analysis.ospf.internal import InternalPaths
from router_lab.analysis.ospf.paths import INTER, INTRA, LAST_RESORT, Path, PathTable
from router_lab.analysis.ospf.speaker import BACKBONE
from router_lab.analysis.routes import Adjacency, Hop
from router_lab.topology.families import Address, Network

_HIGHEST_COST = 0xFFFF


class Backups:
    """As far as a router can tell from the maps of its own areas. `table` gives a router's paths."""

    def __init__(self, internal: InternalPaths, table: Callable[[str], PathTable]) -> None:
        self._internal, self._table = internal, table
        self._speakers, self._areas = internal.speakers, internal.areas
        self._overlaps = cache(self._find_overlap)
        self._way_out = cache(self._find_way_out)
        self._other_ways = cache(self._find_other_ways)
        self.forced_hops = cache(self._find_forced_hops)

    def tunnel_address(self, name: str) -> Address | None:
        """The address that a router ends tunnels at: its loopback's, or else a passive interface's."""
        own = (each for each in self._speakers[name].attachments if each.address)
        found = [
            (each.interface != "lo", each.address)
            for each in own
            if each.interface == "lo" or each.is_passive
        ]
        return min(found)[1] if found else None

    def way_out(self, name: str, prefix: Network) -> Adjacency | None:
        """The route's first link, if it has only one. Next hops on several links back each other up."""
        path = self._table(name)[prefix]
        return self._way_out(name, path.area, path.hops) if path.exits else None

    def alternates(self, name: str, prefix: Network, *, avoid_link: bool) -> Iterator[Adjacency]:
        """The neighbours on other links whose shortest paths avoid the router (RFC 5286 §3.1).

        With `avoid_link` they do not cross the route's first link either, which only a switch allows (§3.3).
        """
        path, out = self._table(name)[prefix], self.way_out(name, prefix)
        if out is None or self._has_several_kinds(name, prefix):
            return
        for way in self._other_ways(name, path.area, out.local.link):
            if self._is_loop_free(name, path, way.remote.node, out.local.link if avoid_link else None):
                yield way

    def releases(self, name: str, prefix: Network, router: str, *, avoid_link: bool) -> bool:
        """Whether packets that a tunnel has brought to `router` go on without coming back."""
        path, out = self._table(name)[prefix], self.way_out(name, prefix)
        is_exit = dict(path.exits).get(router, inf) < LAST_RESORT  # one that is cut off may send them back
        is_nssa_exit = is_exit and path.area in self._speakers[name].nssas
        if out is None or (self._has_several_kinds(name, prefix) and not is_nssa_exit):
            return False
        is_owner = is_exit and path.source == INTRA and len(path.exits) == 1
        if self._internal.ends_a_virtual_link(router) and not is_owner:
            return False
        has_hidden_paths = path.area == BACKBONE and self._internal.transit_areas(name)
        if has_hidden_paths and self._areas[BACKBONE].cost(router, path.exits) >= path.cost:
            return False
        return self._is_loop_free(name, path, router, out.local.link if avoid_link else None)

    def may_carry_tunnel(self, prefix: Network, out: Adjacency) -> bool:
        """Whether the route to a tunnel's end is one that the router can follow on the map of `out`'s area.

        One that lies elsewhere will do too, if none of its next hops needs `out`'s interface.
        """
        name = out.local.node
        path = self._table(name).get(prefix)
        if not (path and path.source in (INTRA, INTER) and path.exits):
            return False
        if not (prefix.prefixlen or self._leads_to_the_backbone(name, path, out.area)):
            return False
        if path.source == INTER and not self._every_border_knows(name, path):
            return False
        inside = {way.hop for way in self._areas[out.area].leaving(name)}
        is_inside = path.area == out.area and path.hops <= inside
        return is_inside or all(hop.interface != out.local.name for hop in path.hops)

    def by_nearness(self, out: Adjacency, routers: Iterable[str]) -> list[str]:
        """Those in a link's area, the nearest to its far end first. These are the likeliest to release."""
        distances = self._areas[out.area].distances(out.remote.node)
        return sorted(distances.keys() & routers, key=distances.__getitem__)

    def _every_border_knows(self, name: str, path: Path) -> bool:
        """One that does not offer a route may drop its packets, except in the backbone and a transit area."""
        borders = [each for each in self._areas[path.area].distances(name) if self._speakers[each].is_border]
        is_transit = any(path.area in self._internal.transit_areas(each) for each in borders)
        return path.area == BACKBONE or is_transit or {*borders} <= {name, *dict(path.exits)}

    def _leads_to_the_backbone(self, name: str, default: Path, area: int) -> bool:
        """Whether a default route is the router's only kind, and none of its border routers is cut off."""
        speaker = self._speakers[name]
        is_closed_in = all(each in speaker.closed_areas for each in speaker.areas)
        is_summary = (default.source, default.area) == (INTER, area)
        return is_closed_in and is_summary and all(cost < LAST_RESORT for _, cost in default.exits)

    def _find_forced_hops(self, end: str, area: int) -> list[Adjacency]:
        """The neighbours to which a tunnel's end can be told to hand a packet."""
        if area not in self._areas:
            return []
        return [way for way in self._areas[area].leaving(end) if _carries_transit(self._areas[area], way)]

    def _find_way_out(self, name: str, area: int, hops: frozenset[Hop]) -> Adjacency | None:
        ways = [each for each in self._areas[area].leaving(name) if each.hop in hops]
        return ways[0] if ways and len({hop.interface for hop in hops}) == 1 else None

    def _find_other_ways(self, name: str, area: int, link: str) -> list[Adjacency]:
        return [way for way in self.forced_hops(name, area) if way.local.link != link]

    def _has_several_kinds(self, name: str, prefix: Network) -> bool:
        """Another router in an NSSA may follow another kind of default route."""
        return not prefix.prefixlen and bool(self._speakers[name].nssas)

    def _is_loop_free(self, name: str, path: Path, router: str, link: str | None) -> bool:
        """Where a packet may come back through another area, only a nearer router is (RFC 5286 §6.3)."""
        area = self._areas[path.area]
        cost = area.cost(router, path.exits)
        if cost >= area.distances(router).get(name, inf) + area.cost(name, path.exits):
            return False
        if path.source != INTRA and cost >= path.cost and self._overlaps(name, path.area):
            return False
        return link is None or cost < _cost_across(area, router, link, path.exits)

    def _find_overlap(self, name: str, area: int) -> bool:
        """Whether the area shares a second router with another of the router's, both outside the backbone."""
        others = (self._areas[each] for each in self._speakers[name].areas if each not in (BACKBONE, area))
        own = self._areas[area].distances(name).keys()
        return area != BACKBONE and any(len(own & other.distances(name).keys()) > 1 for other in others)


def _carries_transit(area: Area, way: Adjacency) -> bool:
    """A link at the highest cost, either way, is left alone (RFC 5286 §3.5)."""
    both = (
        each for each in area.on_link(way.local.link) if {each.local, each.remote} == {way.local, way.remote}
    )
    return all(each.cost < _HIGHEST_COST for each in both)


def _cost_across(area: Area, router: str, link: str, exits: Exits) -> float:
    """The least cost of a path from `router` that crosses the link."""
    distances = area.distances(router)
    return min(
        distances.get(each.local.node, inf) + each.cost + area.cost(each.remote.node, exits)
        for each in area.on_link(link)
    )
