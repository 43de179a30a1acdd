"""Reads what a user brings for a node: its routing configuration, and a tree of files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from router_agent.config.text import UnreadableText, read_text
from router_lab.files.yaml_file import MAX_BYTES, YamlFile
from router_lab.topology.plan import Daemon, OwnText
from router_lab.topology.schema import TopologySpec

# In a configuration these stand for the routing key, which is new at each build: so many of its characters.
KEY_MARKS = {"@LAB_KEY@": 32, "@LAB_MD5_KEY@": 16}
_SUFFIXES = {Daemon.AGENT: "agent.toml", Daemon.FRR: "frr.conf", Daemon.BIRD: "bird.conf"}
_FILE_SUFFIXES = (".conf", ".cfg", ".toml", ".txt", ".frr", ".bird")


def config_file_name(node: str, daemon: Daemon) -> str:
    """The name under which `save` writes a router's configuration, and `grade` looks for it."""
    return f"{node}.{_SUFFIXES[daemon]}"


def with_key(text: str, key: str) -> str:
    for mark, length in KEY_MARKS.items():
        text = text.replace(mark, key[:length])
    return text


def without_key(text: str, key: str) -> str:
    for mark, length in KEY_MARKS.items():
        text = text.replace(key[:length], mark)
    return text


def lack_the_lab_key(configs: Iterable[OwnText | None]) -> bool:
    """Whether there are whole configurations, and none asks for the lab's key. The lab then uses none."""
    texts = [config.text for config in configs if config]
    return bool(texts) and not any(mark in text for text in texts for mark in KEY_MARKS)


def configuration_of(file: YamlFile, spec: TopologySpec, name: str, key: str) -> OwnText | None:
    """The node's `config` or `extra_config`: text in the topology, or a file beside it."""
    node, place = spec.nodes[name], ("nodes", name, key)
    if not (stated := getattr(node, key)):
        return None
    if spec.daemon_of(name) not in _SUFFIXES:
        file.complain(place, f'"{key}" is for a router whose daemon is agent, frr or bird, unlike "{name}".')
    elif key == "extra_config" and node.config:
        file.complain(place, f'"{name}" has a whole "config", so there is nothing to add "{key}" to.')
    path = file.path.absolute().parent / stated
    is_a_name = len(stated.split()) == 1 or path.suffix in _FILE_SUFFIXES or os.path.lexists(path)
    if file.is_block(place) or not is_a_name:
        return OwnText(stated + "\n", file.path, file.first_line_of_text(place))
    try:
        return OwnText(read_text(path, MAX_BYTES), file.path.parent / stated)
    except UnreadableText as error:
        file.complain(place, f"{key}: {error}")
        return None


def files_of(file: YamlFile, spec: TopologySpec, name: str) -> Path | None:
    if not (stated := spec.nodes[name].files):
        return None
    folder = file.path.absolute().parent / stated
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        file.complain(("nodes", name, "files"), f"files: {folder} is not a folder.")
    return folder
