"""Changes what other tools allow and a lab refuses, and notes each change."""

from __future__ import annotations

import bisect
from collections import defaultdict
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import TypeVar

from router_agent.core.settings import NetworkType
from router_lab.importers.draft import BACKBONE, Draft, End, Link, Node, Notes
from router_lab.topology import names
from router_lab.topology.addressing import is_free
from router_lab.topology.schema import NOT_UNICAST

_Number = TypeVar("_Number", int, float)


def repair(draft: Draft) -> None:
    _drop_loops(draft)
    _rename(draft)
    _settle_roles(draft)
    taken = sorted(NOT_UNICAST)
    for link in draft.links:
        _settle_addresses(link, taken, draft.notes)
        _settle_routing(link, draft.notes)
    _join_areas(draft)
    draft.reference_mbps = _within(draft.reference_mbps, 0.001, 1e9, "reference", "", draft.notes)
    for node, ends in draft.ends_by_node().items():
        if node.loopback and (node.is_client or not _claim(IPv4Network(node.loopback), taken)):
            why = "is a host's" if node.is_client else "is in use or reserved"
            draft.notes.left_out(f"a loopback address that {why}", node.name)
            node.loopback = None
        if node.position and max(map(abs, node.position)) > 1e9:
            draft.notes.left_out("a position beyond any map", node.name)
            node.position = None
        node.reference_mbps = _within(node.reference_mbps, 0.001, 1e9, "reference", node.name, draft.notes)
        _settle_routes(node, ends, draft.notes)
        _settle_loopback_area(node, ends, draft.notes)


def _claim(block: IPv4Network, taken: list[IPv4Network]) -> bool:
    if free := is_free(block, taken):
        bisect.insort(taken, block)
    return free


def _within(
    value: _Number | None, lowest: _Number, highest: _Number, what: str, place: str, notes: Notes
) -> _Number | None:
    if value is None or lowest <= value <= highest:
        return value
    nearest = lowest if value < lowest else highest
    notes.changed(f"a {what} beyond the lab's limit is {nearest:g}", place)
    return nearest


def _drop_loops(draft: Draft) -> None:
    links = []
    for link in draft.links:
        firsts: dict[Node, End] = {}
        for end in link.ends:
            if firsts.setdefault(end.node, end) is not end:
                draft.notes.left_out(
                    "a node's second interface on one link, or its link to itself", end.node.name
                )
        if len(firsts) > 1 or len(link.ends) == 1:
            link.ends = list(firsts.values())
            links.append(link)
    draft.links = links


def _rename(draft: Draft) -> None:
    if (name := names.name_of_file(draft.name)) != draft.name:
        draft.notes.renamed(draft.name, name)
        draft.name = name
    named = [link for link in draft.links if link.name]
    things: list[Node | Link] = [*draft.nodes, *named]
    valid = names.valid_node_names(node.name for node in draft.nodes) + names.valid_link_names(
        map(str, named)
    )
    for thing, name in zip(things, valid, strict=True):
        if thing.name != name:
            draft.notes.renamed(thing.name or "", name)
            thing.name = name


def _settle_roles(draft: Draft) -> None:
    for node, ends in draft.ends_by_node().items():
        if node.is_client and not ends:
            draft.notes.changed("a host on no link is a router with no daemon", node.name)
            node.is_client = node.runs_daemon = False
        if any(end.port not in ("", f"eth{number}") for number, (_, end) in enumerate(ends, 1)):
            draft.notes.changed("interfaces are eth1, eth2… in the order of the links", node.name)


def _hosts(subnet: IPv4Network) -> range:
    edge = subnet.prefixlen < 31
    return range(int(subnet.network_address) + edge, int(subnet.broadcast_address) + 1 - edge)


