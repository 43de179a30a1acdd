"""Which families a lab has, and which of its links are unnumbered."""

from __future__ import annotations

from collections.abc import Sequence

from router_agent.core.settings import NetworkType
from router_lab.importers.draft import Draft, End, Link, Node, twin_links, twins
from router_lab.importers.linux.machine import USUAL_METRIC
from router_lab.importers.notes import NO_ADDRESS
from router_lab.importers.repair.names import is_interface_name
from router_lab.topology.families import Address, Family, label


def choose_families(drafts: Sequence[Draft]) -> list[Draft]:
    """Gives those of `drafts` that the topology's keys are to say. The first of `drafts` is IPv4's."""
    ipv4 = drafts[0]
    for draft in drafts[1:]:
        ipv4.notes.extend(draft.notes)
        draft.notes = ipv4.notes
    for nodes in twins(drafts):
        _share_identity(*nodes)
    for link in ipv4.links:
        _note_advertisements(link, ipv4)
        for end in filter(_borrows_the_loopback, link.ends):
            end.address, end.is_unnumbered = None, True
    _note_link_local_peers(drafts[-1])
    in_use = [draft for draft in drafts if _is_in_use(draft)] or [ipv4]
    for draft in in_use:
        draft.notes.extend(draft.if_in_use)
    chosen = in_use[:1] if in_use[1:] and _needs_commands(*in_use) else in_use
    for draft in (draft for draft in drafts if all(draft is not each for each in chosen)):
        _leave_to_commands(draft, chosen[0])
    for links in twin_links(chosen):
        _settle_unnumbered(links, chosen)
    families = {draft.family for draft in chosen}
    if Family.IPV6 not in families and any(map(_has_unnumbered_bgp, ipv4.links)):
        what = "the lab has IPv6 too, with addresses of its own, since unnumbered BGP runs over that"
        ipv4.notes.changed(what, harmless=True)
        families.add(Family.IPV6)
        ipv4.borrows_ipv6 = True
    for draft in chosen:
        draft.lab_families = tuple(sorted(families))
    return chosen


def _share_identity(ipv4: Node, *others: Node) -> None:
    """A router id is an IPv4 address, in any family."""
    for node in others:
        node.is_client = ipv4.is_client
        if node.bgp and ipv4.bgp:
            node.bgp.router_id, node.bgp.cluster_id = ipv4.bgp.router_id, ipv4.bgp.cluster_id


def _note_advertisements(link: Link, draft: Draft) -> None:
    for end in link.ends:
        if end.advertises_router and len(link.router_ends) < len(link.ends):
            draft.notes.left_out("IPv6: what hosts take from router advertisements", end.node.name)


def _link_locals(draft: Draft) -> set[Address]:
    return {address for link in draft.links for end in link.ends for address in end.link_locals}


def _note_link_local_peers(draft: Draft) -> None:
    stated = _link_locals(draft)
    for node in (node for node in draft.nodes if not stated.issuperset(node.link_local_peers)):
        draft.notes.changed("a configuration names a link-local address that no node has", node.name)


def _borrows_the_loopback(end: End) -> bool:
    return bool(end.address and end.address.ip == end.node.loopback and end.address.network.prefixlen == 32)


def _is_in_use(draft: Draft) -> bool:
    """An IPv4 loopback with no link to lead to it is only a router id."""
    ends = [end for link in draft.links for end in link.ends]
    if any(end.address for end in ends) or any(node.routes for node in draft.nodes):
        return True
    is_joined = draft.family is Family.IPV6 or any(end.is_unnumbered for end in ends)
    return is_joined and any(map(_has_a_prefix, draft.nodes))


def _has_a_prefix(node: Node) -> bool:
    bgp = node.bgp
    in_bgp = bgp and (bgp.networks or bgp.announce or any(each.default_originate for each in bgp.neighbors))
    return bool(node.loopback or node.default_offer or in_bgp)


def _needs_commands(ipv4: Draft, ipv6: Draft) -> bool:
    """Under --as-is, commands can give IPv6 to only some of the interfaces, which `families` cannot."""
    ends = [
        pair for one, other in twin_links([ipv4, ipv6]) for pair in zip(one.ends, other.ends, strict=True)
    ]
    return (
        ipv4.as_is
        and not any(node.has_lab_settings for node in (*ipv4.nodes, *ipv6.nodes))
        and not any(one.is_unnumbered for one, _ in ends)
        and not all(other.address for _, other in ends)
    )


def _leave_to_commands(draft: Draft, chosen: Draft) -> None:
    """`draft` is of a family that the topology does not name."""
    link_locals = _link_locals(draft)
    for (node, ends), twin in zip(draft.ends_by_node().items(), chosen.nodes, strict=True):
        if not draft.as_is or twin.has_lab_settings:
            if node.loopback:
                what = f"an {label(draft.family)} loopback, to which no link leads"
                draft.notes.left_out(what, node.name, harmless=True)
            continue
        commands = [f"ip address replace {node.loopback} dev lo"] if node.loopback else []
        for _, end in ends:
            if end.address and is_interface_name(end.port):
                commands.append(f"ip address replace {end.address} dev {end.port}")
            elif end.address:
                draft.notes.left_out(f"{end.address}, whose interface gets another name", node.name)
        commands += [line for line in node.startup if not line.startswith("#")]
        hops: dict[str, list[str]] = {}
        for to, via, rank, out in node.routes:
            metric = USUAL_METRIC[draft.family] + rank - 1
            if out and not (via in link_locals and is_interface_name(out.port)):
                draft.notes.left_out(f"the route to {to}, whose next hop is no neighbour", node.name)
            elif via:
                hops.setdefault(f"{to} metric {metric}", []).append(
                    f"via {via}" + (f" dev {out.port}" if out else "")
                )
            else:
                hops[f"blackhole {to} metric {metric}"] = []
        commands += [" nexthop ".join([f"ip route replace {route}", *each]) for route, each in hops.items()]
        twin.startup += commands


def _settle_unnumbered(links: Sequence[Link], drafts: Sequence[Draft]) -> None:
    """A lab's link is so in all of its families, or in none."""
    ends = [end for link in links for end in link.ends]
    is_wanted = any(all(end.is_unnumbered for end in link.ends) for link in links)
    is_possible = len(links[0].ends) == len(links[0].router_ends) == 2 and not any(
        end.address or end.igp not in (None, "ospf") or end.vrrp_priority for end in ends
    )
    # OSPFv2 finds no neighbour on a broadcast network with no subnet.
    is_possible &= not any(
        end.speaks and end.network not in (None, NetworkType.POINT_TO_POINT)
        for link, draft in zip(links, drafts, strict=True)
        for end in link.ends
        if draft.family is Family.IPV4
    )
    for link, draft in zip(links, drafts, strict=True) if is_wanted and is_possible else ():
        link.is_unnumbered, link.is_switch, link.subnet = True, False, None
        for end in link.ends:
            if not end.is_unnumbered:
                draft.notes.changed(NO_ADDRESS.format(label(draft.family)), end.node.name)


def _has_unnumbered_bgp(link: Link) -> bool:
    if not (link.is_unnumbered and link.autonomous_systems[1:]):
        return False
    is_named = any(each.end is end for end in link.ends if end.node.bgp for each in end.node.bgp.neighbors)
    return is_named or not all(end.igp for end in link.ends)
