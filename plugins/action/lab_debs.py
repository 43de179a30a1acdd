"""Pushes to a node the Debian packages that it lacks."""

from __future__ import annotations

from typing import Any

from ansible.errors import AnsibleActionFail
from ansible.plugins.action import ActionBase

from router_lab.deploy import debs
from router_lab.errors import LabError


class ActionModule(ActionBase):
    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        names = {"type": "list", "elements": "str"}
        _, arguments = self.validate_argument_spec(
            {
                "packages": {**names, "required": True},
                "more": {**names, "default": []},
                "standard": {**names, "required": True},
                "mirror": {"type": "str", "default": ""},
            }
        )
        mirror = arguments.pop("mirror")
        node: dict[str, Any] = self._execute_module(module_args=arguments, task_vars=task_vars)
        if not node.get("missing"):
            return node
        if self._task.check_mode:
            return {"changed": True}
        try:
            files = debs.fetch(node["missing"], node["status"], node["suite"], node["architecture"], mirror)
        except LabError as error:
            raise AnsibleActionFail(str(error)) from None
        folder = self._make_tmp_path()
        try:
            arguments["install"] = [self._transfer_file(str(file), f"{folder}/{file.name}") for file in files]
            return {**self._execute_module(module_args=arguments, task_vars=task_vars)}
        finally:
            self._remove_tmp_path(folder)
