"""A filter for the templates of a node's network. It takes `lab_topology`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from router_lab.deploy.inventory import inventory_plan
from router_lab.topology import Role
from router_lab.topology.node_files import commands_of


def is_set_up_by_user(topology: str, name: str) -> bool:
    """Whether the node's own configuration, its commands or its user may add addresses, IPv6 among them."""
    node = inventory_plan(topology).nodes[name]
    is_by_hand = node.role is Role.ROUTER and not node.runs_daemon
    return bool(node.own_config or commands_of(node) or is_by_hand)


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"lab_is_set_up_by_user": is_set_up_by_user}
