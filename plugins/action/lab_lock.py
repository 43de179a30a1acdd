"""Takes the lab's lock for the rest of the playbook, or fails and names who holds it."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase

from router_lab.deploy.lock import Activity, Busy
from router_lab.deploy.playbook_process import playbook_lock


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        choices = [each.name.lower() for each in Activity]
        _, task = self.validate_argument_spec(
            {
                "lab": {"type": "str", "required": True},
                "activity": {"type": "str", "required": True, "choices": choices},
            }
        )
        try:
            if not self._task.check_mode:
                playbook_lock().take(task["lab"], Activity[task["activity"].upper()])
        except Busy as error:
            return {"failed": True, "msg": str(error)}
        return {"changed": False}
