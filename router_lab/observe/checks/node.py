"""A node's addresses, an agent's settings, and whether other nodes answer it."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import ip_interface

from testinfra.host import Host

from router_lab.analysis import Expected
from router_lab.observe import kernel
from router_lab.observe.added_addresses import planned_addresses
from router_lab.observe.checks.mismatch import listed, mismatch
from router_lab.observe.daemons.agent import ask
from router_lab.topology import Interface, Node
from router_lab.topology.families import Family


def agent_settings(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """The settings that no route of an idle network would betray."""
    assert node.routing is not None
    status = ask(host, "status")["data"]
    wanted = {"security": node.routing.security.mode, "cost_mode": node.routing.cost_mode}
    for setting, value in wanted.items():
        if status[setting] != value:
            yield mismatch(node, setting, value, status[setting])


def addresses(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """A user may add addresses, but none that the plan has for another place or with another length."""
    wanted = {interface.name: {interface.address} for interface in node.interfaces}
    wanted["lo"] = {ip_interface(node.loopback)} if node.loopback else set()
    found = kernel.addresses(host, node.family)
    for own in node.interfaces if node.family is Family.IPV6 else ():
        wanted[own.name].add(link_local := ip_interface(f"{own.link_local}/64"))
        if own in expected.tracer.no_carrier:  # Linux takes it from an interface that is shut
            found.setdefault(own.name, set()).add(link_local)
    for name, planned in wanted.items():
        present = {address for address in found.get(name, ()) if not address.ip.is_loopback}
        added = {address.ip for address in present - planned}
        if planned - present or (added and added & planned_addresses(expected.plan)):
            yield mismatch(node, f"address of {name}", listed(planned, "none"), listed(present, "none"))


def virtual_addresses(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """The VRRP master holds its link's virtual address, and no other router does."""
    found = kernel.addresses(host, node.family)
    for own in vrrp_interfaces(expected, node):
        vrrp = expected.plan.links[own.link].vrrp
        assert vrrp is not None
        should, does = bool(expected.virtual_addresses(own)), vrrp.address in found.get(own.name, ())
        if should != does:
            wanted, seen = ("the master" if holds else "not the master" for holds in (should, does))
            yield mismatch(node, f"VRRP for {vrrp.address.ip} on {own.name}", wanted, seen)


def vrrp_interfaces(expected: Expected, node: Node) -> list[Interface]:
    links = expected.plan.links
    return [own for own in node.interfaces if (vrrp := links[own.link].vrrp) and own in vrrp.members]


def ping_targets(expected: Expected, node: Node) -> dict[str, str]:
    """By address, the clients that must answer the node. Where there are no two clients, the routers too."""
    plan = expected.plan
    others = plan.clients if len(plan.clients) > 1 else plan.nodes.values()
    return {
        str(other.address): other.name
        for other in others
        if other != node
        and expected.reaches(node.name, other.name)
        and expected.reaches(other.name, node.name)
    }


def reachability(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    targets = ping_targets(expected, node)
    for address in kernel.unanswered(host, targets, node.address, expected.plan.ping_seconds):
        yield mismatch(node, f"ping to {targets[address]} at {address}", "a reply", "none")
