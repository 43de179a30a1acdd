"""Makes the names of the lab, its nodes, its links and their interfaces valid."""

from __future__ import annotations

import re

from router_lab.importers.draft import Draft, Link, Node
from router_lab.topology import names
from router_lab.topology.machine_keys import INTERFACE_NAME


def is_interface_name(name: str) -> bool:
    return bool(re.fullmatch(INTERFACE_NAME, name, re.ASCII))


def rename(draft: Draft) -> None:
    if (name := names.name_of_file(draft.name)) != draft.name:
        draft.notes.renamed(draft.name, name)
        draft.name = name
    named = [link for link in draft.links if link.name]
    things: list[Node | Link] = [*draft.nodes, *named]
    valid = names.valid_node_names(node.name for node in draft.nodes)
    valid += names.valid_link_names(map(str, named))
    for thing, name in zip(things, valid, strict=True):
        if thing.name != name:
            draft.notes.renamed(thing.name or "", name)
            thing.name = name
    _name_interfaces(draft)


def _name_interfaces(draft: Draft) -> None:
    """An end keeps its port only if the topology is to state it."""
    for node, ends in draft.ends_by_node().items():
        kept: set[str] = set()
        for number, (_, end) in enumerate(ends, 1):
            if draft.as_is and is_interface_name(end.port) and end.port not in kept:
                kept.add(end.port)
                continue
            if end.port not in ("", f"eth{number}"):
                what = "interfaces are eth1, eth2… in the order of the links"
                draft.notes.changed(what, node.name, harmless=not node.config)
            end.port = ""
