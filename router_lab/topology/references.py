"""Checks that the names in a topology refer to something, and gives every link a name."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path

from router_agent.config.problems import did_you_mean, shorten
from router_lab.files.yaml_file import YamlFile
from router_lab.topology import names
from router_lab.topology.plan import Daemon, Role
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import LinkSpec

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
    _check_costs(file, spec, link_names)
    _warn_of_lone_risks(file, spec)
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


def _check_costs(file: YamlFile, spec: TopologySpec, link_names: list[str]) -> None:
    links = dict(zip(link_names, spec.links, strict=True))
    for number, (name, costs) in enumerate(spec.costs.items()):
        if name not in links:
            hint = did_you_mean(name, links) if number < _MOST_SUGGESTIONS else ""
            file.complain(("costs", name), f'costs: there is no link "{shorten(name)}".{hint}')
            continue
        for node in (node for node in costs if node not in links[name].nodes):
            hint = did_you_mean(node, links[name].nodes)
            file.complain(("costs", name, node), f'costs: "{shorten(node)}" is not on link "{name}".{hint}')


def _warn_of_lone_risks(file: YamlFile, spec: TopologySpec) -> None:
    """A misspelt risk would never fail together with the others of its duct."""
    uses = Counter(risk for link in spec.links for risk in set(link.shared_risks))
    lone = [
        (index, risk)
        for index, link in enumerate(spec.links)
        for risk in link.shared_risks
        if uses[risk] == 1
    ]
    for number, (index, risk) in enumerate(lone):
        hint = did_you_mean(risk, uses.keys() - {risk}) if number < _MOST_SUGGESTIONS else ""
        why = f'no other link names "{risk}".{hint}'
        file.warn(("links", index, "shared_risks"), f'"shared_risks" has no effect: {why}')
