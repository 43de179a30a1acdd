"""The routing table (§11, §16), of which the driver hears only the differences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from router_agent.core.addresses import AreaId, Prefix
from router_agent.core.engine import Route, RouteChanges
from router_agent.core.redistribution import gives_way
from router_agent.protocols.ospf.alternates import choose_alternate, overlapping_areas
from router_agent.protocols.ospf.externals import Externals, Forwarding, Group, external_path
from router_agent.protocols.ospf.paths import InternalPaths, Path, PathType

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance

_SLICE = 500  # destinations whose alternates are chosen in one tick


class RoutingTable:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.externals = Externals()
        self.paths = InternalPaths(instance)
        self.routes: dict[Prefix, Route] = {}  # as the driver knows them
        self._internal: dict[Prefix, Forwarding] = {}

    def recalculate(self) -> None:
        """Derive every route from the areas' trees as they stand."""
        yielded, self.paths = self.paths.default_yields, InternalPaths(self._instance)
        before = self._internal
        self._internal = {
            prefix: _forwarding(path.cost, path, 0, before.get(prefix))
            for prefix, path in self.paths.prefixes.items()
        }
        changed = [prefix for prefix, new in self._internal.items() if before.get(prefix) is not new]
        changed += before.keys() - self._internal.keys()
        changed += [self._instance.version.family.default_route] * (yielded != self.paths.default_yields)
        self.externals.new_groups = list(self.externals.groups.values())
        self.update_externals(also=changed)
        self._instance.advertisements.describe_other_areas()
        for link in self._instance.interfaces.virtual_links.values():
            link.follow_transit_area()

    def update_externals(self, also: Iterable[Prefix] = ()) -> None:
        """Take up the external-LSAs that changed, and no others (§16.6)."""
        externals = self.externals
        changed = [*also, *externals.changed]
        for group in externals.new_groups:
            found = external_path(group.offers, self.paths, self._instance.has_address)
            forwarding = group.path = group.terms = None
            if found:
                metric, group.path, tag, group.terms = found
                forwarding = _forwarding(metric, group.path, tag, group.forwarding)
            changed += _regroup(group, forwarding)
        externals.new_groups, externals.changed = [], set()
        self.publish(changed)
        if self._instance.nssas:
            self._instance.nssas.review()

    def find_alternates(self) -> Iterator[None]:
        """Give each route its backup, in short steps, between which the driver is free."""
        for area in self._instance.areas.values():
            for hop in area.tree.first_hops if len(area.tree.first_hops) > 1 else ():
                if not area.tree.knows_distances_from(hop.router):
                    area.tree.distances_from(hop.router)
                    self._instance.counters["alternate_spf_runs"] += 1
                    yield
        overlapping = overlapping_areas(self._instance.areas.values())
        changed: list[Prefix] = []
        for count, (prefix, path) in enumerate(self.paths.prefixes.items(), start=1):
            old = self._internal[prefix]
            if (new := self._with_backup(old, path, overlapping)) is not old:
                self._internal[prefix] = new
                changed.append(prefix)
            if count % _SLICE == 0:
                self.publish(changed)
                changed.clear()
                yield
        for count, group in enumerate(list(self.externals.groups.values()), start=1):
            if group.path is not None and group.forwarding is not None:
                changed += _regroup(group, self._with_backup(group.forwarding, group.path, overlapping))
            if count % _SLICE == 0:
                self.publish(changed)
                changed.clear()
                yield
        self.publish(changed)

    def path_of(self, route: Route) -> Path | None:
        if route.source not in (PathType.EXTERNAL_1, PathType.EXTERNAL_2):
            return self.paths.prefixes.get(route.prefix)
        group = self.externals.group_of.get(route.prefix)
        return group.path if group else None

    def _with_backup(self, forwarding: Forwarding, path: Path, overlapping: set[AreaId]) -> Forwarding:
        area = None if path.area is None else self._instance.areas.get(path.area)
        backup = None
        if area and len(area.tree.first_hops) > 1:
            backup = choose_alternate(path, area.tree, may_change_area=area.id in overlapping)
        if backup == forwarding.backup:
            return forwarding
        return Forwarding(*forwarding[:3], backup, forwarding.tag)

    def _leads_into_an_nssa(self, prefix: Prefix) -> bool:
        """An NSSA may have default routes of three kinds, and a neighbour may follow one that leads back."""
        group = self.externals.group_of.get(prefix)
        paths = self.paths.prefixes.get(prefix), group.path if group else None
        return any(path and path.area in self.paths.nssas for path in paths)

    def publish(self, prefixes: Iterable[Prefix]) -> None:
        """Tell the driver of those of these prefixes whose routes are not as it knows them."""
        routes, internal, group_of = self.routes, self._internal, self.externals.group_of
        redistributed, default_yields = self._instance.redistributed, self.paths.default_yields
        updated, withdrawn = [], []
        for prefix in prefixes:  # the hottest loop of all, so it skips Route's constructor
            forwarding = internal.get(prefix)
            if forwarding is None or (default_yields and prefix.length == 0):
                # What we offer from outside we never route inwards: two such routers would form a loop.
                # One that gives way came from another protocol, and the RIB chooses between the two.
                if prefix in redistributed and not gives_way(redistributed[prefix]):
                    forwarding = None
                elif group := group_of.get(prefix):
                    forwarding = group.forwarding or forwarding
            if not prefix.length and forwarding and self._leads_into_an_nssa(prefix):
                forwarding = forwarding._replace(backup=None)
            if forwarding is None:
                if routes.pop(prefix, None):
                    withdrawn.append(prefix)
            elif (route := tuple.__new__(Route, (prefix, *forwarding))) != routes.get(prefix):
                routes[prefix] = route
                updated.append(route)
        if updated or withdrawn:
            self._instance.emit(RouteChanges(updated, withdrawn))


def _forwarding(metric: int, path: Path, tag: int, before: Forwarding | None) -> Forwarding:
    """A route keeps its backup, until that is chosen anew, only if it keeps its next hops."""
    if before is None or before.next_hops != path.next_hops:
        return Forwarding(metric, path.source.value, path.next_hops, None, tag)
    if before.metric == metric and before.source == path.source and before.tag == tag:
        return before
    return Forwarding(metric, path.source.value, path.next_hops, before.backup, tag)


def _regroup(group: Group, forwarding: Forwarding | None) -> Iterable[Prefix]:
    """Set a group's route. Returns the prefixes that this changes."""
    before, group.forwarding = group.forwarding, forwarding
    return () if before is forwarding else group.prefixes
