"""The addresses that a drawing shows: those of every view of its plan."""

from __future__ import annotations

from dataclasses import replace

from router_lab.topology import Interface, Link, Node, Plan
from router_lab.topology.families import Family, InterfaceAddress


def only(plan: Plan, family: Family) -> Plan:
    """The plan to draw for the addresses of one family."""
    return replace(plan.in_family(family), other_views=())


def loopbacks_of(plan: Plan, node: Node) -> list[str]:
    return [str(loopback) for view in plan.views if (loopback := view.nodes[node.name].loopback)]


def subnets_of(plan: Plan, link: Link) -> list[str]:
    return [str(view.links[link.name].subnet) for view in plan.views] if link.subnet else ["unnumbered"]


def addresses_of(plan: Plan, end: Interface) -> list[InterfaceAddress]:
    """An unnumbered end has none of its own in IPv4, and its link-local one in IPv6."""
    same = (own for view in plan.views for own in view.links[end.link].ends if own == end)
    return [own.address for own in same if own.subnet or own.address.version == 6]


def host_part(address: InterfaceAddress) -> str:
    """What its link's subnet leaves open: ".1" or "::1"."""
    if address.version == 4:
        return "." + ".".join(str(address.ip).split(".")[min(3, address.network.prefixlen // 8) :])
    if address.is_link_local:
        return str(address.ip)
    groups = address.ip.exploded.split(":")[min(7, address.network.prefixlen // 16) :]
    return "::" + (":".join(group.lstrip("0") or "0" for group in groups).lstrip("0:") or "0")
