"""The routes that OSPF must find (RFC 2328 §16), from the shortest paths within each area."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from router_lab.analysis.areas import Area, Exits
from router_lab.analysis.paths import longest_match
from router_lab.analysis.routes import Adjacency, Hop, Route, Tag
from router_lab.analysis.speaker import BACKBONE, Speaker
from router_lab.topology.families import Address, Network

SOURCES = INTRA, INTER, EXTERNAL_1, EXTERNAL_2 = "intra-area", "inter-area", "external-1", "external-2"
_LAST_RESORT = 10_000_000  # what a border router that is cut off adds to the cost of its default route
_HIGHEST_METRIC = 0xFFFFFE

Destination: TypeAlias = Network | str
"""A prefix, or the name of a router that offers external routes."""


class _Path(NamedTuple):
    source: str
    cost: int  # of a type 2 external path, only the part inside the AS
    hops: frozenset[Hop]
    area: int
    exits: Exits
    outranked: tuple[int, ...] = ()  # what decides between external paths before their cost does
    tag: Tag = frozenset()

    @property
    def is_preferred(self) -> bool:
        """Towards the outside, a path within an area other than the backbone comes first (§16.4.1)."""
        return self.source == INTRA and self.area != BACKBONE


_Paths: TypeAlias = Iterable[tuple[Destination, _Path]]
_Table: TypeAlias = dict[Destination, _Path]


class OspfRoutes:
    def __init__(self, speakers: Mapping[str, Speaker], default: Network) -> None:
        self._speakers, self._default = speakers, default
        self._areas = {
            area: Area(
                (name for name, speaker in speakers.items() if area in speaker.areas),
                (each for speaker in speakers.values() for each in speaker.adjacencies if each.area == area),
            )
            for area in {area for speaker in speakers.values() for area in speaker.areas}
        }
        self._is_cut_off = cache(self._find_if_cut_off)
        self._intra: Callable[[str], _Table] = cache(lambda name: self._best(name, self._intra_paths(name)))
        self._internal: Callable[[str], _Table] = cache(
            lambda name: self._best(name, [*self._intra_paths(name), *self._inter_paths(name)])
        )
        self._table = cache(self._find_table)

    def routes(self, name: str) -> dict[Network, Route]:
        """The OSPF routing table of router `name`. Its own prefixes have no hops."""
        return {
            prefix: Route(
                path.source,
                path.outranked[0] if path.source == EXTERNAL_2 else path.cost,
                frozenset(hop for hop in path.hops if hop.gateway),
                path.tag,
            )
            for prefix, path in self._table(name).items()
            if not isinstance(prefix, str)
        }

    def alternates(self, name: str, prefix: Network) -> list[Adjacency]:
        """The neighbours that the router itself can tell to be loop-free alternates.

        Where a packet may come back through another area, those are the nearer ones only (RFC 5286 §6.3).
        """
        path = self._table(name)[prefix]
        area = self._areas[path.area]
        found = area.loop_free_alternates(name, path.hops, path.exits)
        others = (
            self._areas[other] for other in self._speakers[name].areas if other not in (BACKBONE, path.area)
        )
        is_shared = any(len(area.reach(name).keys() & other.reach(name)) > 1 for other in others)
        if is_shared and path.area != BACKBONE and path.source != INTRA:
            return [way for way in found if area.cost(way.remote.node, path.exits) < path.cost]
        return found

    def has_a_second_way_onto_a_link(self, name: str) -> bool:
        return any(
            self._areas[area].has_a_second_way_onto_a_link(name) for area in self._speakers[name].areas
        )

    def _find_table(self, name: str) -> _Table:
        """A router that offers a prefix from outside takes no other's way there, unless its RIB decides."""
        speaker, internal = self._speakers[name], dict(self._internal(name))
        external = self._best(name, self._external_paths(name))
        has_normal_area = not speaker.stubs.keys() >= set(speaker.areas)
        if has_normal_area and (self._default in external or self._default in speaker.externals):
            internal.pop(self._default, None)  # a stub area's gives way: its border router may send it back
        own = speaker.externals.keys() - speaker.tags.keys()
        return {prefix: path for prefix, path in external.items() if prefix not in own} | internal

    def _borders(self, name: str, area: int) -> Iterator[tuple[str, int, frozenset[Hop]]]:
        """The other border routers that `name` reaches within `area`, with the distance and hops to each."""
        for other, (distance, hops) in self._areas[area].reach(name).items():
            if other != name and self._speakers[other].is_border:
                yield other, distance, hops

    def _find_if_cut_off(self, name: str) -> bool:
        """Whether it is a border router with no neighbour in the backbone that turns to another one."""
        speaker = self._speakers[name]
        return (
            speaker.follows_rfc_3509
            and speaker.is_border
            and all(each.area != BACKBONE for each in speaker.adjacencies)
            and any(any(self._borders(name, area)) for area in speaker.areas)
        )

    def _intra_paths(self, name: str) -> _Paths:
        """§16.1."""
        for area in self._speakers[name].areas:
            for target, (distance, hops) in self._areas[area].reach(name).items():
                speaker = self._speakers[target]
                for prefix, interface, its_area, cost in speaker.attachments:
                    if prefix and its_area == area:
                        ways = hops or frozenset({Hop(interface, None)})
                        yield prefix, _Path(INTRA, distance + cost, ways, area, ((target, cost),))
                if speaker.externals and area not in speaker.stubs and target != name:
                    yield target, _Path(INTRA, distance, hops, area, ((target, 0),))

    def _inter_paths(self, name: str) -> _Paths:
        """§16.2: a border router believes only the backbone's summaries, unless cut off (RFC 3509 §2.2)."""
        speaker = self._speakers[name]
        for area in speaker.areas:
            if speaker.is_border and area != BACKBONE and not self._is_cut_off(name):
                continue
            within = self._areas[area].reach(name)
            for border, distance, hops in self._borders(name, area):
                for destination, metric in self._summaries(border, area):
                    is_last_resort = metric >= _LAST_RESORT and destination == self._default
                    if destination not in within and not (is_last_resort and len(speaker.areas) > 1):
                        yield destination, _Path(INTER, distance + metric, hops, area, ((border, metric),))

    def _summaries(self, border: str, area: int) -> Iterator[tuple[Destination, int]]:
        """§12.4.3: what a border router tells `area` of the others."""
        stub, is_cut_off = self._speakers[border].stubs.get(area), self._is_cut_off(border)
        if stub:
            yield self._default, min(stub.default_cost + _LAST_RESORT * is_cut_off, _HIGHEST_METRIC)
        if stub and not stub.summary and not is_cut_off:
            return
        known = self._intra(border) if area == BACKBONE or is_cut_off else self._internal(border)
        for destination, path in known.items():
            if path.area != area and not (stub and isinstance(destination, str)):
                yield destination, path.cost

    def _external_paths(self, name: str) -> _Paths:
        """§16.4."""
        for boundary, to_boundary in self._internal(name).items():
            if not isinstance(boundary, str) or boundary == name:
                continue
            speaker = self._speakers[boundary]
            is_type_1, metric = speaker.external_type == 1, speaker.external_metric
            source, added, outweighing = (EXTERNAL_1, metric, 0) if is_type_1 else (EXTERNAL_2, 0, metric)
            for prefix, forwarding in speaker.externals.items():
                if way := self._path_to(name, forwarding) if forwarding else to_boundary:
                    exits = [(router, cost + added) for router, cost in way.exits]
                    outranked, tag = (outweighing, not way.is_preferred), speaker.tags.get(prefix, Tag())
                    yield prefix, _Path(source, way.cost + added, way.hops, way.area, exits, outranked, tag)

    def _path_to(self, name: str, forwarding: Address) -> _Path | None:
        """To a forwarding address. On a subnet of the router's own, that address is the next hop."""
        path = longest_match(self._internal(name), forwarding)
        if path is None or forwarding in self._speakers[name].addresses:
            return None
        return path._replace(
            hops=frozenset(Hop(hop.interface, hop.gateway or forwarding) for hop in path.hops)
        )

    def _best(self, name: str, paths: _Paths) -> _Table:
        rivals = defaultdict(list)
        for destination, path in paths:
            rivals[destination].append(path)
        merges = self._speakers[name].merges_areas
        return {
            destination: _to_boundary(found) if isinstance(destination, str) else _to_prefix(found, merges)
            for destination, found in rivals.items()
        }


