"""Gives a node the rate limits and delays of its links."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import queues
from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan


class ActionModule(LabAction):
    _requires_connection = True

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan = inventory_plan(options.pop("topology"))
        node = plan.nodes[variables["inventory_hostname"]]
        links = queues.links_with_queues(plan, node)
        has_delay = any(link.delay_ms for link in links.values())
        has_netem = has_delay and self._low_level_execute_command(queues.NETEM_TRIAL)["rc"] == 0
        options |= {"unit": queues.UNIT, "interfaces": [own.name for own in links]}
        options["files"] = queues.boot_files(plan, node, has_netem)
        return self.run_module(options, variables)
