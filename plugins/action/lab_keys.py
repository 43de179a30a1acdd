"""Makes a lab's keys on the controller, so that they never pass through Ansible's variables."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase

from router_lab.remote.access import Access


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        _, arguments = self.validate_argument_spec({"lab": {"type": "str", "required": True}})
        access = Access(arguments["lab"])
        changed = not access.has_keys()
        if changed and not self._task.check_mode:
            access.make_keys()
        return {"changed": changed}
