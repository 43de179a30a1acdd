"""Filters for a node's network and services. Each takes `lab_topology`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from router_lab.deploy.host_spec import host_spec
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.queues import links_with_queues
from router_lab.topology import Daemon, Family, Provider, Role
from router_lab.topology.node_files import commands_of


def is_set_up_by_user(topology: str, name: str) -> bool:
    """Whether the node's own configuration, its commands or its user may add addresses, IPv6 among them."""
    node = inventory_plan(topology).nodes[name]
    is_by_hand = node.role is Role.ROUTER and not node.runs_daemon
    return bool(node.own_config or commands_of(node) or is_by_hand)


def far_mac_for_frr(topology: str, name: str, interface: str) -> str | None:
    """Of the other end, where FRR routes IPv4 over an unnumbered BGP session."""
    plan = inventory_plan(topology)
    node = plan.nodes[name]
    for session in node.bgp_sessions if node.daemon is Daemon.FRR and plan.family is Family.IPV4 else ():
        far = plan.nodes[session.remote.node]
        if (
            session.is_unnumbered
            and session.local.interface == interface
            and far.provider is not Provider.SSH
        ):
            return host_spec(plan).mac(far.slug, str(session.remote.interface))
    return None


def has_queues(topology: str, name: str) -> bool:
    plan = inventory_plan(topology)
    return bool(links_with_queues(plan, plan.nodes[name]))


def has_services(topology: str, name: str) -> bool:
    node = inventory_plan(topology).nodes[name]
    return bool(node.files or commands_of(node))


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {
            "lab_is_set_up_by_user": is_set_up_by_user,
            "lab_far_mac_for_frr": far_mac_for_frr,
            "lab_has_queues": has_queues,
            "lab_has_services": has_services,
        }
