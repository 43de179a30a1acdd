"""Looks at a node over plain SSH, which costs it far less than Ansible's first module."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import survey
from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan = inventory_plan(variables["lab_topology"])
        return {"changed": False, "found": survey.take(plan, plan.nodes[variables["inventory_hostname"]])}
