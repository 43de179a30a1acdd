"""The nodes that a lab was last built with, by their names in the topology."""

from __future__ import annotations

from router_lab.errors import InputError
from router_lab.files.validation import validate
from router_lab.files.yaml_file import YamlFile
from router_lab.host.layout import Layout
from router_lab.host.spec import LabSpec, NodeSpec
from router_lab.topology import names
from router_lab.topology.base import add_base
from router_lab.topology.schema import TopologySpec


def built_nodes(name: str) -> dict[str, NodeSpec]:
    """Empty if the lab is not up, or if its nodes' names in the topology cannot be found out."""
    lab = LabSpec.load(name)
    if lab is None:
        return {}
    if lab.has_topology_names:
        return {node.topology_name: node for node in lab.nodes}
    listed = _names_in_copy(lab.layout)
    return dict(zip(listed, lab.nodes, strict=True)) if is_built_from(lab, listed) else {}


def is_built_from(lab: LabSpec, nodes: list[str]) -> bool:
    return names.host_names(nodes) == [node.hostname for node in lab.nodes]


def _names_in_copy(layout: Layout) -> list[str]:
    """A spec of format 1 has only host names, but the lab keeps a copy of its topology."""
    try:
        file = YamlFile(layout.topology)
        add_base(file)
        return list(validate(file, TopologySpec).nodes)
    except InputError:
        return []
