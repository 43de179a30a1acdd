"""A router's shortest-path tree, as text and as parts of the drawing. Both give a router the same cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from router_agent.control.display import render
from router_agent.core.settings import RoutingProtocol, SessionProtocol
from router_lab.topology import Interface, Link, Node, Plan
from router_lab.topology.families import host_route

Branch: TypeAlias = Mapping[str, Any]  # a row of the agent's `spf`
Place: TypeAlias = Node | Link | None
_RIP_COSTS = "Each other router's cost is the metric of the route to its loopback."


def tree_of(plan: Plan, reply: Mapping[str, Any]) -> dict[str, Any]:
    """From the agent's reply to `spf`: its text, each node's cost, and the link ends that it runs through."""
    known: dict[str, Place] = {str(link.subnet): link for link in plan.links.values() if link.subnet}
    for node in plan.nodes.values():
        addresses = [str(own.address.ip) for own in node.interfaces]
        known |= dict.fromkeys(
            [node.name, str(node.router_id), str(node.address), str(host_route(node.address)), *addresses],
            node,
        )

    def place_of(branch: Branch) -> Place:
        return known.get(branch["id"]) or known.get(branch["name"])

    trees: dict[str, list[Branch]] = {}
    for branch in reply["data"] or ():
        trees.setdefault(branch["protocol"], []).append(branch)
    trees.pop(SessionProtocol.BGP, None)  # its paths have no costs
    shown, ends = list[Branch](), list[Interface]()
    for protocol, branches in trees.items():
        rows, used = (_by_next_hop if protocol == RoutingProtocol.RIP else _by_link)(plan, branches, place_of)
        shown += rows
        ends += used
    costs: dict[str, int] = {}
    for branch in shown:
        if isinstance(place := place_of(branch), Node) and isinstance(branch["cost"], int):
            costs[place.name] = min(branch["cost"], costs.get(place.name, branch["cost"]))  # of its areas
    return {
        "text": render("spf", {**reply, "data": shown, "note": ""}),
        "note": f"{reply['note']} {_RIP_COSTS}" if RoutingProtocol.RIP in trees else reply.get("note"),
        "costs": costs,
        "ends": [[end.node, end.name] for end in dict.fromkeys(ends)],
    }


def _by_link(
    plan: Plan, branches: Sequence[Branch], place_of: Callable[[Branch], Place]
) -> tuple[list[Branch], list[Interface]]:
    """A link-state tree. Routers that tell no name get the plan's."""
    places = {(branch["area"], branch["id"]): place_of(branch) for branch in branches}
    shown: list[Branch] = []
    ends: list[Interface] = []
    for branch in branches:
        place = place_of(branch)
        is_nameless = isinstance(place, Node) and branch["name"] == branch["id"]
        shown.append({**branch, "name": place.name} if place and is_nameless else branch)
        for parent in branch["parents"]:
            ends += _ends_between(places[branch["area"], parent], place)
    return shown, ends


def _by_next_hop(
    plan: Plan, branches: Sequence[Branch], place_of: Callable[[Branch], Place]
) -> tuple[list[Branch], list[Interface]]:
    """RIP's tree: destinations under their next hops. The cost of a next hop's link is no cost of that
    router, which a route may reach by another link, so it is left out."""
    root, *rest = branches
    owners = {str(end.address.ip): end for link in plan.links.values() for end in link.ends}
    in_use = {parent for branch in rest for parent in branch["parents"]}
    shown, ends = [root], list[Interface]()
    for branch in rest:
        place = place_of(branch)
        name = place.name if isinstance(place, Node) else branch["name"]
        if branch["kind"] == "destination":
            shown.append({**branch, "name": f"{branch['id']} ({name})"} if name != branch["id"] else branch)
        elif branch["id"] in in_use:
            far = owners.get(branch["id"])
            shown.append({**branch, "name": f"via {name}" + (f" on {far.link}" if far else ""), "cost": " "})
            ends += [*_ends_between(place_of(root), plan.links[far.link]), far] if far else []
    return shown, ends


def _ends_between(parent: Place, child: Place) -> Iterator[Interface]:
    match parent, child:
        case (Node() as node, Link() as link) | (Link() as link, Node() as node):
            yield from (end for end in link.ends if end.node == node.name)
        case Node() as one, Node() as other:
            pairs = [(own, far) for own in one.interfaces for far in other.interfaces if own.link == far.link]
            least = min((one.cost_of(own.name) or 0 for own, _ in pairs), default=0)
            yield from (end for pair in pairs if (one.cost_of(pair[0].name) or 0) == least for end in pair)
