"""Which nodes and links a lab can have, and their sizes."""

from __future__ import annotations

from router_lab.host.spec import ETHERNET_MTU
from router_lab.importers.draft import Draft, End, Node
from router_lab.importers.repair.limits import within


def drop_loops(draft: Draft) -> None:
    links = []
    for link in draft.links:
        firsts: dict[Node, End] = {}
        for end in link.ends:
            if firsts.setdefault(end.node, end) is not end:
                what = "a node's second interface on one link, or its link to itself"
                draft.notes.left_out(what, end.node.name, harmless=draft.is_graph)
        if len(firsts) > 1 or len(link.ends) == 1:
            link.ends = list(firsts.values())
            links.append(link)
    draft.links = links


def settle_nodes(draft: Draft) -> None:
    for node, ends in draft.ends_by_node().items():
        if node.is_client and not ends:
            draft.notes.changed("a host on no link is a router with no protocol", node.name, harmless=True)
            node.is_client = False
        if node.position and max(map(abs, node.position)) > 1e9:
            draft.notes.left_out("a position beyond any map", node.name, harmless=True)
            node.position = None


def settle_links(draft: Draft) -> None:
    notes = draft.notes
    draft.reference_mbps = within(draft.reference_mbps, 0.001, 1e9, "a reference", "", notes)
    for link in draft.links:
        place = f"link {link}"
        mtus = {end.mtu or link.mtu or ETHERNET_MTU for end in link.ends}
        if len(mtus) > 1:
            notes.changed("the ends of a link differ in MTU; all have the smallest", place)
        link.mtu = within(min(mtus), 576, 0xFFFF, "an MTU", place, notes)
        link.capacity_mbps = within(link.capacity_mbps, 0.1, 1e6, "a capacity", place, notes)
        link.delay_ms = within(link.delay_ms, 0.1, 5000.0, "a delay", place, notes)
