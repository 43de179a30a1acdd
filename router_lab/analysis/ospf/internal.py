"""Paths within the AS: inside each area (§16.1), by summaries (§16.2) and across transit areas (§16.3)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from math import inf
from typing import NamedTuple

from router_lab.analysis.ospf.areas import Area, Exits, VirtualLink
from router_lab.analysis.ospf.paths import (
    INTER,
    INTRA,
    LAST_RESORT,
    Destination,
    Path,
    Paths,
    PathTable,
    best_paths,
)
from router_lab.analysis.ospf.speaker import BACKBONE, Attachment, Speaker
from router_lab.analysis.routes import DISCARD, Hop
from router_lab.topology import Daemon
from router_lab.topology.families import Network, is_within

_HIGHEST_METRIC = 0xFFFFFE


class _Range(NamedTuple):
    """A prefix that is advertised in the place of those of an area that lie within it (§3.5)."""

    prefix: Network
    area: int
    cost: int  # the highest of its parts' (§12.4.3)
    parts: list[Network]


class InternalPaths:
    def __init__(self, speakers: Mapping[str, Speaker], default: Network) -> None:
        self.speakers, self.default = dict(speakers), default
        ids = {area for speaker in speakers.values() for area in speaker.areas}
        self.areas = {area: self._area(area, []) for area in ids - {BACKBONE}}
        self._virtual_links = self._join_across_areas()
        self.areas[BACKBONE] = self._area(BACKBONE, self._virtual_links)
        self.is_cut_off = cache(self._find_if_cut_off)
        self._intra = cache(lambda name: self._best(name, self._intra_paths(name)))
        self._summaries_in = cache(self._find_summaries_in)
        self._at_depth: Callable[[str, int], PathTable] = cache(self._find_paths)
        self._depth = len({link.transit for link in self._virtual_links})

    def of(self, name: str) -> PathTable:
        """The best path to each prefix and each boundary router. A range of its own has no hops."""
        return self._at_depth(name, self._depth)

    def borders(self, name: str, area: int) -> Iterator[tuple[str, int, frozenset[Hop]]]:
        """The other border routers that `name` reaches within `area`, with the distance and hops to each."""
        for other, (distance, hops) in self.areas[area].reach(name).items():
            if other != name and self.speakers[other].is_border:
                yield other, distance, hops

    def default_cost(self, border: str, area: int) -> int:
        return min(
            self.speakers[border].default_cost(area) + LAST_RESORT * self.is_cut_off(border), _HIGHEST_METRIC
        )

    def _area(self, area: int, virtual_links: list[VirtualLink]) -> Area:
        speakers = self.speakers
        return Area(
            (name for name, speaker in speakers.items() if area in speaker.areas),
            (each for speaker in speakers.values() for each in speaker.adjacencies if each.area == area),
            virtual_links,
        )

    def _join_across_areas(self) -> list[VirtualLink]:
        """§15. An end is in the backbone once it reaches the other, but a link takes the word of both."""
        named = {each.router_id: name for name, each in self.speakers.items()}
        ends = [
            VirtualLink(name, far, area, *self.areas[area].reach(name)[far])
            for name, speaker in self.speakers.items()
            for area, router_id in speaker.virtual_links
            if area in speaker.areas and (far := named.get(router_id, "")) in self.areas[area].reach(name)
        ]
        for end in ends:
            speaker, virtual = self.speakers[end.local], Attachment(None, "", BACKBONE, end.cost)
            self.speakers[end.local] = replace(speaker, attachments=[*speaker.attachments, virtual])
        pairs = {end[:3] for end in ends}
        return [end for end in ends if (end.remote, end.local, end.transit) in pairs]

    def ends_a_virtual_link(self, name: str) -> bool:
        return any(each.local == name for each in self._virtual_links)

    def transit_areas(self, name: str) -> set[int]:
        """Those of a border router's areas in which it reaches an end of a virtual link."""
        speaker = self.speakers[name]
        links = (each for each in self._virtual_links if speaker.is_border and each.transit in speaker.areas)
        return {each.transit for each in links if each.local in self.areas[each.transit].reach(name)}

    def _find_if_cut_off(self, name: str) -> bool:
        """Whether it is a border router with no neighbour in the backbone that turns to another one."""
        speaker = self.speakers[name]
        return (
            speaker.follows_rfc_3509
            and speaker.is_border
            and len(self.areas[BACKBONE].reach(name)) == 1
            and any(any(self.borders(name, area)) for area in speaker.areas)
        )

    def _find_paths(self, name: str, depth: int) -> PathTable:
        """Border routers hear of shortcuts from each other. `depth` is how many a path may take in a row."""
        table = self._best(name, [*self._intra_paths(name), *self._inter_paths(name, depth)])
        for area in sorted(self.transit_areas(name)) if depth else ():
            self._take_shortcuts(
                name, area, table, self._best(name, self._by_summaries(name, area, depth - 1))
            )
        for prefix, _, cost, _ in self._ranges(name, table):  # another router's summary of it is ignored
            if prefix not in table or table[prefix].source == INTER:
                table[prefix] = Path(DISCARD, cost, frozenset(), BACKBONE, ())
        return table

    def _take_shortcuts(self, name: str, area: int, table: PathTable, ways: PathTable) -> None:
        """§16.3. Over a virtual link the agent follows even a dearer summary, as the area's routers do.

        It gives the path up if that summary's router might send the packets back by another link.
        """
        speaker = self.speakers[name]
        inside = {own.interface for own in speaker.attachments if own.area == area}
        has_other_links = any(each.area == BACKBONE for each in speaker.adjacencies) or any(
            each.local == name and each.transit != area for each in self._virtual_links
        )
        for destination, way in ways.items():
            if (known := table.get(destination)) is None or known.area != BACKBONE:
                continue
            real = frozenset(hop for hop in known.hops if hop.interface not in inside)
            if way.cost > known.cost and speaker.daemon is not Daemon.AGENT:
                continue
            if way.cost > known.cost and real:
                table[destination] = known._replace(hops=real)
            elif has_other_links and self._onward(name, way) > known.cost:
                del table[destination]
            else:
                hops = way.hops | real if way.cost == known.cost else way.hops
                table[destination] = known._replace(cost=way.cost, hops=hops, exits=())

    def _onward(self, name: str, way: Path) -> int:
        """The highest metric among the summaries that a path follows."""
        reach = self.areas[way.area].reach(name)
        return max(metric for border, metric in way.exits if reach[border][0] + metric == way.cost)

    def _intra_paths(self, name: str) -> Paths:
        for area in self.speakers[name].areas:
            for target, (distance, hops) in self.areas[area].reach(name).items():
                speaker = self.speakers[target]
                for prefix, interface, its_area, cost, _, _ in speaker.attachments:
                    if prefix and its_area == area:
                        ways = hops or frozenset({Hop(interface, None)})
                        yield prefix, Path(INTRA, distance + cost, ways, area, ((target, cost),))
                if speaker.is_boundary and area not in speaker.closed_areas and target != name:
                    yield target, Path(INTRA, distance, hops, area, ((target, 0),))

    def _inter_paths(self, name: str, depth: int) -> Paths:
        """A border router believes only the backbone's summaries, unless it is cut off (RFC 3509 §2.2)."""
        speaker = self.speakers[name]
        for area in speaker.areas:
            if speaker.is_border and area != BACKBONE and not self.is_cut_off(name):
                continue
            within = self.areas[area].reach(name)
            for destination, path in self._by_summaries(name, area, depth, len(speaker.areas) == 1):
                if not (isinstance(destination, str) and destination in within):
                    yield destination, path

    def _by_summaries(self, name: str, area: int, depth: int, takes_last_resort: bool = True) -> Paths:
        """One path to each destination, through all the border routers by which it is nearest."""
        distances, first_hops = {}, {}
        for border, distance, hops in self.borders(name, area):
            distances[border], first_hops[border] = distance, hops
        for destination, offers in self._summaries_in(area, depth).items() if distances else ():
            exits, best, hops = [], inf, frozenset[Hop]()
            for offer in offers:
                border, metric = offer
                is_last_resort = metric >= LAST_RESORT and destination == self.default
                if border in distances and (takes_last_resort or not is_last_resort):
                    exits.append(offer)
                    if (cost := distances[border] + metric) <= best:
                        best, hops = cost, first_hops[border] if cost < best else hops | first_hops[border]
            if exits:
                yield destination, Path(INTER, int(best), hops, area, exits)

    def _find_summaries_in(self, area: int, depth: int) -> Mapping[Destination, Exits]:
        found = defaultdict(list)
        for border, speaker in self.speakers.items():
            if speaker.is_border and area in speaker.areas:
                for destination, metric in self._summaries(border, area, depth):
                    found[destination].append((border, metric))
        return found

    def _summaries(self, border: str, area: int, depth: int) -> Iterator[tuple[Destination, int]]:
        """§12.4.3: what a border router tells `area` of the others."""
        speaker, is_cut_off = self.speakers[border], self.is_cut_off(border)
        if (closed := speaker.closed_areas.get(area)) and speaker.summarizes_default(area):
            yield self.default, self.default_cost(border, area)
        has_no_summaries = closed and not closed.summary and not is_cut_off
        if has_no_summaries and not speaker.sends_ranges_everywhere:
            return
        known = self._intra(border) if area == BACKBONE or is_cut_off else self._at_depth(border, depth)
        is_transit = area in self.transit_areas(border)
        # A transit area is told the backbone's prefixes one by one, less those that lie across itself.
        ranges = [
            r
            for r in self._ranges(border, known)
            if r.area != area and (r.area != BACKBONE or not is_transit)
        ]
        yield from ((each.prefix, each.cost) for each in ranges)
        if has_no_summaries:
            return
        hidden = {part for each in ranges for part in each.parts}
        inside = {own.interface for own in speaker.attachments if own.area == area} if is_transit else set()
        for destination, path in known.items():
            if path.area == area or path.source == DISCARD or (hidden and destination in hidden):
                continue
            if inside and all(hop.interface in inside for hop in path.hops):
                continue
            if not (closed and isinstance(destination, str)):
                yield destination, path.cost

    def _ranges(self, name: str, table: PathTable) -> list[_Range]:
        """Those that hold a prefix of their area. Where they are nested, it belongs to the smallest."""
        speaker, found = self.speakers[name], []
        if not (speaker.is_border and speaker.ranges):
            return []
        left = {
            prefix: path
            for prefix, path in table.items()
            if path.source == INTRA and not isinstance(prefix, str)
        }
        for area, block in sorted(speaker.ranges, key=lambda each: -each[1].prefixlen):
            if parts := [p for p, path in left.items() if path.area == area and is_within(p, block)]:
                found.append(_Range(block, area, max(left.pop(part).cost for part in parts), parts))
        return found

    def _best(self, name: str, paths: Paths) -> PathTable:
        return best_paths(paths, self.speakers[name].merges_areas)
