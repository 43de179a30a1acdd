"""Each router's OSPF routes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from router_lab.analysis.ospf.backups import Backups
from router_lab.analysis.ospf.external import ExternalPaths
from router_lab.analysis.ospf.internal import InternalPaths
from router_lab.analysis.ospf.paths import EXTERNAL_2, PathTable
from router_lab.analysis.ospf.speaker import Speaker
from router_lab.analysis.routes import DISCARD, Route
from router_lab.topology.families import Network


class OspfRoutes:
    def __init__(self, speakers: Mapping[str, Speaker], default: Network) -> None:
        self._internal = InternalPaths(speakers, default)
        self._external = ExternalPaths(self._internal)
        self._speakers, self._areas = self._internal.speakers, self._internal.areas
        self._table = cache(self._find_table)
        self._to_routers = cache(lambda hops: frozenset(hop for hop in hops if hop.gateway))
        self.backups = Backups(self._internal, self._table)

    def routes(self, name: str) -> dict[Network, Route]:
        """The OSPF routing table of router `name`. Its own prefixes have no hops."""
        discards = self._speakers[name].discards_ranges
        return {
            prefix: Route(
                path.source,
                path.outranked[0] if path.source == EXTERNAL_2 else path.cost,
                self._to_routers(path.hops),
                path.tag,
            )
            for prefix, path in self._table(name).items()
            if not isinstance(prefix, str) and (discards or path.source != DISCARD)
        }

    def may_lack(self, name: str) -> set[Network]:
        """ospf6d overlooks an external route if it learns the way to its forwarding address only later."""
        return self._external.forwarded_across_areas(name) if self._speakers[name].is_ospf6d else set()

    def uncertain_metrics(self) -> set[Network]:
        """ospf6d gives a range the cost of the dearest path to a part, even of one that it does not use."""
        return {block for each in self._speakers.values() if each.is_ospf6d for _, block in each.ranges}

    def has_a_second_way_onto_a_link(self, name: str) -> bool:
        return any(
            self._areas[area].has_a_second_way_onto_a_link(name) for area in self._speakers[name].areas
        )

    def _find_table(self, name: str) -> PathTable:
        """A router that offers a prefix from outside takes no other's way there, unless its RIB decides."""
        speaker, default = self._speakers[name], self._internal.default
        internal, external = dict(self._internal.of(name)), self._external.of(name)
        own = speaker.externals.keys() - speaker.tags.keys()
        if speaker.has_normal_area and (default in external or default in own):
            internal.pop(default, None)  # a stub area's gives way: its border router may send it back
        return {prefix: path for prefix, path in external.items() if prefix not in own} | internal
