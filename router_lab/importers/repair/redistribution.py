"""A source says what each protocol imports. A lab's router has one list, for all of its protocols."""

from __future__ import annotations

from collections import defaultdict

from router_lab.importers.draft import PROTOCOLS, Draft, External, Node
from router_lab.importers.notes import Notes
from router_lab.importers.repair.routes import floating_prefixes

_OWN = ("connected", "static")  # `bgp` has other ways to say these for BGP alone


def settle_redistribution(draft: Draft) -> None:
    for node in draft.nodes:
        running = [*node.protocols, *["bgp"] * bool(node.bgp)]
        node.imports = {
            target: {
                source: how
                for source, how in node.imports.get(target, {}).items()
                if source in (*_OWN, *running) and source != target
            }
            for target in running
        }
        _drop_floating_routes(node, draft.notes)
        _make_one_list(node, draft.notes)
    _note_loops(draft)


def _drop_floating_routes(node: Node, notes: Notes) -> None:
    """A lab redistributes them only on a router that runs OSPF alone."""
    for sources in node.imports.values() if list(node.imports) != ["ospf"] else ():
        if "static" in sources and floating_prefixes(node):
            del sources["static"]
            notes.left_out("the redistribution of static routes, of which one floats", node.name)


def _make_one_list(node: Node, notes: Notes) -> None:
    for target, sources in node.imports.items():
        for source, how in sources.items():
            if target != "bgp" or source not in _OWN or not node.protocol:
                # Only OSPF has metrics of its own for them.
                node.offers[source] = how if target == "ospf" else node.offers.get(source, External())
    for target, sources in node.imports.items():
        for source in sorted(node.offers.keys() - sources.keys() - {target}):
            if target != "bgp" or source not in _OWN:
                notes.changed(f"{source} routes are redistributed into {target} too", node.name)
        for source in sources.keys() & PROTOCOLS if target != "bgp" and "connected" not in sources else ():
            notes.changed(
                f"{target} also gets the subnets of the router's own {source} interfaces", node.name
            )
    if node.default_offer and node.other_protocols:
        notes.changed("a default route is offered in all of a router's IGPs", node.name)


def _note_loops(draft: Draft) -> None:
    """Where a route can pass between two protocols at one router and back at another, a lab's tags decide."""
    domains = draft.domains(*PROTOCOLS)
    members: dict[Node, list[Node]] = defaultdict(list)
    for node in draft.nodes:
        members[domains[node]].append(node)
    for nodes in members.values():
        borders, speakers = sum(bool(n.other_protocols) for n in nodes), sum(bool(n.bgp) for n in nodes)
        for node in nodes:
            between_igps = any(
                sources.keys() & PROTOCOLS for sources in map(node.imports.get, node.protocols) if sources
            )
            into_bgp = node.imports.get("bgp", {}).keys() & PROTOCOLS
            # Of two BGP routers, each reaches by the IGP the same exit as by iBGP.
            if (
                (between_igps and borders > 1)
                or (into_bgp and speakers > 1)
                or ("bgp" in node.offers and speakers > 2)
            ):
                what = "redistributed routes carry tags and no metric, so other routers may be chosen"
                draft.notes.changed(what, node.name)
