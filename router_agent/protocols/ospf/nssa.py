"""Not-so-stubby areas. Section numbers here are those of RFC 3101.

Such an area takes in no external routes, but may have its own. They travel in NSSA-LSAs as far as the area's
border, where one elected router translates them into external-LSAs for the rest of the AS.
"""

from __future__ import annotations

import logging
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import NO_ADDRESS, Address, Prefix, dotted
from router_agent.protocols.ospf.externals import NssaTerms, is_translatable
from router_agent.protocols.ospf.graph import NO_VERTEX
from router_agent.protocols.ospf.lsa import FLAG_BORDER, FLAG_TRANSLATOR, External, ExternalTerms, Lsa, Terms

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance

STABILITY_INTERVAL = 40  # seconds for which a deposed translator goes on (§3.3)


class _Origination(NamedTuple):
    """What our NSSA-LSAs in one area depend on, beside the redistributed prefixes."""

    forwarding: Address  # set if they are to be translated
    default_cost: int | None  # of a border router's default route


class Nssas:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._version = instance, instance.version
        self.translated: dict[Prefix, Terms] = {}
        self._originations: dict[Area, _Origination] = {}
        self._translates_until: dict[Area, float] = {}
        self._timer = instance.clock.timer(self.review)

    def learn(self, area: Area, old: Lsa | None, new: Lsa | None) -> None:
        """Another router's NSSA-LSA has changed."""
        if lsa := new or old:
            self._instance.learn_external(lsa.key[2], self._offer(area, old), self._offer(area, new))

    def forget(self, area: Area) -> None:
        for (kind, _, router), lsa in area.database.lsas.items():
            if kind == self._version.nssa_type and router != self._instance.router_id:
                self.learn(area, lsa, None)
        self._originations.pop(area, None)
        self._translates_until.pop(area, None)

    def review(self, *, afresh: bool = False) -> None:
        """Due when routes or interfaces have changed, and `afresh` when what we redistribute has."""
        instance = self._instance
        areas = [area for area in instance.areas.values() if area.settings.nssa]
        for area in areas:
            origination = _Origination(self._forwarding_address(area), self._default_cost(area))
            if afresh or origination != self._originations.get(area):
                self._originations[area] = origination
                self._originate(area, origination)
        translating = {area.id for area in areas if self._translates(area)}
        translated: dict[Prefix, Terms] = {}
        for group in instance.table.externals.groups.values() if translating else ():
            if is_translatable(terms := group.terms) and terms.area in translating:  # §3.2
                inside = instance.table.paths.prefixes
                translated |= dict.fromkeys(group.prefixes.difference(inside), ExternalTerms(*terms[:4]))
        if translated != self.translated:
            self.translated = translated
            instance.advertisements.describe_externals()

    def _offer(self, area: Area, lsa: Lsa | None) -> External | None:
        if lsa is None or lsa.flushed or (external := self._version.external(lsa)) is None:
            return None
        (prefix, terms), propagates = external, self._version.propagates(lsa)
        is_inner = prefix.length == 0 and not propagates
        plain = terms.metric_type, terms.metric, terms.forwarding, terms.tag
        return prefix, NssaTerms(*plain, area.id, propagates, is_inner)

    def _forwarding_address(self, area: Area) -> Address:
        """Where the rest of the AS is to send: a loopback, if the area has one of ours (§2.3).

        There is none if our own external-LSAs reach the AS, since nothing is then to be translated (§2.4).
        """
        instance = self._instance
        if not instance.redistributed or any(
            a.settings.is_normal and a.is_active for a in instance.areas.values()
        ):
            return NO_ADDRESS
        interfaces = sorted(area.interfaces, key=lambda each: (not each.link.loopback, each.speaks))
        address = next((address for each in interfaces for address in each.routable_addresses), NO_ADDRESS)
        if area.is_active and not address:
            text = f"area {dotted(area.id)}: external routes cannot leave it, as we have no address there"
            instance.notice(logging.WARNING, text, "ospf forwarding address")
        return address

    def _default_cost(self, area: Area) -> int | None:
        """§2.7. A border router whose own default route leads into the area offers none: it would loop."""
        instance = self._instance
        if not (instance.is_border and area.settings.summary) or instance.lifecycle.has_withdrawn:
            return None
        group = instance.table.externals.group_of.get(self._version.family.default_route)
        terms = group.terms if group else None
        if isinstance(terms, NssaTerms) and terms.area == area.id and terms.propagates:
            return None
        return instance.advertisements.default_cost(area)

    def _originate(self, area: Area, origination: _Origination) -> None:
        instance, version = self._instance, self._version
        forwarding, default_cost = origination
        offers: dict[Prefix, Terms] = {
            prefix: ExternalTerms(terms.metric_type, terms.metric, forwarding, terms.tag)
            for prefix, terms in instance.advertisements.own_externals().items()
        }
        if default_cost is not None:
            offers[version.family.default_route] = ExternalTerms(2, default_cost)
        ids = instance.advertisements.assign_ids(area.database, version.nssa_type, offers)
        bodies = {ids[p]: version.nssa_body(p, offers[p], propagate=bool(forwarding)) for p in ids}
        instance.originator.originate(area.database, version.nssa_type, bodies)

    def _translates(self, area: Area) -> bool:
        instance, now = self._instance, self._instance.clock.now
        until = self._translates_until.get(area, -inf)
        if not instance.is_border or instance.lifecycle.has_withdrawn:
            until = -inf
        elif self._is_elected(area):
            until = inf
        elif until == inf:
            until = now + STABILITY_INTERVAL
        if now < until < inf:
            self._timer.start_within(until - now + 0.001)
        self._translates_until[area] = until
        return now < until

    def _is_elected(self, area: Area) -> bool:
        """§3.1: of the border routers that reach each other on both sides, the highest id wins."""
        instance = self._instance
        for router in instance.table.paths.boundaries.keys() & area.tree.distance.keys():
            flags = area.graph.vertices.get(router, NO_VERTEX).flags
            if flags & FLAG_BORDER and (flags & FLAG_TRANSLATOR or router > instance.router_id):
                return False
        return True
