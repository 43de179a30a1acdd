"""Tells a topology from the other kinds of inventory source, also when the file is broken."""

from __future__ import annotations

import os
import re
from pathlib import Path

from router_agent.config.tables import canonical
from router_agent.config.text import UnreadableText, read_text
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_BYTES, YamlFile

TOPOLOGY = "topology"
_YAML_SUFFIXES = (".yml", ".yaml", ".json")
_GROUP_KEYS = {"hosts", "children", "vars"}
_TOPOLOGY_LINE = re.compile(r"^[\s{\"']*(nodes|links|base)[\s\"']*:", re.IGNORECASE | re.MULTILINE)
_GROUP_LINE = re.compile(r"\A\$ANSIBLE_VAULT;|^[ \t]+(hosts|children):", re.MULTILINE)


def plugin_for(path: Path) -> str:
    """The name of the inventory plugin that reads a file. In doubt it is a topology."""
    try:
        text = read_text(path, MAX_BYTES)
    except UnreadableText:
        return TOPOLOGY
    if text.startswith("#!") and os.access(path, os.X_OK):
        return "script"
    if path.suffix in (".ini", ".toml") and not _TOPOLOGY_LINE.search(text):
        return path.suffix[1:]
    try:
        data = YamlFile(path).data
    except InputError:
        data = None
    if isinstance(data, dict):
        return _plugin_for_mapping(data)
    if _TOPOLOGY_LINE.search(text):
        return TOPOLOGY
    if path.suffix not in _YAML_SUFFIXES:
        return "ini"
    return "yaml" if _GROUP_LINE.search(text) else TOPOLOGY


def _plugin_for_mapping(data: dict[str, object]) -> str:
    """In a YAML inventory every key is a group, and a group may well be called "nodes"."""
    groups = {
        key
        for key, value in data.items()
        if isinstance(value, dict) and value and value.keys() <= _GROUP_KEYS
    }
    if {canonical(key) for key in data.keys() - groups} & {"nodes", "links", "base"}:
        return TOPOLOGY
    return "auto" if "plugin" in data else "yaml" if groups else TOPOLOGY
