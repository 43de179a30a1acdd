"""How a scenario names nodes, interfaces and directions, and where those are in a plan."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field

from router_agent.config.problems import did_you_mean
from router_lab.files.validation import Section
from router_lab.topology import Interface, Link, Node, Plan
from router_lab.topology.families import Family, label
from router_lab.topology.plan import by_any_name
from router_lab.topology.values import listed

Ends: TypeAlias = frozenset[Interface]
Paths: TypeAlias = frozenset[tuple[Interface, Interface]]
"""The ways across links that frames take: each from a sending end to a receiving one."""


Names = Annotated[tuple[str, ...], BeforeValidator(listed, str | list[str]), Field(min_length=1)]


class PlaceSpec(Section):
    """A whole link, or with `node` one end of it."""

    link: str | None = None
    node: str | None = None
    interface: str | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"link": value} if isinstance(value, str) else value


class DropSpec(PlaceSpec):
    sender: str | None = Field(None, alias="from")
    receiver: str | None = Field(None, alias="to")


class NodeSpec(Section):
    node: str

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"node": value} if isinstance(value, str) else value


class NotInPlan(Exception):
    """The scenario does not fit the topology. `key` is the one to blame, where that is clear."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def find_node(plan: Plan, name: str, key: str = "node") -> Node:
    if name not in plan.nodes:
        raise NotInPlan(f'the lab has no node "{name[:60]}".{did_you_mean(name, plan.nodes)}', key)
    return plan.nodes[name]


def require_family(plan: Plan, family: Family, key: str) -> None:
    if family not in plan.families:
        raise NotInPlan(f'the lab has no {label(family)}. Add "{family}" to the topology\'s "families".', key)


def find_ends(plan: Plan, place: PlaceSpec) -> tuple[Ends, str]:
    """The ends, and their description: a whole link by its name, and one end as "R2 eth1 (west)"."""
    link = _find_link(plan, place)
    ends = (_end_of(plan, link, place.node, "node"),) if place.node else link.ends
    return frozenset(ends), link.name if ends == link.ends else f"{ends[0]} ({link.name})"


def paths_between(senders: Iterable[Interface], receivers: Collection[Interface]) -> Paths:
    return frozenset((sender, receiver) for sender in senders for receiver in receivers if sender != receiver)


def find_paths(plan: Plan, place: DropSpec) -> tuple[Paths, str]:
    """Both ways for a link or an end, one way with `from` or `to`."""
    link = _find_link(plan, place)
    if not (place.sender or place.receiver):
        ends, words = find_ends(plan, place)
        paths = paths_between(ends, link.ends) | paths_between(link.ends, ends)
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


def _find_link(plan: Plan, place: PlaceSpec) -> Link:
    name = place.link
    if place.interface:
        if not place.node:
            raise NotInPlan('"interface" needs a "node".', "interface")
        interfaces = find_node(plan, place.node).interfaces
        if not (own := by_any_name(interfaces).get(place.interface)):
            names = ", ".join(each.name for each in interfaces)
            message = f'"{place.node}" has no interface "{place.interface[:60]}". It has: {names}.'
            raise NotInPlan(message, "interface")
        name = own.link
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
