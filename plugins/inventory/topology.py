"""Makes a topology file an Ansible inventory."""

from __future__ import annotations

from typing import Any

from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin

from router_lab.errors import LabError
from router_lab.inventory import cached_plan, host_variables, lab_variables, node_variables
from router_lab.playbook_process import playbook_lock

DOCUMENTATION = """
name: topology
short_description: The nodes of a routerlab topology file
description:
  - Puts each node in the group C(routers) or C(clients), with its part of the plan in C(lab_node).
  - Other machines that hold nodes are in the group C(lab_hosts).
"""


class InventoryModule(BaseInventoryPlugin):
    NAME = "topology"

    def parse(self, inventory: Any, loader: Any, path: str, cache: bool = True) -> None:
        super().parse(inventory, loader, path, cache)
        playbook_lock()  # of the lab's plugins, only this one runs in Ansible's main process
        try:
            plan = cached_plan(str(path))
            hosts = host_variables(plan)
        except LabError as error:
            raise AnsibleParserError(str(error)) from None
        for name, value in lab_variables(plan).items():
            inventory.set_variable("all", name, value)
        inventory.add_group("lab_hosts")
        for host, variables in hosts.items():
            inventory.add_host(host, "lab_hosts")
            for name, value in variables.items():
                inventory.set_variable(host, name, value)
        for group, nodes in (("routers", plan.routers), ("clients", plan.clients)):
            inventory.add_group(group)
            for node in nodes:
                inventory.add_host(node.name, group)
                for name, value in node_variables(plan, node).items():
                    inventory.set_variable(node.name, name, value)
