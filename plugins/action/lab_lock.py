"""Takes the lab's lock for the rest of the playbook, or fails and names who holds it."""

from __future__ import annotations

from typing import Any

from router_lab.deploy.action import LabAction
from router_lab.deploy.lock import Activity
from router_lab.deploy.playbook_process import playbook_lock


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        if not self._task.check_mode:
            playbook_lock().take(options["lab"], Activity[options["activity"].upper()])
        return {"changed": False}
