"""Reboots a node over a connection of its own. Under Mitogen, Ansible's `reboot` prints warnings."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import reboot
from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan
from router_lab.remote.ssh import Hosts


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        name = variables["inventory_hostname"]
        if not self._task.check_mode:
            with Hosts(inventory_plan(options["topology"])) as hosts:
                reboot.wait_for_boot(hosts[name], name, reboot.begin(hosts[name]))
        return {"changed": True}
