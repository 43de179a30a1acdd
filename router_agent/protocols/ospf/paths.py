"""Paths to what lies inside the AS: our own subnets, our areas (§16.1) and the other areas (§16.2)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import BACKBONE, DEFAULT_ROUTE, Address, AreaId, Prefix, RouterId
from router_agent.core.engine import NextHop
from router_agent.protocols.ospf.constants import LAST_RESORT, LS_INFINITY
from router_agent.protocols.ospf.graph import NO_VERTEX
from router_agent.protocols.ospf.links import interface_cost, own_prefixes
from router_agent.protocols.ospf.lsa import FLAG_BORDER, FLAG_BOUNDARY, LsaType, prefix_of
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


class InternalPaths:
    """The best path to each prefix and to each AS boundary router. It needs the trees, and no Dijkstra."""

    def __init__(self, instance: Instance) -> None:
        self.prefixes: dict[Prefix, Path] = {}
        self.boundaries: dict[RouterId, Path] = {}
        areas = [area for _, area in sorted(instance.areas.items())]
        for area in areas:
            self._add_intra_area(area)
        self.is_cut_off = _is_cut_off(instance)
        active = [area for area in areas if area.is_active]
        # A border router uses only the backbone's summaries, which keeps routes free of loops.
        # One that is cut off uses those of every area, and passes none of them on (RFC 3509 §2.2).
        for area in [instance.areas[BACKBONE]] if instance.is_border and not self.is_cut_off else active:
            self._add_inter_area(area, takes_last_resort=len(active) == 1)
        # In a router that also has a normal area, the default of a stub area gives way to an external one.
        # The border router that offers it follows the external one, and that may lead back here.
        default = self.prefixes.get(DEFAULT_ROUTE)
        is_of_a_stub = any(default and default.area == area.id and area.settings.stub for area in active)
        self.default_yields = is_of_a_stub and not all(area.settings.stub for area in active)

        # We forward onto a subnet of ours whatever that costs, as the kernel does. But the others reckon
        # with the shortest path to it, which may lead through a neighbour (§16.1), so that one is advertised.
        connected = dict(connected_paths(instance))
        shorter = {
            prefix: path
            for prefix, own in connected.items()
            if (path := self.prefixes.get(prefix))
            and (own.area is None or (path.source is PathType.INTRA_AREA and path.cost < own.cost))
        }
        self.prefixes.update(connected)
        self.shortest = self.prefixes | shorter if shorter else self.prefixes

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
        networks: defaultdict[Prefix, list[Exit]] = defaultdict(list)
        routers: defaultdict[RouterId, list[Exit]] = defaultdict(list)
        for (lsa_type, lsa_id, border), summary in area.summaries.items():
            is_border = area.graph.vertices.get(border, NO_VERTEX).flags & FLAG_BORDER
            if summary.metric == LS_INFINITY or not is_border or border not in area.tree.distance:
                continue
            if lsa_type == LsaType.ASBR_SUMMARY:
                routers[RouterId(lsa_id)].append((border, summary.metric))
            elif prefix := prefix_of(lsa_id, summary.mask):
                # Two cut-off routers that took each other's last resort would form a loop.
                is_last_resort = prefix == DEFAULT_ROUTE and summary.metric >= LAST_RESORT
                if takes_last_resort or not is_last_resort:
                    networks[prefix].append((border, summary.metric))
        self._add_prefixes(networks, area, PathType.INTER_AREA)
        for router, exits in routers.items():
            if router != area.tree.root and router not in area.tree.distance and not area.settings.stub:
                self._add_boundary(router, area, PathType.INTER_AREA, exits)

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
        if known is None or (path.preference, path.cost) <= (known.preference, known.cost):
            self.boundaries[router] = path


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
        if interface.state is InterfaceState.DOWN:
            continue
        next_hops = (NextHop(interface.name, None),)
        unadvertised = Path(PathType.CONNECTED, interface_cost(interface.link), next_hops, None, ())
        if interface.speaks:
            yield from ((own.prefix, unadvertised) for own in interface.link.addresses)
        for prefix, cost in own_prefixes(interface).items():
            yield prefix, Path(PathType.CONNECTED, cost, next_hops, interface.area.id, ())
