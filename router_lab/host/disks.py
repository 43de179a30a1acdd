"""Keeps each disk with its node. A disk belongs to the node that its record names, whatever its folder.

Folders, namespaces, cgroups and sockets are named after host names, which an edit can renumber: "node-2"
becomes "node" when the node before it is removed. Such a node is stopped, and its folder is renamed.
Each step is one rename or one atomic write, so the next run finishes what an interrupted one began.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from router_lab.host.machine import RECORD, Machine, read_record
from router_lab.host.providers import PROVIDERS, machines_here
from router_lab.host.spec import LabSpec, NodeSpec, digest


def machines_found(lab: LabSpec) -> list[Machine]:
    """The nodes that exist on this host. A half-made node has no record, but the stored spec lists it."""
    stored = LabSpec.load(lab.name)
    nodes = {node.name: node for node in stored.nodes_here} if stored else {}
    for folder in sorted(path.parent for path in lab.layout.nodes.glob(f"*/{RECORD}")):
        if record := read_record(folder):
            nodes[folder.name] = NodeSpec(folder.name, record["hostname"], record["provider"])
    return [PROVIDERS[node.provider](lab, node) for node in nodes.values()]


def name_owners(lab: LabSpec, names: Mapping[str, str]) -> None:
    """Complete the records of format 1, which hold only a host name. `names` has each host name's node."""
    for machine in machines_found(lab):
        record = machine.record()
        if record and "node" not in record and record["hostname"] in names:
            machine.write_record({**record, "node": names[record["hostname"]]})


@dataclass(frozen=True, slots=True)
class Disks:
    """The disks to keep, make and remove so that every node of a spec has its own."""

    lab: LabSpec
    kept: dict[Machine, Machine]  # each node that has a disk, and the machine whose folder holds it now
    new: list[Machine]
    gone: list[Machine]

    @classmethod
    def compare(cls, lab: LabSpec, authorized_key: str) -> Disks:
        machines = machines_here(lab)
        kept, gone = {}, []
        for found in machines_found(lab):
            record = found.record()
            owner = record and next((each for each in machines if each.owns(record, authorized_key)), None)
            if owner:
                kept[owner] = found
            else:
                gone.append(found)
        return cls(lab, kept, [machine for machine in machines if machine not in kept], gone)

    @property
    def moved(self) -> dict[Machine, Machine]:
        return {
            owner: found
            for owner, found in self.kept.items()
            if (owner.folder, owner.node.provider) != (found.folder, found.node.provider)
        }

    def rearrange(self) -> None:
        """Remove and move disks, and store the spec. Afterwards the folders of the new nodes are free."""
        for machine in self.gone:
            machine.remove()
        aside = {}  # two nodes may swap names. No host name contains a "_"
        for owner, found in self.moved.items():
            found.vacate()
            aside[owner] = found.folder.rename(self.lab.layout.nodes / f"_{digest(owner.node.topology_name)}")
        self.lab.save()
        for owner in self.kept:
            if owner in aside:
                aside[owner].rename(owner.folder)
            owner.claim_disk()
