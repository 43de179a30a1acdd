"""In a lab a switch is a link of many ends. This makes one such link of each group of joined switch nodes."""

from __future__ import annotations

import networkx as nx

from router_lab.importers.draft import Draft, Link, Node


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
            links.append(
                merged.setdefault(joined[switch], Link([], switch.name, link.subnet, is_switch=True))
            )
        whole = merged[joined[switch]]
        whole.ends += [end for end in link.ends if not end.node.is_switch]
        whole.capacity_mbps = min(filter(None, [whole.capacity_mbps, link.capacity_mbps]), default=None)
    for switch in switches:
        becomes = merged.get(joined[switch])
        if becomes and becomes.ends:
            draft.notes.changed(f"a switch is no node, but the link {becomes}", switch.name)
        else:
            draft.notes.left_out("a switch with no node on it", switch.name)
    draft.nodes = [node for node in draft.nodes if not node.is_switch]
    draft.links = [link for link in links if link.ends]
