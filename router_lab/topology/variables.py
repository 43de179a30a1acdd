"""A node's `groups` and `vars`, which are for the user's own plays and templates."""

from __future__ import annotations

import re
from typing import Any

from router_agent.config.problems import did_you_mean
from router_lab.files.yaml_file import YamlFile
from router_lab.topology import names
from router_lab.topology.schema import TopologySpec

ROLE_OPTIONS = ("lab_agent_debug", "lab_custom_build_seconds", "lab_custom_run", "lab_frr_fastest")
"""The lab's variables that may differ from node to node."""

_SET_BY_ANSIBLE = frozenset(
    {"group_names", "groups", "hostvars", "play_hosts", "playbook_dir", "vars"}
    | {"inventory_dir", "inventory_file", "inventory_hostname", "inventory_hostname_short"}
    | {"role_name", "role_names", "role_path", "role_uuid"}
    | {"item", "lookup", "omit", "query"}
    | {"true", "false", "none", "True", "False", "None", "not"}  # Jinja's
)
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_IDENTIFIER_RULE = 'must hold only ASCII letters, digits and "_", and not begin with a digit'
_TEMPLATE_MARK = re.compile(r"{[{%#]|\A#jinja2:")


def looks_like_template(text: str) -> bool:
    return bool(_TEMPLATE_MARK.search(text))


def groups_of(file: YamlFile, spec: TopologySpec, node: str) -> tuple[str, ...]:
    groups = spec.nodes[node].groups
    for index, group in enumerate(groups):
        if problem := _group_problem(spec, group):
            file.complain(("nodes", node, "groups", index), f'group "{group[:60]}" {problem}.')
    return tuple(dict.fromkeys(groups))


def _group_problem(spec: TopologySpec, group: str) -> str | None:
    if not _IDENTIFIER.fullmatch(group):
        return _IDENTIFIER_RULE
    if group in ("routers", "clients"):
        return 'is one of the lab\'s own, which a node joins by its "role"'
    if group in {*names.ANSIBLE_NAMES, "_meta"}:
        return "means something else to Ansible; give it another name"
    if group in spec.nodes or group in spec.hosts:
        return f"has the name of a {'node' if group in spec.nodes else 'host'}; give it another name"
    return None


def variables_of(file: YamlFile, spec: TopologySpec, node: str) -> dict[str, Any]:
    variables = {}
    for name in spec.nodes[node].vars:
        place = ("nodes", node, "vars", name)
        variables[name] = file.typed(place)
        if problem := _variable_problem(name):
            file.complain(place, f'variable "{name[:60]}" {problem}')
        elif _holds_template(variables[name]):
            file.warn(place, f'variable "{name}" stays text as it is. Put a template in host_vars/.')
    return variables


def _variable_problem(name: str) -> str | None:
    if not _IDENTIFIER.fullmatch(name):
        return f"{_IDENTIFIER_RULE}."
    if name in _SET_BY_ANSIBLE:
        return "means something else to Ansible; give it another name."
    if name.startswith("ansible_"):
        return "is Ansible's, and the lab decides how Ansible reaches a node. To overrule it, use host_vars/."
    if name.startswith("lab_") and name not in ROLE_OPTIONS:
        hint = did_you_mean(name, ROLE_OPTIONS) or f" A node can set only {', '.join(ROLE_OPTIONS)}."
        return f'begins with "lab_", as the lab\'s own do.{hint}'
    return None


def _holds_template(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_template, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and looks_like_template(value)
