"""Paths to what lies inside the AS: our own subnets, our areas (§16.1) and the other areas (§16.2)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

from router_agent.core.addresses import BACKBONE, Address, AreaId, Prefix, RouterId
from router_agent.core.engine import DISCARD, NextHop
from router_agent.protocols.ospf.constants import LAST_RESORT, LS_INFINITY
from router_agent.protocols.ospf.graph import NO_VERTEX
from router_agent.protocols.ospf.links import interface_cost, own_prefixes
from router_agent.protocols.ospf.lsa import FLAG_BORDER, FLAG_BOUNDARY, FLAG_VIRTUAL
from router_agent.protocols.ospf.spf import Exit
from router_agent.protocols.ospf.states import InterfaceState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance


class PathType(StrEnum):
    """The types of path, best first (§11)."""

    CONNECTED = "connected"
    INTRA_AREA = "intra-area"
    INTER_AREA = "inter-area"
    EXTERNAL_1 = "external-1"
    EXTERNAL_2 = "external-2"
    DISCARD = DISCARD  # of an area range: no longer prefix holds the address (§11.1)


class Path(NamedTuple):
    source: PathType
    cost: int
    next_hops: tuple[NextHop, ...]
    area: AreaId | None  # None: a subnet of ours that is not advertised
    exits: Sequence[Exit]  # all that offer it in that area, the nearest or not

    @property
    def preference(self) -> int:
        """Towards the outside, a path within an area other than the backbone comes first (§16.4.1)."""
        return 0 if self.source is not PathType.INTER_AREA and self.area != BACKBONE else 1


class Range(NamedTuple):
    """A prefix that is advertised in the place of those of an area that lie within it (§3.5)."""

    prefix: Prefix
    area: AreaId
    cost: int  # the highest of its parts' (§12.4.3)
    parts: Sequence[Prefix]


_Destination = TypeVar("_Destination", Prefix, RouterId)
_Offers: TypeAlias = dict[_Destination, list[Exit]]


class InternalPaths:
    """The best path to each prefix and to each AS boundary router. It needs the trees, and no Dijkstra."""

    def __init__(self, instance: Instance) -> None:
        self.prefixes: dict[Prefix, Path] = {}
        self.boundaries: dict[RouterId, Path] = {}
        self.nssa_boundaries: dict[tuple[AreaId, RouterId], Path] = {}  # they count only in their own area
        self.is_border, self._default = instance.is_border, instance.version.family.default_route
        areas = [area for _, area in sorted(instance.areas.items())]
        self.nssas = {area.id for area in areas if area.settings.nssa}
        for area in areas:
            self._add_intra_area(area)
        self.is_cut_off = _is_cut_off(instance)
        active = [area for area in areas if area.is_active]
        # A border router uses only the backbone's summaries, which keeps routes free of loops.
        # One that is cut off uses those of every area, and passes none of them on (RFC 3509 §2.2).
        for area in [instance.areas[BACKBONE]] if self.is_border and not self.is_cut_off else active:
            self._add_inter_area(area, takes_last_resort=len(active) == 1)
        self.transit_areas = {area.id for area in areas if self.is_border and is_transit(area)}
        for area in (area for area in areas if area.id in self.transit_areas):
            networks, routers = self._summaries(area, takes_last_resort=False)
            _take_shortcuts(self.prefixes, networks, area)
            _take_shortcuts(self.boundaries, routers, area)
        # In a router that also has a normal area, the default of a stub area gives way to an external one.
        # The border router that offers it follows the external one, and that may lead back here.
        default = self.prefixes.get(self._default)
        is_of_a_stub = any(
            default and default.area == area.id and not area.settings.is_normal for area in active
        )
        self.default_yields = is_of_a_stub and any(area.settings.is_normal for area in active)

        # We forward onto a subnet of ours whatever that costs, as the kernel does. But the others reckon
        # with the shortest path to it, which may lead through a neighbour (§16.1), so that one is advertised.
        connected = dict(connected_paths(instance))
        shorter = {
            prefix: path
            for prefix, own in connected.items()
            if (path := self.prefixes.get(prefix))
            and (own.area is None or (path.source is PathType.INTRA_AREA and path.cost < own.cost))
        }
        self.shared_subnets = {  # with our own interface, and the others that offer them
            prefix: own._replace(cost=min(own.cost, path.cost), exits=path.exits)
            for prefix, own in connected.items()
            if (path := self.prefixes.get(prefix)) and path.area == own.area and path.exits
        }
        self.prefixes.update(connected)
        self.shortest = self.prefixes | shorter if shorter else self.prefixes

        self._ranges = [each for area in areas if self.is_border for each in _ranges(area, self.shortest)]
        for prefix, _, cost, _ in self._ranges:  # another border router's summary of it is ignored (§16.2)
            if prefix not in self.prefixes or self.prefixes[prefix].source is PathType.INTER_AREA:
                self.prefixes[prefix] = self.shortest[prefix] = Path(PathType.DISCARD, cost, (), None, ())

    def prefixes_for(self, area: Area) -> dict[Prefix, int]:
        """The summaries for an area. A transit area is told the backbone's prefixes one by one (§12.4.3)."""
        metrics = self._exported(self.shortest, area)
        whole = {area.id, BACKBONE} if area.id in self.transit_areas else {area.id}
        ranges = [each for each in self._ranges if each.area not in whole]
        for part in (part for each in ranges for part in each.parts):
            metrics.pop(part, None)
        for prefix, _, cost, _ in ranges:
            metrics[prefix] = min(cost, metrics.get(prefix, LS_INFINITY - 1))
        return metrics

    def boundaries_for(self, area: Area) -> dict[RouterId, int]:
        return self._exported(self.boundaries, area)

    def _exported(self, paths: Mapping[_Destination, Path], area: Area) -> dict[_Destination, int]:
        """A path of the backbone that leaves through a transit area is not offered to that area."""
        metrics = {to: path.cost for to, path in paths.items() if _is_exported(path, area)}
        if area.id not in self.transit_areas:
            return metrics
        inside = {interface.name for interface in area.interfaces}
        return {
            to: metrics[to] for to in metrics if any(h.interface not in inside for h in paths[to].next_hops)
        }

    def longest_match(self, address: Address) -> Path | None:
        return next(filter(None, map(self.prefixes.get, Prefix.covering(address))), None)

    def _add_intra_area(self, area: Area) -> None:
        tree, vertices = area.tree, area.graph.vertices
        offers: defaultdict[Prefix, list[Exit]] = defaultdict(list)
        for vertex_id in tree.distance:
            if vertex_id != tree.root:
                vertex = vertices.get(vertex_id, NO_VERTEX)
                for prefix, cost in vertex.prefixes:
                    offers[prefix].append((vertex_id, cost))
                if vertex.flags & FLAG_BOUNDARY and not area.settings.stub:
                    self._add_boundary(RouterId(vertex_id), area, PathType.INTRA_AREA, [(vertex_id, 0)])
        self._add_prefixes(offers, area, PathType.INTRA_AREA)

    def _add_inter_area(self, area: Area, *, takes_last_resort: bool) -> None:
        networks, routers = self._summaries(area, takes_last_resort=takes_last_resort)
        self._add_prefixes(networks, area, PathType.INTER_AREA)
        for router, exits in routers.items():
            if router != area.tree.root and router not in area.tree.distance and area.settings.is_normal:
                self._add_boundary(router, area, PathType.INTER_AREA, exits)

    def _summaries(self, area: Area, *, takes_last_resort: bool) -> tuple[_Offers[Prefix], _Offers[RouterId]]:
        """What the reachable border routers offer in an area."""
        networks: _Offers[Prefix] = defaultdict(list)
        routers: _Offers[RouterId] = defaultdict(list)
        for (_, _, border), (destination, metric) in area.summaries.items():
            is_border = area.graph.vertices.get(border, NO_VERTEX).flags & FLAG_BORDER
            if metric == LS_INFINITY or not is_border or border not in area.tree.distance:
                continue
            if isinstance(destination, Prefix):
                # Two cut-off routers that took each other's last resort would form a loop.
                if takes_last_resort or destination != self._default or metric < LAST_RESORT:
                    networks[destination].append((border, metric))
            elif destination is not None:
                routers[destination].append((border, metric))
        return networks, routers

    def _add_prefixes(self, offers: dict[Prefix, list[Exit]], area: Area, source: PathType) -> None:
        nearest, paths = area.tree.nearest, self.prefixes
        for prefix, exits in offers.items():
            cost, next_hops = nearest(exits)
            known = paths.get(prefix)
            if known is None or (known.source is source and cost < known.cost):
                paths[prefix] = Path(source, cost, next_hops, area.id, tuple(exits))
            elif known.source is source and cost == known.cost:
                paths[prefix] = known._replace(next_hops=tuple(sorted({*known.next_hops, *next_hops})))

    def _add_boundary(self, router: RouterId, area: Area, source: PathType, exits: list[Exit]) -> None:
        """Of equal paths, the one in the area with the highest id wins (§16.4, step 3)."""
        path = Path(source, *area.tree.nearest(exits), area.id, exits)
        known = self.boundaries.get(router)
        if area.settings.nssa:
            self.nssa_boundaries[area.id, router] = path
        elif known is None or (path.preference, path.cost) <= (known.preference, known.cost):
            self.boundaries[router] = path


