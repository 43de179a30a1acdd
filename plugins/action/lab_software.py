"""Packs, on the controller, what the lab's host needs, and returns the paths."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import software
from router_lab.deploy.action import LabAction
from router_lab.host.debian import RELEASES


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        wheels = software.dependency_wheels(RELEASES[options["debian"]].python) if options["wheels"] else []
        return {"program": str(software.host_program()), "wheels": [str(wheel) for wheel in wheels]}
