"""The order in which a source's drafts, one for each family, are made fit for a lab."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from router_lab.importers import families
from router_lab.importers.bgp import settle_bgp
from router_lab.importers.draft import Draft
from router_lab.importers.repair.addresses import settle_addresses
from router_lab.importers.repair.links import drop_loops, settle_links, settle_nodes, settle_startup
from router_lab.importers.repair.names import rename
from router_lab.importers.repair.ospf import settle_areas, settle_offers
from router_lab.importers.repair.protocols import settle_protocols
from router_lab.importers.repair.redistribution import settle_redistribution
from router_lab.importers.repair.routes import settle_routes
from router_lab.importers.repair.sessions import find_sessions
from router_lab.topology import Plan

_BEFORE_IGPS = rename, settle_nodes, settle_links, find_sessions
_WITH_IGPS = (
    settle_protocols,
    settle_addresses,
    settle_routes,
    settle_redistribution,
    settle_areas,
    settle_offers,
)


def settled(drafts: Sequence[Draft], plan_of: Callable[[Sequence[Draft]], Plan]) -> list[Draft]:
    """Gives the drafts that the topology is to say. The first has the settings that they share."""
    _each(drafts, drop_loops)
    chosen = families.choose_families(drafts)
    is_dual_stack = len(chosen) > 1
    _each(chosen, *_BEFORE_IGPS)
    if is_dual_stack:
        families.agree_on_igps(*chosen)
    _each(chosen, *_WITH_IGPS)
    if is_dual_stack:
        families.agree_on_offers(*chosen)
    settle_startup(chosen[0])
    if chosen[0].speakers():
        for draft in chosen:
            settle_bgp(draft, plan_of(chosen).in_family(draft.family))
        if is_dual_stack:
            families.agree_on_bgp(*chosen)
        for _, bgp in chosen[0].speakers():
            bgp.is_settled = True
    return chosen


def _each(drafts: Sequence[Draft], *steps: Callable[[Draft], None]) -> None:
    for step in steps:
        for draft in drafts:
            step(draft)
