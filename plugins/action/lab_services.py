"""Pushes a node's `files` and `startup` if they changed. Neither passes through Jinja."""

from __future__ import annotations

import hashlib
from typing import Any

from router_lab.deploy import services
from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan
from router_lab.topology import Provider
from router_lab.topology.node_files import commands_of


class ActionModule(LabAction):
    name = "lab_services"
    _requires_connection = True

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan = inventory_plan(variables["lab_topology"])
        node = plan.nodes[variables["inventory_hostname"]]
        has_commands, is_made = bool(commands_of(node)), node.provider is not Provider.SSH
        options |= {"has_commands": has_commands, "may_reboot": is_made, "digest": ""}
        options["packages"] = list(plan.packages) if is_made else []
        archive = services.pack(node)
        if node.files or has_commands:
            # What a command did to an interface is gone when the lab makes that interface anew.
            links = [plan.links[own.link] for own in node.interfaces if has_commands]
            cables = [link.ends if link.is_cable else link.name for link in links]
            inputs = [options["packages"], node.interfaces if has_commands else (), cables]
            options["digest"] = hashlib.sha256(archive + repr(inputs).encode()).hexdigest()
        found: dict[str, Any] = self._execute_module(module_args=options, task_vars=variables)
        if not found.get("needs_archive"):
            return found
        folder = self._make_tmp_path()
        try:
            options["archive"] = self._transfer_data(f"{folder}/files.tar", archive)
            return {**self._execute_module(module_args=options, task_vars=variables)}
        finally:
            self._remove_tmp_path(folder)
