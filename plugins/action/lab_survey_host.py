"""Looks at the controller with one call of the host program, and with no module."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from router_lab.deploy import survey
from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan, program = inventory_plan(options["topology"]), Path(options["program"])
        found = survey.take_of_host(plan, program, options["wheels"], options["packages"], self.sudo_password)
        return {"changed": False, "is_current": False, **found}
