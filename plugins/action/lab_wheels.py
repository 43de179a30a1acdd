"""Pushes to a node those wheels of the agent that it lacks."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import software
from router_lab.deploy.action import LabAction


class ActionModule(LabAction):
    _requires_connection = True

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        node: dict[str, Any] = dict(self.variable("lab_found").get("wheels", {}))
        if not node or self._task.check_mode:
            node = self.run_module(options, variables)
            if node.get("failed"):
                return node
        wanted = software.node_wheels(node["python"], node["machine"], node["optimize"])
        is_outdated = sorted(wanted) != node["installed"]
        if self._task.check_mode:
            return {**node, "changed": node["changed"] or is_outdated}
        with self.folder_on_node() as folder:
            missing = [wheel for name, wheel in wanted.items() if name not in node["installed"]]
            pushed = [self._transfer_file(str(wheel), f"{folder}/{wheel.name}") for wheel in missing]
            arguments = {**options, "keep": list(wanted), "install": pushed}
            result = self.run_module(arguments, variables)
            return {**result, "changed": bool(is_outdated or node.get("changed") or result.get("changed"))}
