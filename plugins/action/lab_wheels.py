"""Pushes to a node those wheels of the agent that it lacks."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import software
from router_lab.deploy.action import LabAction
from router_lab.host.wheel_store import wheel_id


class ActionModule(LabAction):
    name = "lab_wheels"
    _requires_connection = True

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        node: dict[str, Any] = self._execute_module(module_args={}, task_vars=variables)
        if node.get("failed"):
            return node
        agent = software.agent_wheel(node["optimize"])
        wheels = [agent, *software.dependency_wheels(node["python"], node["machine"])]
        wanted = {wheel_id(wheel): wheel for wheel in wheels}
        changed = sorted(wanted) != node["installed"]
        if not changed or self._task.check_mode:
            return {**node, "changed": changed}
        folder = self._make_tmp_path()
        try:
            missing = [wheel for name, wheel in wanted.items() if name not in node["installed"]]
            pushed = [self._transfer_file(str(wheel), f"{folder}/{wheel.name}") for wheel in missing]
            arguments = {"keep": list(wanted), "install": pushed}
            return {**self._execute_module(module_args=arguments, task_vars=variables), "changed": True}
        finally:
            self._remove_tmp_path(folder)
