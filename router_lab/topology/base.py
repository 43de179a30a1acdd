"""Adds the routers and cables of a topology's `base` to those that its file lists."""

from __future__ import annotations

from typing import Any

from router_lab.files.yaml_file import YamlFile
from router_lab.topology.catalog import named_network


def add_base(file: YamlFile) -> None:
    """Malformed values are left unchanged, so that the schema reports them."""
    data = file.data
    keys = {key.lower(): key for key in data} if isinstance(data, dict) else {}
    if "base" not in keys or not isinstance(source := data[keys["base"]], str):
        return
    try:
        network = named_network(source)
    except ValueError as error:
        file.complain(("base",), f"base: {error}")
        file.raise_problems()
    nodes_key, links_key = keys.get("nodes", "nodes"), keys.get("links", "links")
    nodes, links = data.get(nodes_key) or {}, data.get(links_key) or []
    if isinstance(nodes, list) and len({name for name in nodes if isinstance(name, str)}) == len(nodes):
        nodes = dict.fromkeys(nodes)
    if isinstance(nodes, dict):
        placed = {name: _with_position(nodes.get(name) or {}, at) for name, at in network.positions.items()}
        data[nodes_key] = placed | {name: node for name, node in nodes.items() if name not in placed}
    if isinstance(links, list):  # the file's own come first, so that errors name the right lines
        data[links_key] = [*links, *map(list, network.cables)]


def _with_position(node: Any, position: tuple[float, float]) -> Any:
    if not isinstance(node, dict) or "position" in map(str.lower, node):
        return node
    return node | {"position": list(position)}
