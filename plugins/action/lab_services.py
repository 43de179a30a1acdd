"""Pushes a node's `files` and `startup` if they changed. Neither passes through Jinja."""

from __future__ import annotations

import hashlib
from typing import Any

from router_lab.deploy import services
from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan
from router_lab.topology import Node, Plan, Provider
from router_lab.topology.node_files import commands_of


def _network_of(plan: Plan, node: Node) -> object:
    """What a command did to an interface is gone when the lab makes or configures that interface anew."""
    links = [plan.links[own.link] for own in node.interfaces]
    settings = [(each.is_cable and each.ends, each.mtu, each.capacity_mbps, each.delay_ms) for each in links]
    return node.interfaces, node.routes, settings


class ActionModule(LabAction):
    _requires_connection = True

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan = inventory_plan(variables["lab_topology"])
        node = plan.nodes[variables["inventory_hostname"]]
        has_commands, is_made = bool(commands_of(node)), node.provider is not Provider.SSH
        options |= {"has_commands": has_commands, "may_reboot": is_made, "digest": ""}
        options["packages"] = list(plan.packages) if is_made else []
        archive = services.pack(node)
        if node.files or has_commands:
            inputs = [options["packages"], _network_of(plan, node) if has_commands else None]
            options["digest"] = hashlib.sha256(archive + repr(inputs).encode()).hexdigest()
        found = self.run_module(options, variables)
        if not found.get("needs_archive"):
            return found
        with self.folder_on_node() as folder:
            options["archive"] = self._transfer_data(f"{folder}/files.tar", archive)
            return self.run_module(options, variables)
