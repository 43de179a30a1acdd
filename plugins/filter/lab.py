"""Filters that read the plan. Each takes `lab_topology`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import tomli_w

from router_lab.deploy.custom_daemon import archive_of, config_of
from router_lab.deploy.daemon_settings import daemon_settings, toml_value
from router_lab.deploy.host_spec import host_spec, owners_to_name, vms_to_restart
from router_lab.deploy.inventory import inventory_plan, prefixes, reachable_nodes, ssh_hosts
from router_lab.deploy.own_configs import installed_text


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {
            "lab_host_spec": lambda topology, site: host_spec(inventory_plan(topology), site).as_json(),
            "lab_owners_to_name": lambda topology: owners_to_name(inventory_plan(topology)),
            "lab_vms_to_restart": lambda topology: vms_to_restart(inventory_plan(topology)),
            "lab_prefixes": lambda topology: prefixes(inventory_plan(topology)),
            "lab_ssh_hosts": lambda topology: ssh_hosts(inventory_plan(topology)),
            "lab_settings_of": lambda topology, node: daemon_settings(inventory_plan(topology), node),
            "lab_own_config_of": lambda topology, *rest: installed_text(inventory_plan(topology), *rest),
            "lab_custom_archive_of": lambda topology, node: archive_of(inventory_plan(topology), node),
            "lab_custom_config_of": lambda topology, node: config_of(
                *(view.nodes[node] for view in inventory_plan(topology).views)
            ),
            "lab_reachable_nodes": lambda topology: reachable_nodes(inventory_plan(topology)),
            "lab_toml_value": toml_value,
            "lab_to_toml": tomli_w.dumps,
        }