def _is_exported(path: Path, area: Area) -> bool:
    """Of inter-area routes only the backbone's are passed on, so that none can loop."""
    is_passed_on = path.source is not PathType.INTER_AREA or path.area == BACKBONE
    return path.area not in (area.id, None) and is_passed_on and path.cost < LS_INFINITY


def is_transit(area: Area) -> bool:
    """Whether a virtual link crosses it (§16.1, step 2)."""
    vertices = area.graph.vertices
    flags = (vertices.get(vertex, NO_VERTEX).flags for vertex in area.tree.distance)
    return area.id != BACKBONE and any(each & FLAG_VIRTUAL for each in flags)


def _take_shortcuts(paths: dict[_Destination, Path], offers: _Offers[_Destination], area: Area) -> None:
    """A transit area may have a better way to what the backbone reaches (§16.3). That way has no backup.

    The area's routers follow its summaries, so a path over a virtual link must too, even if they cost more.
    The RFC then gives the path up. That is needed only if their border router may send the packets back,
    which takes another link of ours into the backbone.
    """
    inside = {interface.name for interface in area.interfaces}
    has_no_other = all(
        hop.next_hop.interface in inside for hop in area.instance.areas[BACKBONE].tree.first_hops
    )
    for destination, exits in offers.items():
        if (known := paths.get(destination)) is None or known.area != BACKBONE:
            continue
        cost, hops = area.tree.nearest(exits)
        real = tuple(hop for hop in known.next_hops if hop.interface not in inside)
        onward = max(metric for border, metric in exits if area.tree.distance[border] + metric == cost)
        if cost > known.cost and real:
            paths[destination] = known._replace(next_hops=real)
        elif has_no_other or onward <= known.cost:
            hops = tuple(sorted(hops + real)) if cost == known.cost else hops
            paths[destination] = known._replace(cost=cost, next_hops=hops, exits=())
        else:
            del paths[destination]


