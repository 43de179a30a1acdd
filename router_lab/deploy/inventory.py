"""A plan as Ansible sees it: groups and variables. No variable holds a secret key."""

from __future__ import annotations

import os
import shlex
import sys
from ipaddress import ip_network
from pathlib import Path
from typing import Any

from router_agent.core.settings import Config
from router_agent.protocols.registry import PROTOCOLS
from router_lab import project
from router_lab.deploy import comparison
from router_lab.deploy.custom_daemon import BUILD_COMMAND
from router_lab.deploy.host_spec import controller_of
from router_lab.deploy.labs import is_controlled_here
from router_lab.deploy.node_configs import GIVEN
from router_lab.deploy.trial import FRR_DAEMONS
from router_lab.host.existing.machine import ssh_endpoint
from router_lab.host.existing.snapshot import NETWORK_FILES
from router_lab.host.image import STANDARD_PACKAGES
from router_lab.host.layout import Layout
from router_lab.host.spec import LabSpec
from router_lab.host.vm.image import VM_PACKAGES
from router_lab.host.wheel_store import AGENT_HOME
from router_lab.observe.daemons import UNITS
from router_lab.remote.access import Access, owner
from router_lab.remote.login import PYTHON, ansible_variables, ssh_command
from router_lab.topology import Daemon, Node, Plan, Provider, Role, load_plan
from router_lab.topology.families import Network, default_route, host_route

# BIRD's routes, and FRR's of IS-IS and of staticd. FRR marks its others as the agent does.
_OTHER_ROUTE_PROTOCOLS = 12, 187, 196
_inventories: dict[str, Plan] = {}


def read_inventory(path: str) -> Plan:
    """Read the topology file anew, as Ansible does at its start and at each `refresh_inventory`."""
    plan = load_plan(path)
    if daemon := comparison.chosen(plan.name):
        plan = load_plan(path, daemon)
    _inventories[str(plan.source)] = plan
    return plan


def inventory_plan(path: object) -> Plan:
    """The plan that Ansible's hosts and variables came from, so that a filter never disagrees with them.

    Ansible forks its workers after it has read the inventory, so they find the plan here.
    """
    return _inventories.get(str(path)) or load_plan(str(path))


def lab_variables(plan: Plan) -> dict[str, Any]:
    layout, access = Layout(plan.name), Access(plan.name)
    return {
        "lab_name": plan.name,
        "lab_topology": str(plan.source),
        "lab_protocol": plan.protocol,
        "lab_providers": _providers_on(plan, controller_of(plan)),
        "lab_site": controller_of(plan),
        "lab_is_former": False,
        "lab_routing_held": [],  # routers that get their files as they are, and start no daemon
        "lab_found": {},  # what `lab_survey` saw on a node. Without it, the roles leave out no task
        "lab_owner": owner(),
        "lab_needs_sudo": os.geteuid() != 0,
        # Not the environment's own: root would leave bytecode in it that its owner cannot remove.
        "lab_host_python": str(Path(sys.executable).resolve()),
        "lab_templates": str(project.TEMPLATES),
        "lab_debian": plan.debian,
        "lab_packages": list(plan.packages),
        "lab_standard_packages": [*STANDARD_PACKAGES, *VM_PACKAGES],
        "lab_route_protocols": [
            *_OTHER_ROUTE_PROTOCOLS,
            *(entry.route_protocol for entry in PROTOCOLS.values()),
        ],
        "lab_frr_all_daemons": list(FRR_DAEMONS),
        "lab_paths": {
            "folder": str(layout.folder),
            "program": str(layout.program),
            "access": str(access.folder),
            "private_key": str(access.private_key),
            "known_hosts": str(access.known_hosts),
            "ssh_config": str(access.ssh_config),
            "relay": str(access.relay),
            "existing_network_files": NETWORK_FILES,
            "topology": str(layout.topology),
            "fault_journal": str(access.fault_journal),
            "comparison_note": str(access.comparison_note),
            "given": GIVEN,
            "custom_build": BUILD_COMMAND,
            "agent_home": AGENT_HOME,
            "agent_state": Config().state_dir,
            "agent_socket": Config().control.socket,
        },
    }


