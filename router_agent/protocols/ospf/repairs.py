"""Which backup each of an area's routes gets, where tunnels are on. docs/protection.md lists the kinds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from router_agent.core.addresses import BACKBONE, Address, Prefix, RouterId
from router_agent.core.engine import Encapsulation, NextHop
from router_agent.core.tunnels import TUNNEL_DEVICE
from router_agent.protocols.ospf.alternates import best_alternate, distance_to, loop_free_neighbors
from router_agent.protocols.ospf.constants import LAST_RESORT
from router_agent.protocols.ospf.detours import Caution, Detours, Failure
from router_agent.protocols.ospf.graph import NO_VERTEX, VertexId
from router_agent.protocols.ospf.lsa import FLAG_BORDER
from router_agent.protocols.ospf.paths import Path, PathType, is_transit
from router_agent.protocols.ospf.spf import UNREACHABLE, FirstHop, distances_to
from router_agent.protocols.ospf.tunnel_ends import ends_in

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area


class Repairs:
    """It lasts while the backups are chosen once, so that its distances take no memory afterwards."""

    def __init__(self, area: Area, source: Address, *, may_change_area: bool) -> None:
        self._area, self._tree, self._source = area, area.tree, source
        self._may_change_area = may_change_area
        self._paths = area.instance.table.paths
        # The backbone's map does not show that a path through a transit area passes us.
        self._has_hidden_paths = area.id == BACKBONE and bool(self._paths.transit_areas)
        self._addresses = {end: told.address for end, told in ends_in(area).items()}
        self._default = self._paths.prefixes.get(source.family.default_route)
        self._detours: dict[tuple[Failure, bool], Detours] = {}
        self._to: dict[VertexId, Mapping[VertexId, int]] = {}
        self.crossing: set[tuple[str, NextHop]] = set()  # backups that may cross their interface's network

    def backup_for(self, path: Path, *, needs_exit: bool = False) -> NextHop | None:
        """Next hops on different interfaces need none: they back each other up."""
        primaries = self._first_hops(path)
        if not (path.exits and primaries) or len({hop.interface for hop in path.next_hops}) > 1:
            return None
        interface, may_change_area = path.next_hops[0].interface, self._may_change_area
        found = [] if needs_exit else loop_free_neighbors(path, self._tree, may_change_area=may_change_area)
        best = min(found, default=None)
        if (best and not best.crosses_link) or any(hop.is_virtual for hop in primaries):
            return best_alternate(found)
        is_beyond_overlap = may_change_area and path.source is not PathType.INTRA_AREA
        caution = Caution(needs_exit, is_beyond_overlap or self._has_hidden_paths)
        link = frozenset(hop.network for hop in primaries if hop.network is not None)
        failures = [Failure(interface, each) for each in (link | {hop.router for hop in primaries}, link)]
        if tunnel := self._tunnel(path, failures, caution):
            return tunnel
        backup = min((each for each in found if each.next_hop.interface != interface), default=None)
        if backup or link:
            hop = backup.next_hop if backup else self._tunnel(path, [Failure(interface)], caution)
            if hop:
                self.crossing.add((interface, hop))
                return hop
        return best_alternate(found)

    def backup_for_subnet(self, path: Path) -> NextHop | None:
        """For a subnet of ours that others offer too. `path` has our cost to it, and those others."""
        return self._tunnel(path, [Failure(path.next_hops[0].interface)], Caution())

    def _first_hops(self, path: Path) -> list[FirstHop]:
        return [hop for hop in self._tree.first_hops if hop.next_hop in path.next_hops]

    def _tunnel(self, path: Path, failures: Sequence[Failure], caution: Caution) -> NextHop | None:
        """Round the first of the failures that allows one.

        An end that only the default route reaches comes last, as its packets may have to leave the area.
        """
        for by_default in (False, True) if self._is_left_by_default else (False,):
            for failure in failures:
                if tunnel := self._detours_round(failure, by_default).best_for(path, caution):
                    outer = Encapsulation(tunnel.id, self._addresses[tunnel.end], self._source)
                    return NextHop(TUNNEL_DEVICE, None, outer)
        return None

    @property
    def _is_left_by_default(self) -> bool:
        """Whether our default route leads through this area to the backbone, and so to any border router."""
        default = self._default
        if default is None or default.source is not PathType.INTER_AREA or self._paths.default_yields:
            return False
        return default.area == self._area.id and all(cost < LAST_RESORT for _, cost in default.exits)

    def _detours_round(self, failure: Failure, by_default: bool) -> Detours:
        if (failure, by_default) not in self._detours:
            paths = ((end, path) for end, path in self._paths_to_ends.items() if end not in failure.vertices)
            usable = ((end, path) for end, path in paths if (path is self._default) == by_default)
            costs = ((end, self._cost_along(path, failure)) for end, path in usable)
            ends = {end: cost for end, cost in costs if cost is not None}
            self._detours[failure, by_default] = Detours(self._area, failure, ends, self._distances_to)
            self._area.instance.counters["repair_spf_runs"] += 1
        return self._detours[failure, by_default]

    def _cost_along(self, path: Path, failure: Failure) -> int | None:
        """Of the way that the kernel takes to a tunnel end after a failure. None if that has to fail too."""
        tree = self._tree
        hops = [hop for hop in path.next_hops if hop.interface != failure.interface]
        if path.area != self._area.id:
            return path.cost if len(hops) == len(path.next_hops) else None
        if not hops and (backup := self._plain_backup(path, failure)):
            hops = [backup]
        beyond = [(v, distance_to(path, tree.distances_from(v))) for v in failure.vertices if hops]
        costs = []
        for hop in (each for each in tree.first_hops if each.next_hop in hops):
            from_n = tree.distances_from(hop.router)
            n_to_p = distance_to(path, from_n)
            crosses = any(n_to_p >= from_n.get(v, UNREACHABLE) + cost for v, cost in beyond)
            if crosses or hop.is_virtual or hop.network in failure.vertices:
                return None
            costs.append(hop.cost + n_to_p)
        return max(costs, default=None)

    @cached_property
    def _paths_to_ends(self) -> dict[RouterId, Path]:
        """Of those that a tunnel can rely on. They are the same for every failure."""
        return {end: path for end in self._addresses if (path := self._path_to(end))}

    def _path_to(self, end: RouterId) -> Path | None:
        """A static route may lead anywhere, and an address that another router offers too, to that one."""
        paths, static = self._paths.prefixes, self._area.instance.static
        matches = (each for each in Prefix.covering(self._addresses[end]) if each in paths or each in static)
        prefix = next(matches, None)
        if prefix is None or prefix in static or end not in self._tree.distance:
            return None
        if not (path := paths[prefix]).exits:
            return None
        if path.source is PathType.INTER_AREA:
            return path if self._every_border_knows(path) else None
        return path if all(vertex == end for vertex, _ in path.exits) else None

    def _every_border_knows(self, path: Path) -> bool:
        """While the backbone is split, a border router on the way may drop what it does not offer itself.

        In the backbone and in a transit area, it is usual that only some of them offer a route.
        """
        assert path.area is not None
        area = self._area.instance.areas[path.area]
        tree, offering = area.tree, dict(path.exits)
        others = (each for each in tree.distance if each != tree.root and each not in offering)
        silent = (area.graph.vertices.get(each, NO_VERTEX) for each in others)
        return area.id == BACKBONE or is_transit(area) or not any(v.flags & FLAG_BORDER for v in silent)

    def _plain_backup(self, path: Path, failure: Failure) -> NextHop | None:
        """What `backup_for` gives the route to a tunnel end, if that is a neighbour on another interface."""
        if path is self._default and path.area in self._paths.nssas:
            return None
        found = loop_free_neighbors(path, self._tree, may_change_area=self._may_change_area)
        best = min((each for each in found if each.next_hop.interface != failure.interface), default=None)
        if best is None or not best.crosses_link:
            return best.next_hop if best else None
        is_chosen = not failure.vertices and self.backup_for(path) == best.next_hop
        return best.next_hop if is_chosen else None

    def _distances_to(self, vertex: VertexId) -> Mapping[VertexId, int]:
        if vertex not in self._to:
            self._to[vertex] = distances_to(self._tree.vertices, vertex)
            self._area.instance.counters["repair_spf_runs"] += 1
        return self._to[vertex]
