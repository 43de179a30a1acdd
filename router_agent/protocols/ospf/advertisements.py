"""What this router advertises about its links, networks, other areas and the outside (§12.4)."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING

from router_agent.core.addresses import Prefix, RouterId, dotted
from router_agent.protocols.ospf.constants import LAST_RESORT, LS_INFINITY
from router_agent.protocols.ospf.links import Edge, Stub, first_hops, router_links
from router_agent.protocols.ospf.lsa import (
    FLAG_BORDER,
    FLAG_BOUNDARY,
    FLAG_VIRTUAL,
    ExternalTerms,
    LinkType,
    OpaqueBody,
    Scope,
    Terms,
)
from router_agent.protocols.ospf.states import InterfaceState, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.graph import NetworkId
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.lsdb import Database
    from router_agent.protocols.ospf.version import Bodies, Ids


class Advertisements:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._version = instance, instance.version
        self._originate = instance.originator.originate
        self._changed: dict[Area, None] = {}  # an ordered set
        self._was_border = False
        self._is_named_everywhere = False
        self._ids: dict[tuple[Database, int], Ids] = {}  # of the prefixes in each type of LSA
        self._networks: dict[Area, dict[NetworkId, Bodies]] = {}
        self._lingering: dict[tuple[Area, NetworkId], float] = {}  # networks whose DR we were, until when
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
        self._ids = {key: ids for key, ids in self._ids.items() if key[0] is not area.database}
        self._networks.pop(area, None)
        self._instance.originator.withdraw(area.database)

    def work(self) -> None:
        if self._was_border != self._instance.is_border:
            self._was_border = not self._was_border
            self.all_changed()
        for area in list(self._changed):
            self._describe_area(area)
        self._changed.clear()
        if self._instance.nssas:
            self._instance.nssas.review()

    def _describe_area(self, area: Area) -> None:
        instance, version = self._instance, self._version
        area.endpoint = version.endpoint(area) if area.virtual_links else None
        links = self._links(area)
        bodies, root = version.describe_router(area, self._flags(area), links)
        for network in self._describe_networks(area):
            bodies |= network
        for kind in version.topology_types:
            self._originate(area.database, kind, {i: body for (k, i), body in bodies.items() if k == kind})
        for interface in area.interfaces:
            version.describe_link(interface)
        edges = (link for link in links if isinstance(link, Edge))
        area.transit_networks = {edge.far_end for edge in edges if edge.type is LinkType.TRANSIT}
        before = area.first_hops
        area.first_hops = tuple(chain.from_iterable(map(first_hops, area.interfaces)))
        instance.scheduler.root_changed(area, area.graph.replace(instance.router_id, root), before)

    def _links(self, area: Area) -> list[Edge | Stub]:
        """§12.4.1"""
        links = list(dict.fromkeys(chain.from_iterable(map(router_links, area.interfaces))))
        if len(links) > (limit := self._version.most_links):
            text = f"area {dotted(area.id)}: past the limit of {limit} links; some are left out"
            self._instance.notice(logging.ERROR, text, "ospf link_limit")
            links = sorted(links, key=lambda link: isinstance(link, Stub))[:limit]  # stubs give way
        return links

    def _flags(self, area: Area) -> int:
        """An NSSA's border router is a boundary router too, even if it does not translate (RFC 3101 §3.1)."""
        instance = self._instance
        is_named = self._is_named_everywhere and area.settings.is_normal
        is_boundary = bool(instance.redistributed or is_named or (self._was_border and instance.nssas))
        is_transit = any(link.neighbors_from(NeighborState.FULL) for link in area.virtual_links)
        flags = FLAG_BORDER * self._was_border | FLAG_VIRTUAL * is_transit
        return flags | FLAG_BOUNDARY * (is_boundary and not area.settings.stub)

    def _describe_networks(self, area: Area) -> Collection[Bodies]:
        """§12.4.2. A network-LSA outlasts our role as DR: others route by it until there is a new one."""
        instance, now = self._instance, self._instance.clock.now
        networks: dict[NetworkId, Bodies] = {}
        for interface in area.interfaces:
            if interface.state is InterfaceState.DR and (
                full := interface.neighbors_from(NeighborState.FULL)
            ):
                routers = sorted({instance.router_id, *(neighbor.router_id for neighbor in full)})
                networks[interface.network] = self._version.describe_network(interface, tuple(routers))
        for network, bodies in self._networks.get(area, {}).items():
            until = self._lingering.pop((area, network), now + instance.config.ospf.dead_interval + 1)
            if network not in networks and until > now:
                networks[network], self._lingering[area, network] = bodies, until
                self._linger_timer.start_within(until - now + 0.001)
        self._networks[area] = networks
        return networks.values()

    def describe_other_areas(self) -> None:
        """§12.4.3: a border router tells each area what it reaches through the others.

        One that is cut off from the backbone offers the default route only as a last resort. That route
        then no longer stands for its other areas, so it tells of them even in a totally stubby area.
        """
        paths, version = self._instance.table.paths, self._version
        serves = self._instance.is_border and not self._instance.lifecycle.has_withdrawn
        for area in self._instance.areas.values():
            settings = area.settings
            metrics: dict[Prefix, int] = {}
            routers: dict[RouterId, int] = {}
            if serves and (settings.summary or settings.is_normal or paths.is_cut_off):
                metrics = paths.prefixes_for(area)
            if serves and settings.is_normal:
                routers = paths.boundaries_for(area)
            elif serves and (settings.stub or not settings.summary):  # or else it is an NSSA-LSA
                metrics[version.family.default_route] = self.default_cost(area)
            ids = self.assign_ids(area.database, version.summary_type, metrics)
            networks = {ids[prefix]: version.summary_body(prefix, metrics[prefix]) for prefix in ids}
            self._originate(area.database, version.summary_type, networks)
            boundaries = {int(r): version.summary_body(r, metric) for r, metric in routers.items()}
            self._originate(area.database, version.boundary_summary_type, boundaries)
        self.describe_name()

    def default_cost(self, area: Area) -> int:
        is_cut_off = self._instance.table.paths.is_cut_off
        return min(area.settings.default_cost + LAST_RESORT * is_cut_off, LS_INFINITY - 1)

    def own_externals(self) -> dict[Prefix, Terms]:
        instance, settings = self._instance, self._instance.config.ospf

        @cache
        def terms(metric: int, tag: int) -> Terms:
            return ExternalTerms(settings.external_type, metric, tag=tag)

        offered: Mapping[Prefix, int] = {} if instance.lifecycle.has_withdrawn else instance.redistributed
        metrics, usual = instance.metrics, settings.external_metric
        return {prefix: terms(metrics.get(prefix, usual), tag) for prefix, tag in offered.items()}

    def describe_externals(self) -> None:
        """§12.4.4"""
        instance, version = self._instance, self._version
        if instance.redistributed and instance.areas and not (instance.carries_externals or instance.nssas):
            text = "stub areas carry no external routes: none is advertised"
            instance.notice(logging.WARNING, text, "ospf stub")
        offers = self.own_externals() if instance.carries_externals else {}
        if instance.nssas:
            offers = instance.nssas.translated | offers
        ids = self.assign_ids(instance.database, version.external_type, offers)
        bodies = {lsa_id: version.external_body(prefix, offers[prefix]) for prefix, lsa_id in ids.items()}
        self._originate(instance.database, version.external_type, bodies)

    def describe_name(self) -> None:
        """RFC 5642: in each of our areas, and throughout the AS once there are others.

        The second makes us an AS boundary router, so that others can tell if they reach us (RFC 5250 §5).
        Only the first says that we end tunnels.
        """
        instance, name, types = self._instance, self._instance.config.name, self._version.name_types
        named = {self._version.name_id: OpaqueBody.router_information(name)} if name else {}
        tlvs = instance.protection.tlvs() if instance.protection else None
        local = {self._version.name_id: OpaqueBody.router_information(name, tlvs)} if tlvs else named
        for area in instance.areas.values():
            self._originate(area.database, types[Scope.AREA], local)
        has_others = instance.is_border or any(area.summaries for area in instance.areas.values())
        is_named_everywhere = bool(named) and has_others and instance.carries_externals
        self._originate(instance.database, types[Scope.AS], named if is_named_everywhere else {})
        if is_named_everywhere != self._is_named_everywhere:
            self._is_named_everywhere = is_named_everywhere
            self.all_changed()

    def assign_ids(self, database: Database, kind: int, prefixes: Collection[Prefix]) -> Ids:
        before = self._ids.get((database, kind), {})
        ids = self._ids[database, kind] = self._version.assign_ids(prefixes, before) if prefixes else {}
        return ids