def _ranges(area: Area, paths: Mapping[Prefix, Path]) -> Iterator[Range]:
    """Those that hold a prefix of the area. Where ranges are nested, a prefix belongs to the smallest."""
    family = area.instance.version.family
    ranges = sorted((each for each in area.settings.ranges if each.family is family), key=lambda r: -r.length)
    parts: defaultdict[Prefix, list[Prefix]] = defaultdict(list)
    for prefix, path in paths.items() if ranges else ():
        is_inside = path.area == area.id and path.source is not PathType.INTER_AREA
        if is_inside and (holder := next((each for each in ranges if each.contains(prefix)), None)):
            parts[holder].append(prefix)
    for prefix, held in parts.items():
        yield Range(prefix, area.id, max(paths[part].cost for part in held), held)


def _is_cut_off(instance: Instance) -> bool:
    """Whether we are a border router with no neighbour in the backbone, and have another one to turn to."""
    if not instance.is_border or instance.areas[BACKBONE].tree.first_hops:
        return False
    return any(
        area.graph.vertices.get(vertex, NO_VERTEX).flags & FLAG_BORDER
        for area in instance.areas.values()
        for vertex in area.tree.distance
        if vertex != instance.router_id
    )


def connected_paths(instance: Instance) -> Iterator[tuple[Prefix, Path]]:
    """Our own subnets, the cheapest last. They beat any other path, as they do in the kernel."""
    for interface in sorted(instance.interfaces.values(), key=lambda each: -interface_cost(each.link)):
        if interface.state is InterfaceState.DOWN or interface.is_virtual:
            continue
        next_hops = (NextHop(interface.name, None),)
        if interface.speaks and not (interface.is_broadcast or interface.is_point_to_point):
            # On a point-to-multipoint link only the addresses are advertised, and not their subnets.
            unadvertised = Path(PathType.CONNECTED, interface_cost(interface.link), next_hops, None, ())
            yield from ((own.prefix, unadvertised) for own in interface.link.addresses if own.prefixes)
        for prefix, cost in own_prefixes(interface).items():
            yield prefix, Path(PathType.CONNECTED, cost, next_hops, interface.area.id, ())