def node_groups(node: Node) -> list[str]:
    own = ["lab_own_configs"] if node.own_config else []
    return ["routers" if node.role is Role.ROUTER else "clients", *own, *node.groups]


def node_variables(plan: Plan, node: Node) -> dict[str, Any]:
    access = Access(plan.name)
    return {
        **node.variables,
        "ansible_host": access.ssh_name(node),
        "ansible_user": "root",
        "ansible_ssh_common_args": shlex.join(["-F", str(access.ssh_config)]),
        "ansible_python_interpreter": PYTHON,
        "lab_node": plan.node_json(node),
        "lab_node_protocols": [each.value for each in node.routing.protocols] if node.routing else [],
        "lab_own_config": "config" if node.config else "extra_config" if node.extra_config else "",
        "lab_units": {
            "wanted": UNITS.get(node.daemon),
            "all": list(UNITS.values()),
            "custom": UNITS[Daemon.CUSTOM],
        },
    }


def host_variables(plan: Plan) -> dict[str, dict[str, Any]]:
    """The members of the group `lab_hosts`: other machines that hold nodes, or did at the last `up`."""
    before = LabSpec.load(plan.name)
    former = before.hosts if before and is_controlled_here(before) else ()
    current = {host.name: host for host in plan.hosts.values() if host.login}
    variables = {}
    for host in [*former, *current.values()]:
        if host.login:
            name = f"{host.name}@former" if host.name not in current else host.name
            variables[name] = {
                **ansible_variables(host.login),
                "lab_host_python": PYTHON,
                "lab_site": host.name,
                "lab_is_former": host.name not in current,
                "lab_providers": _providers_on(plan, host.name),
                "lab_needs_sudo": host.login.user != "root",
            }
    return variables


def _providers_on(plan: Plan, host: str) -> list[str]:
    return sorted({node.provider.value for node in plan.nodes.values() if node.site.host == host})


def prefixes(plan: Plan) -> list[str]:
    """Every prefix to which a node may get a route."""
    found = {prefix for view in plan.views for prefix in _prefixes_in(view)}
    return [str(prefix) for prefix in sorted(found, key=lambda prefix: (prefix.version, prefix))]


def _prefixes_in(plan: Plan) -> set[Network]:
    default = default_route(plan.family)
    found = {link.subnet for link in plan.links.values() if link.subnet}
    for node in plan.nodes.values():
        found |= {route.to for route in node.routes} | {host_route(node.address)}
        if bgp := node.bgp:
            announced = *bgp.announce, *(each.prefix for each in bgp.aggregates)
            found |= {ip_network(str(prefix)) for prefix in announced}
            found |= {default for each in bgp.neighbors if each.default_originate}
        stubs = node.routing.ospf.areas if node.routing else ()
        if (node.routing and node.routing.default_originate) or any(area.stub for area in stubs):
            found.add(default)
    return found


def reachable_nodes(plan: Plan) -> list[str]:
    """The nodes that the last build made a way to."""
    access = Access(plan.name)
    known = set(access.known_hosts.read_text().split()) if access.known_hosts.exists() else set()
    return [node.name for node in plan.nodes.values() if access.ssh_name(node) in known]


def ssh_hosts(plan: Plan) -> list[dict[str, str]]:
    """How SSH reaches each node. `relay` is the command behind the proxy of a node on another machine."""
    layout, access = Layout(plan.name), Access(plan.name)
    found = []
    for node in plan.nodes.values():
        command = ["socat", "-", f"UNIX-CONNECT:{layout.ssh_socket(node.slug)}"]
        if node.provider is Provider.SSH:
            command = ssh_endpoint(plan.name, node.slug)
        host, relay = plan.hosts.get(node.site.host), ""
        if host and host.login:
            # In a script, the user's options are safe from the expansions of ssh_config.
            relay = shlex.join(ssh_command(host.login, command))
            command = ["sh", str(access.relay), node.slug]
        found.append(
            {"slug": node.slug, "name": access.ssh_name(node), "proxy": shlex.join(command), "relay": relay}
        )
    return found
