"""Checks that the names in a topology refer to something, and gives every link a name."""

from __future__ import annotations

import os
from pathlib import Path

from router_agent.config.problems import did_you_mean
from router_lab.files.yaml_file import YamlFile
from router_lab.topology import names
from router_lab.topology.plan import Daemon, Role
from router_lab.topology.schema import LinkSpec, TopologySpec

MANIFEST = "daemon.yml"  # in the folder of a custom daemon
_MOST_SUGGESTIONS = 50  # each suggestion compares all the names


def name_links(spec: TopologySpec) -> list[str]:
    """Each link's name: its own, or its first nodes' joined by "-"."""
    given = [link.name for link in spec.links if link.name]
    made = iter(names.unique((_default_name(link) for link in spec.links if not link.name), given))
    return [link.name or next(made) for link in spec.links]


def _default_name(link: LinkSpec) -> str:
    members = list(link.nodes)
    return "-".join(members) if len(members) in (2, 3) else f"{members[0]}-lan"


def without_unknown_nodes(spec: TopologySpec) -> TopologySpec:
    """Drops the unknown nodes from each link, so that the later checks can still run."""
    links = []
    for link in spec.links:
        known = {node: end for node, end in link.nodes.items() if node in spec.nodes}
        links.append(link.model_copy(update={"nodes": known}))
    return spec.model_copy(update={"links": tuple(links)})


def check_references(file: YamlFile, spec: TopologySpec, link_names: list[str]) -> None:
    _check_links(file, spec, link_names)
    linked = {node for link in spec.links for node in link.nodes}
    seen: dict[str, str] = {}
    for name, node in spec.nodes.items():
        if (other := seen.setdefault(name.casefold(), name)) != name:
            file.complain(("nodes", name), f'nodes "{other}" and "{name}" differ only in letter case.')
        if node.role is not Role.CLIENT:
            continue
        if name not in linked:
            file.complain(("nodes", name), f'client "{name}" is on no link.')
        if node.agent or node.loopback or node.loopback6 or node.daemon not in (None, Daemon.NONE):
            file.complain(("nodes", name), f'client "{name}" cannot have "agent", "daemon" or "loopback".')


def program_of(file: YamlFile, spec: TopologySpec, name: str) -> Path | None:
    """The folder of a node's custom daemon. A relative one is beside the topology file."""
    own = spec.nodes[name].program
    if spec.daemon_of(name) is not Daemon.CUSTOM:
        return None
    if not (stated := own or spec.program):
        place = ("nodes", name, "daemon") if spec.nodes[name].daemon else ("daemon",)
        file.complain(place, f'"daemon: custom" needs "program", the folder that holds its {MANIFEST}.')
        return None
    folder = file.path.absolute().parent / stated
    if not os.path.lexists(folder / MANIFEST):
        file.complain(("nodes", name, "program") if own else ("program",), f"{folder} holds no {MANIFEST}.")
    return folder


def _check_links(file: YamlFile, spec: TopologySpec, link_names: list[str]) -> None:
    first_use: dict[str, int] = {}
    unknown = 0
    for index, (link, name) in enumerate(zip(spec.links, link_names, strict=True)):
        if (first := first_use.setdefault(name, index)) != index:
            line = file.line_of(("links", first))
            file.complain(("links", index, "name"), f'link "{name}" is repeated; it is also on line {line}.')
        for node, end in link.nodes.items():
            place = ("links", index, "nodes", node)
            if node not in spec.nodes and ("nodes", node) not in file.faulty:
                unknown += 1
                hint = did_you_mean(node, spec.nodes) if unknown <= _MOST_SUGGESTIONS else ""
                file.complain(place, f'link "{name}" names node "{node}", which is not under nodes.{hint}')
            for other in end.neighbor_costs:
                if other == node or other not in link.nodes:
                    file.complain(place, f'"{other}" is not a neighbour of "{node}" on link "{name}".')
