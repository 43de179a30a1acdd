"""A plan as Ansible sees it: groups and variables. No variable holds a key."""

from __future__ import annotations

import os
import shlex
from functools import cache
from typing import Any

from router_agent.config.settings import Config
from router_lab import project
from router_lab.access import Access, owner
from router_lab.daemons import READERS
from router_lab.host.layout import Layout
from router_lab.host.spec import LabSpec, LinkSpec, NodeSpec, Port
from router_lab.host.wheel_store import AGENT_HOME
from router_lab.topology import Node, Plan, load_plan

cached_plan = cache(load_plan)
"""Ansible forks its workers after it has read the inventory, so they find the plan here."""


def host_spec(plan: Plan) -> LabSpec:
    ports = {
        interface: Port(node.slug, interface.name, number)
        for node in plan.nodes.values()
        for number, interface in enumerate(node.interfaces, 1)
    }
    return LabSpec(
        name=plan.name,
        topology=str(plan.source),
        owner=owner(),
        nodes=tuple(NodeSpec(node.slug, node.hostname, node.provider.value) for node in plan.nodes.values()),
        links=tuple(
            LinkSpec(link.name, tuple(ports[end] for end in link.ends)) for link in plan.links.values()
        ),
    )


def lab_variables(plan: Plan) -> dict[str, Any]:
    layout, access = Layout(plan.name), Access(plan.name)
    return {
        "lab_name": plan.name,
        "lab_topology": str(plan.source),
        "lab_protocol": plan.protocol,
        "lab_providers": sorted({node.provider.value for node in plan.nodes.values()}),
        "lab_owner": owner(),
        "lab_needs_sudo": os.geteuid() != 0,
        "lab_templates": str(project.TEMPLATES),
        "lab_paths": {
            "folder": str(layout.folder),
            "program": str(layout.program),
            "access": str(access.folder),
            "private_key": str(access.private_key),
            "known_hosts": str(access.known_hosts),
            "ssh_config": str(access.ssh_config),
            "topology": str(access.topology),
            "agent_home": AGENT_HOME,
            "agent_state": Config().state_dir,
            "agent_socket": Config().control.socket,
        },
    }


def node_variables(plan: Plan, node: Node) -> dict[str, Any]:
    access = Access(plan.name)
    units = {daemon: reader.unit for daemon, reader in READERS.items()}
    return {
        "ansible_host": access.ssh_name(node),
        "ansible_user": "root",
        "ansible_ssh_common_args": shlex.join(["-F", str(access.ssh_config)]),
        "ansible_python_interpreter": "/usr/bin/python3",
        "lab_node": plan.node_json(node),
        "lab_units": {"wanted": units.get(node.daemon), "all": list(units.values())},
    }


def ssh_hosts(plan: Plan) -> list[dict[str, str]]:
    """How SSH reaches each node."""
    layout, access = Layout(plan.name), Access(plan.name)
    return [
        {
            "slug": node.slug,
            "name": access.ssh_name(node),
            "proxy": shlex.join(["socat", "-", f"UNIX-CONNECT:{layout.ssh_socket(node.slug)}"]),
        }
        for node in plan.nodes.values()
    ]
