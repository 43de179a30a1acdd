"""A lab has one subnet on each link, an address on each end, and no address twice."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from ipaddress import IPv4Network, IPv6Network

from router_lab.importers.draft import Draft, Link, Node
from router_lab.importers.notes import NO_ADDRESS, Notes
from router_lab.topology.addressing import is_free
from router_lab.topology.families import Address, Family, Network, family_of, host_route, label, with_length
from router_lab.topology.values import NOT_UNICAST

# With the length of the subnets that a lab assigns.
_SPARE: dict[Family, tuple[Network, int]] = {
    Family.IPV4: (IPv4Network("100.64.0.0/10"), 24),
    Family.IPV6: (IPv6Network("fd64::/48"), 64),
}


def settle_addresses(draft: Draft) -> None:
    taken = sorted(each for each in NOT_UNICAST if family_of(each) is draft.family)
    for link in draft.links:
        for end in link.ends if not (draft.is_graph or link.is_unnumbered) else ():
            if end.address is None:
                draft.notes.changed(NO_ADDRESS.format(label(draft.family)), end.node.name)
        _settle_link(link, taken, draft.notes)
    for node in draft.nodes:
        _settle_loopback(node, taken, draft)
    _keep_clear_of_routes(draft, taken)


def _keep_clear_of_routes(draft: Draft, taken: list[Network]) -> None:
    """The lab could choose for a link the very prefix to which one of its nodes has a static route."""
    routed = {route.to for node in draft.nodes for route in node.routes}
    pool, length = _SPARE[draft.family]
    blocks: Iterator[Network] = pool.subnets(new_prefix=length)
    spare = (block for block in blocks if block not in routed and _claim(block, taken))
    for link in draft.links:
        if (
            link.subnet is None
            and not link.is_unnumbered
            and any(route.to.prefixlen == length for end in link.ends for route in end.node.routes)
        ):
            link.subnet = next(spare, None)


def _settle_loopback(node: Node, taken: list[Network], draft: Draft) -> None:
    if node.loopback and (node.is_client or not _claim(host_route(node.loopback), taken)):
        if draft.as_is and not node.has_lab_settings:
            node.startup.insert(0, f"ip address replace {host_route(node.loopback)} dev lo")
        else:
            why = "is a host's" if node.is_client else "is in use or reserved"
            draft.notes.left_out(f"a loopback address that {why}", node.name)
        node.loopback = None
    if node.loopback and node.loopback_length < draft.family.bits:
        # BGP is still told the whole subnet.
        is_kept = node.hides_loopback_mask or bool(node.bgp and not node.protocol)
        is_imported = "connected" in node.imports.get("bgp", ())
        draft.notes.changed(
            f"a loopback address is a /{draft.family.bits}", node.name, harmless=is_kept and not is_imported
        )
    if node.loopback is None and not (
        node.is_client or draft.is_graph or (draft.as_is and not node.has_lab_settings)
    ):
        draft.notes.changed("a router gets a loopback address of the lab's", node.name, harmless=True)


def _claim(block: Network, taken: list[Network]) -> bool:
    if free := is_free(block, taken):
        bisect.insort(taken, block)
    return free


def hosts_of(subnet: Network) -> range:
    edge = subnet.num_addresses > 2
    return range(
        int(subnet.network_address) + edge, int(subnet.broadcast_address) + 1 - (edge and subnet.version == 4)
    )


def _settle_link(link: Link, taken: list[Network], notes: Notes) -> None:
    stated = [end.address.network for end in link.ends if end.address]
    if link.subnet is None or (stated and link.subnet not in stated):
        link.subnet = stated[0] if stated else None
    subnet = link.subnet
    if subnet is None:
        return
    too_small = subnet.num_addresses == 1 or not hosts_of(subnet)[len(link.ends) - 1 :]
    if too_small or not _claim(subnet, taken):
        why = "is too small" if too_small else "overlaps another or is reserved"
        notes.changed(f"{subnet} {why}, so the lab assigns a subnet and addresses", f"link {link}")
        link.subnet = None
        for end in link.ends:
            end.address = None
        return
    used: set[Address] = set()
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


def _take_gateway(link: Link, subnet: Network, used: set[Address]) -> None:
    """A link's only router has the address that the hosts route by, unless it is given another."""
    gateways = (r.via for end in link.ends if end.node.is_client for r in end.node.routes if r.via)
    free = next((via for via in gateways if int(via) in hosts_of(subnet) and via not in used), None)
    if free and len(routers := link.router_ends) == 1 and routers[0].address is None:
        routers[0].address = with_length(free, subnet.prefixlen)
