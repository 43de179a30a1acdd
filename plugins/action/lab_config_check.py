"""Has FRR or BIRD try the file that a router is to get. Its keys never pass through Ansible's variables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ansible import constants
from ansible.template import trust_as_template

from router_lab.deploy.action import LabAction
from router_lab.deploy.config_check import check_once
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.lab_folder import folder_of
from router_lab.deploy.templates import search_path
from router_lab.errors import LabError


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        host, shipped, topology = (
            self._templar.resolve_variable_expression(name)
            for name in ("inventory_hostname", "lab_templates", "lab_topology")
        )
        folders = search_path(host, folder_of(constants.CONFIG_FILE), Path(shipped))
        text = self._templar.copy_with_new_env(searchpath=list(map(str, folders))).template(
            trust_as_template("{% include 'own-config.j2' %}"),
            escape_backslashes=False,
            overrides={"keep_trailing_newline": True},
        )
        plan = inventory_plan(topology)
        if accepted := check_once(plan, plan.nodes[host], str(text), lenient=options["lenient"]):
            return {"daemons": accepted.daemons, "remarks": accepted.remarks}
        if options["required"]:
            raise LabError("no running node could try its configuration.")
        return {"remarks": []}
