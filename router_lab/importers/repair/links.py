"""Which nodes and links a lab can have, and their sizes."""

from __future__ import annotations

from router_lab.host.spec import ETHERNET_MTU, LEAST_IPV6_MTU
from router_lab.importers.draft import Draft, End, Node
from router_lab.importers.repair.limits import within
from router_lab.topology.families import Family
from router_lab.topology.machine_keys import LEAST_LINK_MTU

_MOST_STARTUP_LINES = 1000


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


def settle_startup(draft: Draft) -> None:
    for node in (node for node in draft.nodes if len(node.startup) > _MOST_STARTUP_LINES):
        draft.notes.left_out(f"the start-up commands after the first {_MOST_STARTUP_LINES}", node.name)
        del node.startup[_MOST_STARTUP_LINES:]


def settle_links(draft: Draft) -> None:
    notes, least_mtu = draft.notes, LEAST_IPV6_MTU if Family.IPV6 in draft.lab_families else LEAST_LINK_MTU
    draft.reference_mbps = within(draft.reference_mbps, 0.001, 1e9, "a reference", "", notes)
    for link in draft.links:
        place = f"link {link}"
        mtus = {end.mtu or link.mtu or ETHERNET_MTU for end in link.ends}
        if len(mtus) > 1:
            notes.changed("the ends of a link differ in MTU; all have the smallest", place)
        link.mtu = within(min(mtus), least_mtu, 0xFFFF, "an MTU", place, notes)
        link.capacity_mbps = within(link.capacity_mbps, 0.1, 1e6, "a capacity", place, notes)
        link.delay_ms = within(link.delay_ms, 0.1, 5000.0, "a delay", place, notes)