def _to_prefix(paths: Sequence[_Path], merges_areas: bool) -> _Path:
    """The cheapest of the best kind of path, with the hops of all that are as good (§11, §16.4 step 6)."""
    if len(paths) == 1:
        return paths[0]
    kind = min(map(_kind, paths))
    paths = [path for path in paths if _kind(path) == kind]
    best = min(paths, key=lambda path: (path.cost, path.area if merges_areas else -path.area))
    is_merged = merges_areas or best.source in (EXTERNAL_1, EXTERNAL_2)
    return _merged(best, [path for path in paths if is_merged or path.area == best.area])


def _kind(path: _Path) -> tuple[int, ...]:
    return SOURCES.index(path.source), *path.outranked


def _to_boundary(paths: Sequence[_Path]) -> _Path:
    """The path of one area: the preferred, the cheapest, then that of the highest id (§16.4 step 3)."""
    best = min(paths, key=lambda path: (not path.is_preferred, path.cost, -path.area))
    return _merged(best, [path for path in paths if path.area == best.area])


def _merged(best: _Path, rivals: Sequence[_Path]) -> _Path:
    return best._replace(
        hops=frozenset(hop for path in rivals if path.cost == best.cost for hop in path.hops),
        exits=[each for path in rivals if path.area == best.area for each in path.exits],
        tag=best.tag.union(*(path.tag for path in rivals if path.tag and path.cost == best.cost)),
    )
