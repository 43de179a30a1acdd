"""Gives both families' drafts the same settings, and notes where the source's differ. IPv4's prevail."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from ipaddress import IPv4Address

from router_agent.core.settings import NetworkType
from router_lab.importers import policy
from router_lab.importers.draft import (
    BACKBONE,
    Bgp,
    DefaultOffer,
    Draft,
    End,
    Link,
    Neighbor,
    Node,
    Planned,
    twin_ends,
    twin_links,
    twins,
)
from router_lab.importers.notes import Notes
from router_lab.importers.repair.routes import floating_prefixes

_OF_AN_END = "routed", "protocol", "passive", "cost", "area", "priority", "network"


def _differs(notes: Notes, what: str, place: str) -> None:
    notes.changed(f"IPv4 and IPv6 get the same {what}, unlike in the source", place)


def agree_on_igps(ipv4: Draft, ipv6: Draft) -> None:
    for links in twin_links([ipv4, ipv6]):
        for ends in twin_ends(links):
            for end in ends:
                end.protocol, end.routed = end.igp, end.is_routed
        for one, other in twin_ends(links):
            _agree_on_end(one, other, links[0], ipv4.notes)
    for one_node, other_node in twins([ipv4, ipv6]):
        _agree_on_router(one_node, other_node, ipv4.notes)


def _agree_on_end(one: End, other: End, link: Link, notes: Notes) -> None:
    name = one.node.name
    igps = tuple(end.protocol if end.routed else None for end in (one, other))
    if igps[0] != igps[1]:
        if igps != ("rip", None):  # which carries only IPv4, in a lab too
            _differs(notes, "protocol on an interface", name)
        model, copy = (one, other) if one.routed else (other, one)
        for key in _OF_AN_END:
            setattr(copy, key, getattr(model, key))
        return
    multipoint = NetworkType.POINT_TO_MULTIPOINT
    compared = {
        "cost on an interface": one.cost == other.cost,
        "area on an interface": one.area == other.area,
        "passive interfaces": one.passive == other.passive or len(link.router_ends) < 2,
        "network type": (one.network is multipoint) == (other.network is multipoint),
    }
    for what in (what for what, is_same in compared.items() if one.routed and not is_same):
        _differs(notes, what, name)
    other.cost, other.area, other.passive = one.cost, one.area, one.passive


def _agree_on_router(one: Node, other: Node, notes: Notes) -> None:
    def at_the_loopback(node: Node) -> tuple[str, IPv4Address] | None:
        carries_both = node.loopback_routed and node.protocol and node.protocol != "rip"
        return (node.protocol or "", node.loopback_area or BACKBONE) if carries_both else None

    if one.loopback and other.loopback and at_the_loopback(one) != at_the_loopback(other):
        _differs(notes, "protocol and area on a loopback", one.name)
    if "ospf" in one.protocols and "ospf" in other.protocols:
        kinds = [
            {area: stub._replace(default_cost=0, has_default=True) for area, stub in node.stubs.items()}
            for node in (one, other)
        ]
        if kinds[0] != kinds[1]:
            _differs(notes, "kinds of area", one.name)
        if one.virtual_links:
            _differs(notes, "virtual links", one.name)
    # The loopback's settings are those of a family that has one.
    is_first = one.protocol and (one.loopback or not (other.loopback and other.protocol))
    first, second = (one, other) if is_first else (other, one)
    protocols = list(dict.fromkeys([*first.protocols, *second.protocols]))
    stubs = other.stubs | one.stubs
    for node in (one, other):
        node.protocols = protocols
        node.loopback_routed, node.loopback_area = first.loopback_routed, first.loopback_area
        node.stubs = {
            area: stub._replace(has_default=node.stubs.get(area, stub).has_default)
            for area, stub in stubs.items()
        }
        node.isis = first.isis or second.isis
    other.virtual_links = list(one.virtual_links)
    other.router_id = one.router_id if one.virtual_links else other.router_id


def agree_on_offers(ipv4: Draft, ipv6: Draft) -> None:
    """And on all else that `repair` has chosen for each family by itself. IPv4's draft gets the result."""
    notes = ipv4.notes
    default_costs: dict[IPv4Address, set[int]] = defaultdict(set)
    for one, other in twins([ipv4, ipv6]):
        _agree_on_redistribution(one, other, notes)
        one.startup += [line for line in other.startup if not line.startswith("#")]
        if one.bgp and other.bgp:
            one.bgp.is_reflector = other.bgp.is_reflector = one.bgp.is_reflector or other.bgp.is_reflector
        if other.loopback and not one.loopback:
            one.loopback_area, one.loopback_routed = other.loopback_area, other.loopback_routed
        if one.is_border_router != other.is_border_router:
            _differs(notes, "border routers", one.name)
        for area, stub in one.stubs.items() if one.is_border_router else ():
            default_costs[area].add(stub.default_cost)
    for area in (area for area, costs in default_costs.items() if len(costs) > 1):
        _differs(notes, "costs of an area's default routes", f"area {area}")
    for link, twin in twin_links([ipv4, ipv6]):
        link.has_ibgp |= twin.has_ibgp
        if twin.gateway == "vrrp" and link.gateway != "vrrp":
            link.gateway = "vrrp"
            for end, model in twin_ends([link, twin]):
                end.vrrp_priority = model.vrrp_priority
        link.gateway = link.gateway or twin.gateway


