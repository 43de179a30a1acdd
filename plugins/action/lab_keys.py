"""Makes a lab's keys on the controller, so that they never pass through Ansible's variables."""

from __future__ import annotations

from typing import Any

from router_lab.deploy.action import LabAction
from router_lab.remote.access import Access


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        access = Access(options["lab"])
        changed = not access.has_keys()
        if changed and not self._task.check_mode:
            access.make_keys()
        return {"changed": changed}
