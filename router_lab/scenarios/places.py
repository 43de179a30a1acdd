"""Finds in a plan the nodes and interfaces that a scenario names, and puts them in words."""

from __future__ import annotations

from collections.abc import Iterable

from router_agent.config.problems import did_you_mean
from router_lab.scenarios.faults import Ends, Paths, paths_between
from router_lab.scenarios.schema import DropSpec, PlaceSpec
from router_lab.topology import Interface, Link, Node, Plan


class NotInPlan(Exception):
    """The scenario does not fit the topology. `key` is the one to blame, where that is clear."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def find_node(plan: Plan, name: str, key: str = "node") -> Node:
    if name not in plan.nodes:
        raise NotInPlan(f'the lab has no node "{name[:60]}".{did_you_mean(name, plan.nodes)}', key)
    return plan.nodes[name]


def find_ends(plan: Plan, place: PlaceSpec) -> Ends:
    link = _find_link(plan, place)
    return frozenset([_end_of(plan, link, place.node, "node")] if place.node else link.ends)


def find_paths(plan: Plan, place: DropSpec) -> tuple[Paths, str]:
    """Both ways for a link or an end, one way with `from` or `to`."""
    link = _find_link(plan, place)
    if not (place.sender or place.receiver):
        ends = find_ends(plan, place)
        paths, words = (
            paths_between(ends, link.ends) | paths_between(link.ends, [*ends]),
            in_words(plan, ends),
        )
    elif place.node:
        raise NotInPlan('"node" means both ways, "from" and "to" mean one way. Use one or the other.', "node")
    else:
        senders = [_end_of(plan, link, place.sender, "from")] if place.sender else link.ends
        receivers = [_end_of(plan, link, place.receiver, "to")] if place.receiver else link.ends
        paths = paths_between(senders, receivers)
        ways = (place.sender and f"from {place.sender}", place.receiver and f"to {place.receiver}")
        words = " ".join([link.name, *filter(None, ways)])
    if not paths:
        raise NotInPlan(f"no frame crosses {words}: that takes two nodes.")
    return paths, words


def paths_out_of(plan: Plan, names: Iterable[str]) -> Paths:
    """Every way between these nodes and the others."""
    inside = {find_node(plan, name, "").name for name in names}
    paths = frozenset(
        (one, other)
        for link in plan.links.values()
        for one, other in paths_between(link.ends, link.ends)
        if (one.node in inside) != (other.node in inside)
    )
    if not paths:
        raise NotInPlan("no link joins these nodes to any other, so there is nothing to partition.")
    return paths


def in_words(plan: Plan, ends: Ends) -> str:
    """One whole link by its name, and else each end, as "R2 eth1 (west)"."""
    link = plan.links[next(iter(ends)).link]
    if ends == frozenset(link.ends):
        return link.name
    return ", ".join(sorted(f"{end} ({end.link})" for end in ends))


def _find_link(plan: Plan, place: PlaceSpec) -> Link:
    name = place.link
    if place.interface:
        if not place.node:
            raise NotInPlan('"interface" needs a "node".', "interface")
        links = {own.name: own.link for own in find_node(plan, place.node).interfaces}
        if place.interface not in links:
            message = f'"{place.node}" has no interface "{place.interface[:60]}". It has: {", ".join(links)}.'
            raise NotInPlan(message, "interface")
        name = links[place.interface]
        if place.link not in (None, name):
            raise NotInPlan(
                f'{place.node} {place.interface} is on link "{name}", not "{place.link}".', "link"
            )
    if name is None:
        raise NotInPlan('say where: give a "link", or a "node" with its "link" or "interface".')
    if name not in plan.links:
        hint = " That is a node: write {node: NAME, link: LINK}." if name in plan.nodes else ""
        hint = hint or did_you_mean(name, plan.links)
        raise NotInPlan(f'the lab has no link "{name[:100]}".{hint}', "link")
    return plan.links[name]


def _end_of(plan: Plan, link: Link, name: str, key: str) -> Interface:
    node = find_node(plan, name, key)
    for own in node.interfaces:
        if own.link == link.name:
            return own
    links = ", ".join(own.link for own in node.interfaces)
    raise NotInPlan(f'"{name}" is not on link "{link.name}". Its links are: {links}.', key)
