"""Runs one of the lab's programs on the controller, and shows its output as it comes."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase
from ansible.utils.display import Display

from router_lab.deploy.playbook_program import run_program


class ActionModule(ActionBase):
    _requires_connection = False
    _supports_check_mode = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        _, task = self.validate_argument_spec(
            {"module": {"type": "str", "required": True}, "arguments": {"type": "dict", "default": {}}}
        )
        become = self._connection.become
        password = become.get_option("become_pass", playcontext=self._play_context) if become else None
        return run_program(task["module"], task["arguments"], password or "", Display().display)
