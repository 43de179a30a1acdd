"""Has FRR or BIRD try the file that a router is to get. Its keys never pass through Ansible's variables."""

from __future__ import annotations

from typing import Any

from router_lab.deploy.config_check import check_once
from router_lab.deploy.configure_action import ConfigureAction
from router_lab.deploy.inventory import inventory_plan
from router_lab.errors import LabError


class ActionModule(ConfigureAction):
    _requires_connection = False

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan = inventory_plan(self.variable("lab_topology"))
        node = plan.nodes[self.variable("inventory_hostname")]
        text = self.render("{% include 'own-config.j2' %}", variables)
        if accepted := check_once(plan, node, text, lenient=options["lenient"]):
            return {"daemons": accepted.daemons, "remarks": accepted.remarks}
        if options["required"]:
            raise LabError("no running node could try its configuration.")
        return {"remarks": []}
