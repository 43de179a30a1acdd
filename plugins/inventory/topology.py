"""Makes a topology file an Ansible inventory."""

from __future__ import annotations

import glob
import re
from pathlib import Path
from typing import Any

from ansible import constants
from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin
from ansible.plugins.loader import callback_loader, filter_loader

from router_lab.deploy.inventory import host_variables, lab_variables, node_variables, read_inventory
from router_lab.deploy.playbook_process import playbook_lock
from router_lab.errors import LabError
from router_lab.host.processes import collect_garbage_rarely

DOCUMENTATION = """
name: topology
short_description: The nodes of a routerlab topology file
description:
  - Puts each node in the group C(routers) or C(clients), with its part of the plan in C(lab_node).
  - Other machines that hold nodes are in the group C(lab_hosts).
"""


def _keep_paths_text() -> None:
    """Ansible puts the folder of ansible.cfg before its paths, and reads some as templates or patterns."""
    folder = str(Path(constants.CONFIG_FILE or "").parent)
    if re.search(r"{[{%#]", folder):
        # A string that is built anew has lost Ansible's mark of trust.
        constants.DEFAULT_ROLES_PATH[:] = ["".join(list(path)) for path in constants.DEFAULT_ROLES_PATH]
    if "[" in folder:
        for plugins in (filter_loader, callback_loader):
            for path in plugins.config:
                plugins.add_directory(glob.escape(path))


class InventoryModule(BaseInventoryPlugin):
    NAME = "topology"

    def parse(self, inventory: Any, loader: Any, path: str, cache: bool = True) -> None:
        super().parse(inventory, loader, path, cache)
        # This plugin runs in Ansible's main process, before any playbook is read.
        collect_garbage_rarely()
        playbook_lock()
        _keep_paths_text()
        try:
            plan = read_inventory(str(path))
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