def _agree_on_redistribution(one: Node, other: Node, notes: Notes) -> None:
    has_an_igp = bool(set(one.protocols) - {"rip"})  # that carries both
    externals = [node.external for node in (one, other) if node.default_offer or node.imports.get("ospf")]
    if len(set(externals)) > 1:
        _differs(notes, "metric and type of external routes", one.name)
    offers = other.offers | one.offers
    for node in (one, other):
        for source in offers.keys() - node.offers.keys():
            has_none = source == "static" and not any(route.to.prefixlen for route in node.routes)
            # With no IGP, a rule keeps these out of BGP.
            is_held_back = source in ("connected", "static") and not (
                has_an_igp or (node is one and one.protocol)
            )
            if not (has_none or is_held_back or (source == "rip" and node is other)):
                _differs(notes, "redistribution", one.name)
            if source == "static" and floating_prefixes(node):  # which a lab may refuse to redistribute
                notes.left_out("the redistribution of static routes, of which one floats", node.name)
                del offers[source]
    offer = one.default_offer or other.default_offer
    if offer and has_an_igp and not all(_offers_as(node, offer) for node in (one, other)):
        _differs(notes, "offer of a default route", one.name)
    for node in (one, other):
        node.offers, node.default_offer = dict(offers), offer
        node.external = externals[0] if externals else node.external


def _offers_as(node: Node, offer: DefaultOffer) -> bool:
    if node.default_offer:
        return node.default_offer.always == offer.always
    return not (offer.always or node.may_have_default_route)


def agree_on_bgp(ipv4: Draft, ipv6: Draft) -> None:
    """IPv4's draft gets the sessions and prefixes of both."""
    nodes = {node.name: node for node in ipv4.nodes}
    for (node, one), (_, other) in zip(ipv4.speakers(), ipv6.speakers(), strict=True):
        if one.sessions() and other.sessions() and one.multipath != other.multipath:
            _differs(ipv4.notes, "number of BGP paths", node.name)
        if not one.sessions():
            one.multipath, one.timers = other.multipath, other.timers
        one.networks += other.networks
        one.announce += other.announce
        one.aggregates |= other.aggregates
        one.has_usual_networks &= other.has_usual_networks
        _agree_on_sessions(node, one, other, nodes, ipv4.notes)


def _agree_on_sessions(node: Node, one: Bgp, other: Bgp, nodes: dict[str, Node], notes: Notes) -> None:
    """A topology has one entry for a neighbour's two sessions."""
    ipv4, ipv6 = (
        {(each.peer.name, each.link): each.neighbor for each in bgp.planned} for bgp in (one, other)
    )
    one.planned = [
        Planned(nodes[key[0]], key[1], _for_both(ipv4.get(key), ipv6.get(key), node, notes))
        for key in ipv4 | ipv6
    ]


def _for_both(one: Neighbor | None, other: Neighbor | None, node: Node, notes: Notes) -> Neighbor | None:
    """A session that the source lacks in one family passes nothing of it."""
    if not (model := one or other):
        return None
    silent = replace(model, import_=policy.REJECT_ALL, export=policy.REJECT_ALL)
    one, other = one or silent, other or silent
    for key in ("next_hop_self", "default_originate", "max_prefixes"):
        if getattr(one, key) != getattr(other, key):
            _differs(notes, f'"{key}" for a BGP neighbour', node.name)
    if model.max_prefixes and model.end and model.end.is_unnumbered:
        notes.changed("BGP: one limit counts the prefixes of both families", node.name)
    try:
        import_ = policy.for_both(one.import_, other.import_)
        export = policy.for_both(one.export, other.export)
    except policy.Inexpressible as error:
        notes.left_out(f"BGP: {error}", node.name)
        return model
    return replace(model, import_=import_, export=export)
