"""A router's shortest-path tree, as parts of the drawing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from router_lab.topology import Interface, Link, Node, Plan


def tree_on_drawing(plan: Plan, branches: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """From the rows of the agent's `spf`: each node's cost, and the link ends that the tree runs through."""
    known: dict[str, Node | Link] = {str(link.subnet): link for link in plan.links.values()}
    for node in plan.nodes.values():
        addresses = [str(own.address.ip) for own in node.interfaces]
        known |= dict.fromkeys([node.name, str(node.address), f"{node.address}/32", *addresses], node)
    places = {(b["area"], b["id"]): known.get(b["id"]) or known.get(b["name"]) for b in branches}
    costs: dict[str, int] = {}
    ends: list[Interface] = []
    for branch in branches:
        place = places[branch["area"], branch["id"]]
        if isinstance(place, Node) and branch["kind"] == "destination":  # RIP's metric for its loopback
            costs[place.name] = branch["cost"]
        elif isinstance(place, Node):
            costs[place.name] = min(branch["cost"], costs.get(place.name, branch["cost"]))
        for parent in branch["parents"] if branch["kind"] != "destination" else ():
            ends += _ends_between(plan, places[branch["area"], parent], place)
    return {"costs": costs, "ends": [[end.node, end.name] for end in dict.fromkeys(ends)]}


def _ends_between(plan: Plan, parent: Node | Link | None, child: Node | Link | None) -> Iterator[Interface]:
    match parent, child:
        case (Node() as node, Link() as link) | (Link() as link, Node() as node):
            yield from (end for end in link.ends if end.node == node.name)
        case Node() as one, Node() as other:
            pairs = [(own, far) for own in one.interfaces for far in other.interfaces if own.link == far.link]
            least = min((one.cost_of(own.name) or 0 for own, _ in pairs), default=0)
            yield from (end for pair in pairs if (one.cost_of(pair[0].name) or 0) == least for end in pair)
