"""In a lab a switch is a link of many ends. This makes one such link of each group of joined switch nodes."""

from __future__ import annotations

import networkx as nx

from router_lab.importers.draft import Draft, Link, Node
from router_lab.importers.notes import Notes


def absorb_switches(draft: Draft) -> None:
    switches = [node for node in draft.nodes if node.is_switch]
    joined: nx.utils.UnionFind[Node] = nx.utils.UnionFind(switches)
    for link in draft.links:
        joined.union(*(end.node for end in link.ends if end.node.is_switch))
    merged: dict[Node, Link] = {}
    links = []
    for link in draft.links:
        switch = next((end.node for end in link.ends if end.node.is_switch), None)
        if switch is None:
            links.append(link)
            continue
        if joined[switch] not in merged:
            links.append(merged.setdefault(joined[switch], Link([], switch.name or None, is_switch=True)))
        _join(merged[joined[switch]], link, draft.notes)
    for switch in switches:
        becomes = merged.get(joined[switch])
        if becomes and becomes.ends:
            draft.notes.changed(f"a switch is no node, but the link {becomes}", switch.name, harmless=True)
        else:
            draft.notes.left_out("a switch with no node on it", switch.name, harmless=True)
    draft.nodes = [node for node in draft.nodes if not node.is_switch]
    draft.links = [link for link in links if link.ends]


def _join(whole: Link, part: Link, notes: Notes) -> None:
    capacities = set(filter(None, [whole.capacity_mbps, part.capacity_mbps]))
    if len(capacities) > 1:
        notes.changed(
            "the links of a switch or junction all have the capacity of the slowest", whole.name or ""
        )
    if part.delay_ms:
        notes.left_out("the delay of a link to a switch", str(part))
    whole.ends += [end for end in part.ends if not end.node.is_switch]
    whole.capacity_mbps = min(capacities, default=None)
    whole.subnet = whole.subnet or part.subnet
    whole.gateway = whole.gateway or part.gateway
    whole.virtual_address = whole.virtual_address or part.virtual_address
    for end in part.ends:
        end.mtu = end.mtu or part.mtu
