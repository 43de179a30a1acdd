"""OSPF's virtual links, area ranges, not-so-stubby areas and plain passwords."""

from __future__ import annotations

from collections import defaultdict
from ipaddress import IPv4Address

from router_lab.importers.draft import BACKBONE, Draft, End, Link, Node, VirtualLink
from router_lab.topology.addressing import LOOPBACK_POOLS

_MOST_RANGES = 256
_LONGEST_PASSWORD = 8  # RFC 2328 §D.2

Ends = list[tuple[Link, End]]


def far_ends(routers: dict[Node, Ends], draft: Draft) -> dict[Node, list[tuple[IPv4Address, Node]]]:
    """Of the virtual links that come up among `routers`, each with the area that it crosses."""
    named = {node.router_id: node for node in routers if node.virtual_links}
    found = defaultdict(list)

    def can_cross(node: Node, area: IPv4Address) -> bool:
        is_in_it = any(link.area == area for link, _ in routers[node])
        return is_in_it and area != BACKBONE and area not in node.stubs

    for node in (node for node in routers if node.virtual_links):
        for area, router_id in dict.fromkeys(node.virtual_links):
            peer = named.get(str(router_id), node)
            answers = any(
                (each.area, str(each.router_id)) == (area, node.router_id) for each in peer.virtual_links
            )
            if peer is not node and answers and can_cross(node, area) and can_cross(peer, area):
                found[node].append((area, peer))
            else:
                draft.notes.left_out("a virtual link that no router answers for", node.name)
    return found


def name_far_ends(found: dict[Node, list[tuple[IPv4Address, Node]]], draft: Draft) -> None:
    """A virtual link names a router id. In a lab that is the loopback, so a router with none gets one now."""
    subnets = [link.subnet for link in draft.links if link.subnet]
    taken = {node.loopback for node in draft.nodes}
    hosts = (host for pool in LOOPBACK_POOLS for host in pool.hosts())
    free = (host for host in hosts if host not in taken and not any(host in each for each in subnets))
    ids = {node: node.loopback if isinstance(node.loopback, IPv4Address) else next(free) for node in found}
    for node in draft.nodes:
        node.virtual_links = [VirtualLink(area, ids[peer]) for area, peer in found.get(node, ())]
        node.lab_router_id = ids.get(node)


def settle_ranges(node: Node, areas: set[IPv4Address], draft: Draft) -> None:
    """They do nothing but on a border router."""
    node.ranges = {
        area: each for area, each in node.ranges.items() if area in areas and node.is_border_router
    }
    for area, stated in node.ranges.items():
        node.ranges[area] = [each for each in dict.fromkeys(stated) if each.prefixlen][: _MOST_RANGES // 2]
        for prefix in sorted(set(stated).difference(node.ranges[area]))[:1]:
            draft.notes.left_out(f"the area range {prefix}", node.name)


def note_nssas(routers: dict[Node, Ends], draft: Draft) -> None:
    """Where a lab's routers, which follow RFC 3101, may give other routes than the source's."""
    costs: dict[IPv4Address, set[int]] = defaultdict(set)
    for node, ends in routers.items():
        for area, stub in ((area, stub) for area, stub in node.stubs.items() if stub.is_nssa):
            inside = [link for link, end in ends if link.area == area]
            if node.is_border_router:
                costs[area].add(stub.default_cost)
            if node.is_border_router and not stub.has_default:
                draft.notes.changed("a border router gives an NSSA a default route", node.name)
            if len(costs[area]) > 1 or (node.default_offer and not node.is_border_router):
                draft.notes.changed(
                    "the default route of an NSSA's border router is an external one", node.name
                )
            has_no_address = not node.loopback and all(link.is_unnumbered for link in inside)
            if node.imports.get("ospf") and (
                sum(len(link.router_ends) > 1 for link in inside) > 1 or has_no_address
            ):
                draft.notes.changed("an NSSA's routes may have another forwarding address", node.name)


def settle_password(routers: dict[Node, Ends], draft: Draft) -> None:
    """A lab's router has one key for all of its interfaces and protocols."""
    stated = {end.password for ends in routers.values() for link, end in ends if _has_neighbours(link, end)}
    password = stated.pop() if len(stated) == 1 else None
    if (
        password
        and len(password.encode()) <= _LONGEST_PASSWORD
        and not any(n.other_protocols for n in routers)
    ):
        for node in routers:
            node.password = password


def _has_neighbours(link: Link, end: End) -> bool:
    return end.speaks and any(other.speaks for other in link.ends if other is not end)
