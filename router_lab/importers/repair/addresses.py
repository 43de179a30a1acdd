"""A lab has one subnet on each link, an address on each end, and no address twice."""

from __future__ import annotations

import bisect
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from router_lab.importers.draft import Draft, Link, Node
from router_lab.importers.notes import NO_ADDRESS, Notes
from router_lab.topology.addressing import is_free
from router_lab.topology.schema import NOT_UNICAST

_SPARE = IPv4Network("100.64.0.0/10")


def settle_addresses(draft: Draft) -> None:
    taken = sorted(NOT_UNICAST)
    for link in draft.links:
        for end in link.ends if not draft.is_graph else ():
            if end.address is None:
                draft.notes.changed(NO_ADDRESS, end.node.name)
        _settle_link(link, taken, draft.notes)
    for node in draft.nodes:
        _settle_loopback(node, taken, draft)
    _keep_clear_of_routes(draft, taken)


def _keep_clear_of_routes(draft: Draft, taken: list[IPv4Network]) -> None:
    """The lab could choose for a link the very prefix to which one of its nodes has a static route."""
    routed = {route.to for node in draft.nodes for route in node.routes}
    spare = (block for block in _SPARE.subnets(new_prefix=24) if block not in routed and _claim(block, taken))
    for link in draft.links:
        if link.subnet is None and any(
            route.to.prefixlen == 24 for end in link.ends for route in end.node.routes
        ):
            link.subnet = next(spare, None)


def _settle_loopback(node: Node, taken: list[IPv4Network], draft: Draft) -> None:
    if node.loopback and (node.is_client or not _claim(IPv4Network(node.loopback), taken)):
        if draft.as_is and not node.has_lab_settings:
            node.startup.insert(0, f"ip address replace {node.loopback}/32 dev lo")
        else:
            why = "is a host's" if node.is_client else "is in use or reserved"
            draft.notes.left_out(f"a loopback address that {why}", node.name)
        node.loopback = None
    if node.loopback and node.loopback_length < 32:
        # BGP is still told the whole subnet.
        is_kept = node.hides_loopback_mask or bool(node.bgp and not node.protocol)
        is_imported = "connected" in node.imports.get("bgp", ())
        draft.notes.changed("a loopback address is a /32", node.name, harmless=is_kept and not is_imported)
    if node.loopback is None and not (
        node.is_client or draft.is_graph or (draft.as_is and not node.has_lab_settings)
    ):
        draft.notes.changed("a router gets a loopback address of the lab's", node.name, harmless=True)


def _claim(block: IPv4Network, taken: list[IPv4Network]) -> bool:
    if free := is_free(block, taken):
        bisect.insort(taken, block)
    return free


def hosts_of(subnet: IPv4Network) -> range:
    edge = subnet.prefixlen < 31
    return range(int(subnet.network_address) + edge, int(subnet.broadcast_address) + 1 - edge)


def _settle_link(link: Link, taken: list[IPv4Network], notes: Notes) -> None:
    stated = [end.address.network for end in link.ends if end.address]
    if link.subnet is None or (stated and link.subnet not in stated):
        link.subnet = stated[0] if stated else None
    subnet = link.subnet
    if subnet is None:
        return
    too_small = subnet.prefixlen == 32 or len(hosts_of(subnet)) < len(link.ends)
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
        if int(end.address.ip) not in hosts_of(subnet) or end.address.ip in used:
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
    gateways = (r.via for end in link.ends if end.node.is_client for r in end.node.routes if r.via)
    free = next((via for via in gateways if int(via) in hosts_of(subnet) and via not in used), None)
    if free and len(routers := link.router_ends) == 1 and routers[0].address is None:
        routers[0].address = IPv4Interface((int(free), subnet.prefixlen))
