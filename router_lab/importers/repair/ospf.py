"""OSPF's areas, and the routes that a router offers from outside its protocol."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from ipaddress import IPv4Address

from router_lab.importers import frr_defaults
from router_lab.importers.draft import BACKBONE, Draft, End, External, Link, Node
from router_lab.importers.notes import Notes
from router_lab.importers.repair.areas import (
    far_ends,
    name_far_ends,
    note_nssas,
    settle_password,
    settle_ranges,
)
from router_lab.importers.repair.limits import within
from router_lab.importers.repair.routes import floating_prefixes
from router_lab.topology.families import Network

_HIGHEST_METRIC = 0xFFFFFE


def settle_areas(draft: Draft) -> None:
    """Each set of routers that OSPF joins has a backbone of its own."""
    domains = draft.domains("ospf")
    ends_of = draft.ends_by_node()
    by_domain: dict[Node, list[Node]] = defaultdict(list)
    for node in draft.nodes:
        by_domain[domains[node]].append(node)
    in_ospf = [
        {node: [each for each in ends_of[node] if each[1].igp == "ospf"] for node in nodes}
        for nodes in by_domain.values()
    ]
    virtual = {}
    for routers in in_ospf:
        found = far_ends(routers, draft)
        if _join_to_the_backbone([each for ends in routers.values() for each in ends], found, draft.notes):
            virtual.update(found)
    name_far_ends(virtual, draft)
    owners: dict[tuple[Node, str], Node] = {}
    for node, ends in ends_of.items():
        _settle_router(node, ends, draft)
        is_known = "ospf" in node.protocols and node.router_id
        if is_known and owners.setdefault((domains[node], node.router_id or ""), node) is not node:
            draft.notes.changed("a router that has another's router id gets its own", node.name)
    for routers in in_ospf:
        note_nssas(routers, draft)
        settle_password(routers, draft)


def _join_to_the_backbone(ends: list[tuple[Link, End]], virtual: Iterable[Node], notes: Notes) -> bool:
    """Tells whether the areas could stay. `virtual` are the ends of virtual links."""
    members: dict[IPv4Address, set[Node]] = defaultdict(set)
    for link, end in ends:
        members[link.area].add(end.node)
    backbone = members.get(BACKBONE, set()).union(virtual)
    cut_off = [area for area, nodes in members.items() if nodes.isdisjoint(backbone)]
    if len(members) > 1 and cut_off:
        notes.changed(f"area {cut_off[0]} does not touch the backbone, so the lab is one area")
        for _, end in ends:
            end.area = end.node.loopback_area = BACKBONE
        return False
    return True


def _settle_router(node: Node, ends: list[tuple[Link, End]], draft: Draft) -> None:
    """Keeps a loopback's area only where it is not the lab's own choice, the lowest of the router's links."""
    notes = draft.notes
    areas = {link.area for link, end in ends if end.igp == "ospf"}
    if node.protocol != "ospf":
        node.loopback_area = None
    if node.loopback is None or "connected" in node.offers:
        node.loopback_area = node.loopback_area if node.loopback and node.loopback_routed else None
        node.loopback_routed = True
    if not (areas and node.loopback_routed) or node.loopback_area in (None, min(areas)):
        node.loopback_area = None
    elif (
        node.loopback_area not in areas
        and BACKBONE not in {*areas, node.loopback_area}
        and not node.virtual_links
    ):
        notes.changed("a loopback is in the area of its router's links", node.name)
        node.loopback_area = None
    areas |= {node.loopback_area} if node.loopback_area else set()
    areas |= {BACKBONE} if node.virtual_links else set()
    node.is_border_router = len(areas) > 1
    settle_ranges(node, areas, draft)
    node.stubs = {
        area: stub._replace(
            default_cost=within(stub.default_cost, 0, _HIGHEST_METRIC, "a cost", node.name, notes) or 0
        )
        for area, stub in node.stubs.items()
        if area in areas - {BACKBONE}
    }
    stubs = {area for area, stub in node.stubs.items() if not stub.is_nssa}
    is_in_stubs = areas and areas <= stubs and not node.other_protocols
    if is_in_stubs and (node.imports["ospf"] or node.default_offer):
        notes.left_out("external routes, which a stub area does not carry", node.name, harmless=True)
        node.imports["ospf"], node.default_offer = {}, None
        node.offers = {
            source: how for source, how in node.offers.items() if source in node.imports.get("bgp", ())
        }


def settle_offers(draft: Draft) -> None:
    notes = draft.notes
    in_ibgp = {node for session in draft.sessions if session.is_internal for node in session.sides}
    for node in draft.nodes:
        if not node.protocol:
            node.default_offer = None
        if not node.default_offer or node.default_offer.always or node.has_default_route:
            continue
        if not node.may_have_default_route:
            notes.left_out("the offer of a default route by a router that has none", node.name, harmless=True)
            node.default_offer = None
        elif node in in_ibgp:
            notes.left_out("the offer of a default route while iBGP brings one", node.name)
    _settle_floating_routes(draft)
    _settle_metrics(draft)


def _settle_floating_routes(draft: Draft) -> None:
    """A lab lets one router redistribute a floating route to a prefix."""
    offered: set[Network] = set()
    for node in (node for node in draft.nodes if "static" in node.offers):
        floating = floating_prefixes(node)
        if floating & offered:
            draft.notes.left_out("the redistribution of static routes, of which one floats", node.name)
            del node.offers["static"]
        offered |= floating


def _settle_metrics(draft: Draft) -> None:
    notes = draft.notes
    gateways = sum(node.default_offer is not None for node in draft.nodes)
    for node in (node for node in draft.nodes if "ospf" in node.protocols):
        offers = [how for source, how in node.offers.items() if source in node.imports["ospf"]]
        default = [frr_defaults.default_route(node.default_offer)] if node.default_offer else []
        # The metric of the only default route chooses nothing.
        wanted = [*offers, *(default if gateways > 1 or not offers else [])]
        if len(set(wanted)) > 1:
            notes.changed("all of a router's external routes have one metric and type", node.name)
        kind, metric = wanted[0] if wanted else External()
        node.external = External(kind, within(metric, 0, _HIGHEST_METRIC, "a metric", node.name, notes) or 0)
