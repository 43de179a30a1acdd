"""Makes a topology file an Ansible inventory."""

from __future__ import annotations

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ansible import constants
from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin
from ansible.plugins.loader import callback_loader, filter_loader, inventory_loader, vars_loader
from ansible.template import trust_as_template

from router_lab import project
from router_lab.deploy.inventory import (
    host_variables,
    lab_variables,
    node_groups,
    node_variables,
    read_inventory,
)
from router_lab.deploy.inventory_sources import TOPOLOGY, plugin_for
from router_lab.deploy.lab_folder import folder_of
from router_lab.deploy.playbook_process import playbook_lock
from router_lab.deploy.templates import template_warnings
from router_lab.errors import LabError
from router_lab.host.processes import collect_garbage_rarely
from router_lab.topology import Plan
from router_lab.topology.variables import looks_like_template

DOCUMENTATION = """
name: topology
short_description: The nodes of a routerlab topology file
description:
  - Puts each node in the group C(routers) or C(clients), with its part of the plan in C(lab_node).
  - A node also gets its own C(groups) and C(vars).
  - Other machines that hold nodes are in the group C(lab_hosts).
  - A file that is no topology goes to Ansible's plugin for its format, such as C(ini) or C(yaml).
"""


def _keep_paths_text() -> None:
    """Ansible puts the folder of ansible.cfg before its paths, and reads some as templates or patterns."""
    folder = str(Path(constants.CONFIG_FILE or "").parent)
    if looks_like_template(folder):
        # A string that is built anew has lost Ansible's mark of trust.
        constants.DEFAULT_ROLES_PATH[:] = ["".join(list(path)) for path in constants.DEFAULT_ROLES_PATH]
    if "[" in folder:
        for plugins in (filter_loader, callback_loader):
            for path in plugins.config:
                plugins.add_directory(glob.escape(path))


def _plain(value: Any) -> Any:
    """Trusts the strings that hold no template, which changes nothing in a play.

    `ansible-inventory` prints any other string as {"__ansible_unsafe": ...}, and testinfra cannot read that.
    """
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return trust_as_template(value) if isinstance(value, str) and not looks_like_template(value) else value


class InventoryModule(BaseInventoryPlugin):
    NAME = "topology"

    def parse(self, inventory: Any, loader: Any, path: str, cache: bool = True) -> None:
        super().parse(inventory, loader, path, cache)
        # This plugin runs in Ansible's main process, before any playbook is read.
        collect_garbage_rarely()
        playbook_lock()
        _keep_paths_text()
        vars_loader.add_directory(glob.escape(str(project.ROOT / "plugins/vars")))  # no ansible.cfg names it
        try:
            self._add_lab(read_inventory(str(path)))
        except LabError as error:
            if (name := plugin_for(Path(path))) == TOPOLOGY:
                raise AnsibleParserError(str(error)) from None
            # Enabled in ansible.cfg, Ansible's own plugins would also get a broken topology, and accept it.
            inventory_loader.get(name).parse(inventory, loader, path, cache=cache)

    def _add_lab(self, plan: Plan) -> None:
        other = self.inventory.groups["all"].vars.get("lab_topology")
        if other and not plan.source.samefile(other):
            raise LabError(f"{other} and {plan.source} are both topologies. Give only one.")
        hosts = host_variables(plan)
        self._set("all", lab_variables(plan))
        for group in ("lab_hosts", "lab_own_configs", "routers", "clients"):
            self.inventory.add_group(group)
        for group in ("routers", "clients"):
            self._set(group, {"mitogen_ssh_compression": False})  # its code and the wheels are compressed
        for host, variables in hosts.items():
            self.inventory.add_host(host, "lab_hosts")
            self._set(host, variables)
        for node in plan.nodes.values():
            for group in node_groups(node):
                self.inventory.add_host(node.name, self.inventory.add_group(group))
            self._set(node.name, node_variables(plan, node))
        for warning in template_warnings(folder_of(constants.CONFIG_FILE), plan):
            self.display.warning(warning)

    def _set(self, entity: str, variables: Mapping[str, Any]) -> None:
        for name, value in variables.items():
            self.inventory.set_variable(entity, name, _plain(value))
