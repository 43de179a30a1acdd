"""Packs, on the controller, what the lab's host needs, and returns the paths."""

from __future__ import annotations

from typing import Any

from ansible.errors import AnsibleActionFail
from ansible.plugins.action import ActionBase

from router_lab.deploy import software
from router_lab.errors import LabError
from router_lab.host.debian import DEFAULT_DEBIAN, RELEASES


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        _, arguments = self.validate_argument_spec(
            {
                "wheels": {"type": "bool", "default": False},
                "debian": {"type": "int", "default": DEFAULT_DEBIAN, "choices": list(RELEASES)},
            }
        )
        python = RELEASES[arguments["debian"]].python
        try:
            wheels = software.dependency_wheels(python) if arguments["wheels"] else []
        except LabError as error:
            raise AnsibleActionFail(str(error)) from None
        return {"program": str(software.host_program()), "wheels": [str(wheel) for wheel in wheels]}