def _settle_addresses(link: Link, taken: list[IPv4Network], notes: Notes) -> None:
    stated = [end.address.network for end in link.ends if end.address]
    if link.subnet is None or (stated and link.subnet not in stated):
        link.subnet = stated[0] if stated else None
    subnet = link.subnet
    if subnet is None:
        return
    too_small = subnet.prefixlen == 32 or len(_hosts(subnet)) < len(link.ends)
    if too_small or not _claim(subnet, taken):
        why = "is too small" if too_small else "overlaps another or is reserved"
        notes.changed(f"{subnet} {why}, so the lab assigns a subnet and addresses", f"link {link}")
        link.subnet = None
        for end in link.ends:
            end.address = None
        return
    used: set[IPv4Address] = set()
    for end in link.ends:
        if end.address is None:
            continue
        if int(end.address.ip) not in _hosts(subnet) or end.address.ip in used:
            notes.changed(
                f"{end.address} is in use or no host of {subnet}, so the lab assigns one", end.node.name
            )
            end.address = None
            continue
        if end.address.network != subnet:
            notes.changed(f"{end.address} has the mask of {subnet}", end.node.name)
        used.add(end.address.ip)
    _take_gateway(link, subnet, used)


def _take_gateway(link: Link, subnet: IPv4Network, used: set[IPv4Address]) -> None:
    """A link's only router has the address that the hosts route by, unless it is given another."""
    gateways = (via for end in link.ends if end.node.is_client for via in end.node.routes.values())
    free = next((via for via in gateways if int(via) in _hosts(subnet) and via not in used), None)
    if free and len(routers := link.router_ends) == 1 and routers[0].address is None:
        routers[0].address = IPv4Interface((int(free), subnet.prefixlen))


def _settle_routing(link: Link, notes: Notes) -> None:
    place, ends = f"link {link}", link.router_ends
    link.capacity_mbps = _within(link.capacity_mbps, 0.1, 1e6, "capacity", place, notes)
    area = link.area
    network = next((end.network for end in ends if end.network), None)
    if network is NetworkType.POINT_TO_POINT and len(ends) > 2:
        notes.changed("a point-to-point link of more than two routers is broadcast", place)
        network = None
    if len(ends) > 1 and sum(end.priority is not None and end.priority <= 0 for end in ends) > len(ends) - 1:
        notes.left_out("priorities with which no router could be the DR", place)
        for end in ends:
            end.priority = None
    for end in ends:
        if end.area not in (None, area):
            notes.changed(f"the ends of a link are in different areas; all are in {area}", place)
        if network and end.network not in (None, network):
            notes.changed(f"the ends of a link differ in network type; all are {network}", place)
        end.area, end.network = area, network
        end.cost = _within(end.cost, 1, 0xFFFF, "cost", place, notes)
        end.priority = _within(end.priority, 0, 255, "priority", place, notes)


def _is_routed(end: End) -> bool:
    return end.routed and end.node.runs_daemon and not end.node.is_client


def _join_areas(draft: Draft) -> None:
    members: dict[IPv4Address, set[Node]] = defaultdict(set)
    for link in draft.links:
        for end in filter(_is_routed, link.ends):
            members[end.area or BACKBONE].add(end.node)
    cut_off = [area for area, nodes in members.items() if nodes.isdisjoint(members.get(BACKBONE, ()))]
    if len(members) > 1 and cut_off:
        draft.notes.changed(f"area {cut_off[0]} does not touch the backbone, so the lab is one area")
        for link in draft.links:
            for end in link.ends:
                end.area = end.node.loopback_area = BACKBONE


def _settle_loopback_area(node: Node, ends: list[tuple[Link, End]], notes: Notes) -> None:
    """Keeps it only where it is not the lab's own choice, the lowest area of the router's links."""
    areas = {end.area or BACKBONE for _, end in ends if _is_routed(end)}
    if not areas or node.loopback_area in (None, min(areas)):
        node.loopback_area = None
    elif node.loopback_area not in areas and BACKBONE not in areas:
        notes.changed("a loopback is in the area of its router's links", node.name)
        node.loopback_area = None


def _settle_routes(node: Node, ends: list[tuple[Link, End]], notes: Notes) -> None:
    if not node.routes:
        return
    if not node.is_client:
        notes.left_out("a router's static routes, in favour of the routing protocol", node.name)
        node.routes.clear()
    gateways = {end.address.ip for link, _ in ends for end in link.router_ends if end.address}
    for to, via in list(node.routes.items()):
        if via not in gateways or any(to == link.subnet for link, _ in ends):
            notes.left_out(
                f"the route to {to}, which is connected or not by a neighbouring router", node.name
            )
            del node.routes[to]
