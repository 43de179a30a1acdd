"""A path to a prefix or to a boundary router, and the best of several."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from router_lab.analysis.ospf.areas import Exits
from router_lab.analysis.ospf.speaker import BACKBONE
from router_lab.analysis.routes import Hop, Tag
from router_lab.topology.families import Network

SOURCES = INTRA, INTER, EXTERNAL_1, EXTERNAL_2 = "intra-area", "inter-area", "external-1", "external-2"
LAST_RESORT = 10_000_000  # what a border router that is cut off adds to the cost of its default route

Destination: TypeAlias = Network | str
"""A prefix, or the name of a router that offers external routes."""


class Path(NamedTuple):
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

    @property
    def kind(self) -> tuple[int, ...]:
        """The lowest wins, whatever the costs are."""
        return SOURCES.index(self.source), *self.outranked


Paths: TypeAlias = Iterable[tuple[Destination, Path]]
PathTable: TypeAlias = dict[Destination, Path]


def best_paths(paths: Paths, merges_areas: bool) -> PathTable:
    rivals = defaultdict(list)
    for destination, path in paths:
        rivals[destination].append(path)
    return {
        destination: _to_boundary(found) if isinstance(destination, str) else _to_prefix(found, merges_areas)
        for destination, found in rivals.items()
    }


def _to_prefix(paths: Sequence[Path], merges_areas: bool) -> Path:
    """The cheapest of the best kind of path, with the hops of all that are as good (§11, §16.4 step 6)."""
    if len(paths) == 1:
        return paths[0]
    kind = min(path.kind for path in paths)
    paths = [path for path in paths if path.kind == kind]
    best = min(paths, key=lambda path: (path.cost, path.area if merges_areas else -path.area))
    is_merged = merges_areas or best.source in (EXTERNAL_1, EXTERNAL_2)
    return _merged(best, [path for path in paths if is_merged or path.area == best.area])


def _to_boundary(paths: Sequence[Path]) -> Path:
    """The path of one area: the preferred, the cheapest, then that of the highest id (§16.4 step 3)."""
    best = min(paths, key=lambda path: (not path.is_preferred, path.cost, -path.area))
    return _merged(best, [path for path in paths if path.area == best.area])


def _merged(best: Path, rivals: Sequence[Path]) -> Path:
    return best._replace(
        hops=frozenset(hop for path in rivals if path.cost == best.cost for hop in path.hops),
        exits=[each for path in rivals if path.area == best.area for each in path.exits],
        tag=best.tag.union(*[path.tag for path in rivals if path.tag and path.cost == best.cost]),
    )
