"""The routing table (§11, §16), of which the driver hears only the differences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from router_agent.core.addresses import AreaId, Prefix
from router_agent.core.engine import NextHop, Route, RouteChanges
from router_agent.core.redistribution import gives_way
from router_agent.protocols.ospf.alternates import best_alternate, loop_free_neighbors, overlapping_areas
from router_agent.protocols.ospf.externals import Externals, Forwarding, Group, external_path
from router_agent.protocols.ospf.paths import InternalPaths, Path, PathType

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.repairs import Repairs

_SLICE = 500  # destinations whose alternates are chosen in one tick
_SPF_SLICE = 4  # and runs of Dijkstra's algorithm for their tunnels


class RoutingTable:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.externals = Externals()
        self.paths = InternalPaths(instance)
        self.routes: dict[Prefix, Route] = {}  # as the driver knows them
        self._internal: dict[Prefix, Forwarding] = {}
        self._nssa_default: dict[tuple[NextHop, ...], NextHop | None] = {}  # its backup, by its next hops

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
        protection, counters = self._instance.protection, self._instance.counters
        overlapping = overlapping_areas(self._instance.areas.values())
        repairs = protection.repairs(overlapping) if protection else {}
        changed: list[Prefix] = []
        runs = counters["repair_spf_runs"]
        for count, prefixes in enumerate(self._choose_backups(overlapping, repairs), start=1):
            changed += prefixes
            if count % _SLICE == 0 or counters["repair_spf_runs"] >= runs + _SPF_SLICE:
                self.publish(changed)  # any step may be the last, and the next search would find no change
                changed.clear()
                runs = counters["repair_spf_runs"]
                yield
        default = self._instance.version.family.default_route
        before, self._nssa_default = self._nssa_default, self._repair_of_nssa_default(default, repairs)
        self.publish(changed + [default] * (before != self._nssa_default))
        if protection:
            protection.finish(repairs)

    def _choose_backups(
        self, overlapping: set[AreaId], repairs: Mapping[AreaId, Repairs]
    ) -> Iterator[Iterable[Prefix]]:
        """For each destination or group in turn, the prefixes whose routes change."""

        def with_backup(forwarding: Forwarding, path: Path) -> Forwarding:
            area = None if path.area is None else self._instance.areas.get(path.area)
            backup = None
            if area and area.id in repairs:
                backup = repairs[area.id].backup_for(path)
            elif area:
                found = loop_free_neighbors(path, area.tree, may_change_area=area.id in overlapping)
                backup = best_alternate(found)
            if backup == forwarding.backup:
                return forwarding
            return Forwarding(*forwarding[:3], backup, forwarding.tag)

        for prefix, path in self.paths.prefixes.items():
            old = self._internal[prefix]
            new = self._internal[prefix] = with_backup(old, path)
            yield () if new is old else (prefix,)
        for group in list(self.externals.groups.values()):
            if group.path is not None and group.forwarding is not None:
                yield _regroup(group, with_backup(group.forwarding, group.path))

    def _repair_of_nssa_default(
        self, default: Prefix, repairs: Mapping[AreaId, Repairs]
    ) -> dict[tuple[NextHop, ...], NextHop | None]:
        """A tunnel to a router that offers the route passes by those that may follow another."""
        group = self.externals.group_of.get(default)
        internal, external = self.paths.prefixes.get(default), group.path if group else None
        path = (external or internal) if self.paths.default_yields else (internal or external)
        if path is None or path.area is None or path.area not in repairs.keys() & self.paths.nssas:
            return {}
        return {path.next_hops: repairs[path.area].backup_for(path, needs_exit=True)}

    def path_of(self, route: Route) -> Path | None:
        if route.source not in (PathType.EXTERNAL_1, PathType.EXTERNAL_2):
            return self.paths.prefixes.get(route.prefix)
        group = self.externals.group_of.get(route.prefix)
        return group.path if group else None

    def _leads_into_an_nssa(self, prefix: Prefix) -> bool:
        """An NSSA may have default routes of three kinds, and a neighbour may follow one that leads back."""
        group = self.externals.group_of.get(prefix)
        paths = self.paths.prefixes.get(prefix), group.path if group else None
        return any(path and path.area in self.paths.nssas for path in paths)

    def publish_again(self, prefixes: Iterable[Prefix]) -> None:
        """Those that were held back. One whose external-LSA is yet to be taken up comes with that."""
        self.publish(prefix for prefix in prefixes if prefix not in self.externals.changed)

    def publish(self, prefixes: Iterable[Prefix]) -> None:
        """Tell the driver of those of these prefixes whose routes are not as it knows them."""
        routes, internal, group_of = self.routes, self._internal, self.externals.group_of
        redistributed, default_yields = self._instance.redistributed, self.paths.default_yields
        protection = self._instance.protection
        holders = protection.holders() if protection else ()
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
                forwarding = forwarding._replace(backup=self._nssa_default.get(forwarding.next_hops))
            for holder in holders:
                forwarding = holder.meanwhile(prefix, routes.get(prefix), forwarding)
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
        return Forwarding(metric, str(path.source), path.next_hops, None, tag)
    if before.metric == metric and before.source == path.source and before.tag == tag:
        return before
    return Forwarding(metric, str(path.source), path.next_hops, before.backup, tag)


def _regroup(group: Group, forwarding: Forwarding | None) -> Iterable[Prefix]:
    """Set a group's route. Returns the prefixes that this changes."""
    before, group.forwarding = group.forwarding, forwarding
    return () if before is forwarding else group.prefixes
