"""What this router advertises about its links, networks, other areas and the outside (§12.4)."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING

from router_agent.core.addresses import BACKBONE, DEFAULT_ROUTE, Prefix, RouterId, dotted, mask_of
from router_agent.protocols.ospf.constants import LAST_RESORT, LS_INFINITY, MAX_ROUTER_LINKS
from router_agent.protocols.ospf.links import first_hops, router_links
from router_agent.protocols.ospf.lsa import (
    FLAG_BORDER,
    FLAG_BOUNDARY,
    ROUTER_INFORMATION_ID,
    ExternalBody,
    LinkStateId,
    LinkType,
    LsaType,
    NetworkBody,
    OpaqueBody,
    RouterBody,
    SummaryBody,
)
from router_agent.protocols.ospf.paths import Path, PathType
from router_agent.protocols.ospf.states import InterfaceState, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.lsdb import Database


class Advertisements:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._originate = instance.originator.originate
        self._changed: dict[Area, None] = {}  # an ordered set
        self._was_border = False
        self._is_named_everywhere = False
        self._ids: dict[Database, dict[Prefix, LinkStateId]] = {}
        self._networks: dict[Area, dict[LinkStateId, NetworkBody]] = {}
        self._lingering: dict[tuple[Area, LinkStateId], float] = {}  # networks whose DR we were, until when
        self._linger_timer = instance.clock.timer(self.all_changed)

    @property
    def has_work(self) -> bool:
        return bool(self._changed)

    def area_changed(self, area: Area) -> None:
        self._changed[area] = None

    def all_changed(self) -> None:
        self._changed |= dict.fromkeys(self._instance.areas.values())

    def forget(self, area: Area) -> None:
        self._changed.pop(area, None)
        self._ids.pop(area.database, None)
        self._networks.pop(area, None)
        self._instance.originator.withdraw(area.database)

    def work(self) -> None:
        if self._was_border != self._instance.is_border:
            self._was_border = not self._was_border
            self.all_changed()
        for area in list(self._changed):
            self._describe_router(area)
            self._describe_networks(area)
        self._changed.clear()

    def _describe_router(self, area: Area) -> None:
        """§12.4.1"""
        instance = self._instance
        links = tuple(dict.fromkeys(chain.from_iterable(map(router_links, area.interfaces))))
        if len(links) > MAX_ROUTER_LINKS:
            text = f"area {dotted(area.id)}: past the limit of {MAX_ROUTER_LINKS} links; some are left out"
            instance.notice(logging.ERROR, text, "ospf link_limit")
            links = tuple(sorted(links, key=lambda link: link.type)[:MAX_ROUTER_LINKS])  # stubs give way
        is_boundary = bool(instance.redistributed or self._is_named_everywhere) and not area.settings.stub
        body = RouterBody(FLAG_BORDER * self._was_border | FLAG_BOUNDARY * is_boundary, links)
        self._originate(area.database, LsaType.ROUTER, {instance.router_id: body})
        area.transit_networks = {link.id for link in links if link.type == LinkType.TRANSIT}
        before = area.first_hops
        area.first_hops = tuple(chain.from_iterable(map(first_hops, area.interfaces)))
        instance.scheduler.root_changed(area, area.graph.describe_root(instance.router_id, body), before)

    def _describe_networks(self, area: Area) -> None:
        """§12.4.2. A network-LSA outlasts our role as DR: others route by it until there is a new one."""
        instance, now = self._instance, self._instance.clock.now
        networks: dict[LinkStateId, NetworkBody] = {}
        for interface in area.interfaces:
            full = interface.neighbors_from(NeighborState.FULL)
            if interface.state is InterfaceState.DR and full:
                routers = sorted({instance.router_id, *(neighbor.router_id for neighbor in full)})
                networks[interface.address] = NetworkBody(interface.mask, tuple(routers))
        for address, body in self._networks.get(area, {}).items():
            until = self._lingering.pop((area, address), now + instance.config.ospf.dead_interval + 1)
            if address not in networks and until > now:
                networks[address], self._lingering[area, address] = body, until
                self._linger_timer.start_within(until - now + 0.001)
        self._networks[area] = networks
        self._originate(area.database, LsaType.NETWORK, networks)

    def describe_other_areas(self, paths: Mapping[Prefix, Path], boundaries: Mapping[RouterId, Path]) -> None:
        """§12.4.3: a border router tells each area what it reaches through the others.

        One that is cut off from the backbone offers the default route only as a last resort. That route
        then no longer stands for its other areas, so it tells of them even in a totally stubby area.
        """
        is_cut_off = self._instance.table.paths.is_cut_off
        serves = self._instance.is_border and not self._instance.lifecycle.has_withdrawn
        for area in self._instance.areas.values():
            metrics: dict[Prefix, int] = {}
            routers: dict[LinkStateId, SummaryBody] = {}
            if serves and (area.settings.summary or not area.settings.stub or is_cut_off):
                metrics = {prefix: path.cost for prefix, path in paths.items() if _is_exported(path, area)}
            if serves and area.settings.stub:
                cost = area.settings.default_cost + LAST_RESORT * is_cut_off
                metrics[DEFAULT_ROUTE] = min(cost, LS_INFINITY - 1)
            elif serves:
                routers = {
                    r: SummaryBody(0, path.cost) for r, path in boundaries.items() if _is_exported(path, area)
                }
            ids = self._assign_ids(area.database, metrics)
            networks = {ids[prefix]: SummaryBody(mask_of(prefix.length), metrics[prefix]) for prefix in ids}
            self._originate(area.database, LsaType.SUMMARY, networks)
            self._originate(area.database, LsaType.ASBR_SUMMARY, routers)
        self.describe_name()

    def describe_externals(self) -> None:
        """§12.4.4"""
        instance, settings = self._instance, self._instance.config.ospf
        serves = instance.carries_externals and not instance.lifecycle.has_withdrawn
        if instance.redistributed and instance.areas and not instance.carries_externals:
            text = "stub areas carry no external routes: none is advertised"
            instance.notice(logging.WARNING, text, "ospf stub")

        @cache
        def body(length: int, metric: int, tag: int) -> ExternalBody:
            return ExternalBody(mask_of(length), settings.external_type, metric, tag=tag)

        ids = self._assign_ids(instance.database, instance.redistributed if serves else ())
        tags, metrics, usual = instance.redistributed, instance.metrics, settings.external_metric
        bodies = {i: body(p.length, metrics.get(p, usual), tags[p]) for p, i in ids.items()}
        self._originate(instance.database, LsaType.EXTERNAL, bodies)

    def describe_name(self) -> None:
        """RFC 5642: in each of our areas, and throughout the AS once there are others.

        The second makes us an AS boundary router, so that others can tell if they reach us (RFC 5250 §5).
        """
        instance, name = self._instance, self._instance.config.name
        named = {ROUTER_INFORMATION_ID: OpaqueBody.router_information(name)} if name else {}
        for area in instance.areas.values():
            self._originate(area.database, LsaType.OPAQUE_AREA, named)
        has_others = instance.is_border or any(area.summaries for area in instance.areas.values())
        is_named_everywhere = bool(named) and has_others and instance.carries_externals
        self._originate(instance.database, LsaType.OPAQUE_AS, named if is_named_everywhere else {})
        if is_named_everywhere != self._is_named_everywhere:
            self._is_named_everywhere = is_named_everywhere
            self.all_changed()

    def _assign_ids(self, database: Database, prefixes: Collection[Prefix]) -> dict[Prefix, LinkStateId]:
        self._ids[database] = assign_ids(prefixes, self._ids.get(database, {}))
        return self._ids[database]


def _is_exported(path: Path, area: Area) -> bool:
    """Of inter-area routes only the backbone's are passed on, so that none can loop."""
    is_passed_on = path.source is not PathType.INTER_AREA or path.area == BACKBONE
    return path.area not in (area.id, None) and is_passed_on and path.cost < LS_INFINITY


def assign_ids(
    prefixes: Collection[Prefix], before: Mapping[Prefix, LinkStateId]
) -> dict[Prefix, LinkStateId]:
    """A link state id for each prefix: its network, with host bits set where that is taken (§E).

    A host route has no choice, and the default route's id is always 0.0.0.0 (§12.4.4). The others keep the id
    that they had, so that no route is withdrawn for a moment.
    """
    ids: dict[Prefix, LinkStateId] = {
        prefix: prefix.network for prefix in prefixes if prefix.length in (0, 32)
    }
    taken = set(ids.values())
    for prefix, lsa_id in before.items():
        if prefix in prefixes and lsa_id not in taken:
            ids[prefix] = lsa_id
            taken.add(lsa_id)
    for prefix in sorted(prefix for prefix in prefixes if prefix not in ids):
        lsa_id = prefix.network
        if lsa_id in taken:
            highest_first = range(lsa_id + (1 << 32 - prefix.length) - 1, lsa_id, -1)
            lsa_id = next((each for each in highest_first if each not in taken), lsa_id)
        if lsa_id not in taken:
            ids[prefix] = lsa_id
            taken.add(lsa_id)
    return ids
