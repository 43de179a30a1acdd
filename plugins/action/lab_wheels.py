"""Pushes to a node those wheels of the agent that it lacks."""

from __future__ import annotations

from typing import Any

from ansible.errors import AnsibleActionFail
from ansible.plugins.action import ActionBase

from router_lab.deploy import software
from router_lab.errors import LabError
from router_lab.host.wheel_store import wheel_id


class ActionModule(ActionBase):
    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        self.validate_argument_spec({})
        node: dict[str, Any] = self._execute_module(module_args={}, task_vars=task_vars)
        if node.get("failed"):
            return node
        try:
            agent = software.agent_wheel(node["optimize"])
            wheels = [agent, *software.dependency_wheels(node["python"], node["machine"])]
        except LabError as error:
            raise AnsibleActionFail(str(error)) from None
        wanted = {wheel_id(wheel): wheel for wheel in wheels}
        changed = sorted(wanted) != node["installed"]
        if not changed or self._task.check_mode:
            return {**node, "changed": changed}
        folder = self._make_tmp_path()
        try:
            missing = [wheel for name, wheel in wanted.items() if name not in node["installed"]]
            pushed = [self._transfer_file(str(wheel), f"{folder}/{wheel.name}") for wheel in missing]
            arguments = {"keep": list(wanted), "install": pushed}
            return {**self._execute_module(module_args=arguments, task_vars=task_vars), "changed": True}
        finally:
            self._remove_tmp_path(folder)
