"""When each route follows the border routers' new costs, so that no micro-loop forms (RFC 6976 §2.2).

One failure changes the summaries of several border routers at once, so each destination has its own order:
away from a worse exit the farthest router moves first, and towards a better one the nearest.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import AreaId, Prefix
from router_agent.core.engine import Route
from router_agent.protocols.ospf.constants import ORDER_RANKS, ORDER_STEP
from router_agent.protocols.ospf.externals import Forwarding, Group
from router_agent.protocols.ospf.graph import VertexId
from router_agent.protocols.ospf.paths import InternalPaths, Path, PathType

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance


class _Wait(NamedTuple):
    until: float
    path: Path  # that the driver's route still has


class BorderTurns:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.areas: set[AreaId] = set()  # whose trees are at rest, and all of whose routers take these turns
        self._before: tuple[InternalPaths, dict[Group, Path | None]] | None = None
        self._waits: dict[Prefix, _Wait] = {}
        self._timer = instance.clock.timer(self._release_due)

    @property
    def is_active(self) -> bool:
        return bool(self._before or self._waits)

    @contextmanager
    def calculating(self, changed: Collection[AreaId]) -> Iterator[None]:
        """Goes round a calculation of the routes, in which these areas have new trees."""
        table = self._instance.table
        self.areas.difference_update(changed)
        if self.areas:
            self._before = table.paths, {group: group.path for group in table.externals.groups.values()}
        yield
        self._before = None
        self._release([prefix for prefix, wait in self._waits.items() if wait.path.area in changed])

    def close(self) -> None:
        self._timer.stop()
        self._release(list(self._waits))

    def meanwhile(self, prefix: Prefix, old: Route | None, new: Forwarding | None) -> Forwarding | None:
        """What the driver is to have in place of a new route. Nobody waits for an exit that has gone."""
        wait = self._waits.pop(prefix, None)
        if old is None or new is None or new.source != old.source or new.source == PathType.INTRA_AREA:
            return new
        was, path = wait.path if wait else self._path_before(old), self._instance.table.path_of(old)
        if not (was and path and was.area == path.area and was.area in self.areas):
            return new
        if was.next_hops != old.next_hops or not self._nearest_exits(was) <= {v for v, _ in path.exits}:
            return new
        if wait is None:
            if not (rank := self._rank(was, path)):
                return new
            wait = _Wait(self._instance.clock.now + rank * ORDER_STEP, was)
            self._timer.start_within(rank * ORDER_STEP)
        self._waits[prefix] = wait
        return Forwarding(*old[1:])

    def _path_before(self, route: Route) -> Path | None:
        if self._before is None:
            return None
        paths, of_groups = self._before
        if route.source == PathType.INTER_AREA:
            return paths.prefixes.get(route.prefix)
        group = self._instance.table.externals.group_of.get(route.prefix)
        return of_groups.get(group) if group else None

    def _rank(self, old: Path, new: Path) -> int:
        if new.cost > old.cost:
            return ORDER_RANKS - self._depth(old)
        return 0 if new.cost == old.cost and set(new.next_hops) <= set(old.next_hops) else self._depth(new)

    def _depth(self, path: Path) -> int:
        assert path.area is not None
        depth = self._instance.areas[path.area].tree.depth
        return min(max((depth[vertex] for vertex in self._nearest_exits(path)), default=0), ORDER_RANKS)

    def _nearest_exits(self, path: Path) -> set[VertexId]:
        assert path.area is not None
        distance = self._instance.areas[path.area].tree.distance
        return {vertex for vertex, cost in path.exits if distance.get(vertex) == path.cost - cost}

    def _release_due(self) -> None:
        now = self._instance.clock.now
        self._release([prefix for prefix, wait in self._waits.items() if wait.until <= now])
        if self._waits:
            self._timer.start(min(wait.until for wait in self._waits.values()) - now)

    def _release(self, prefixes: Collection[Prefix]) -> None:
        for prefix in prefixes:
            del self._waits[prefix]
        self._instance.table.publish_again(prefixes)
