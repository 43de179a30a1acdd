"""Where a lab's files, sockets and namespaces are."""

from __future__ import annotations

import json
from pathlib import Path

HOME = Path("/var/lib/routerlab")
LABS = HOME / "labs"
IMAGES = HOME / "images"
VM_IMAGES = HOME / "vm-images"
RUN = Path("/run/routerlab")


class Layout:
    def __init__(self, lab: str) -> None:
        self.lab = lab
        self.folder = LABS / lab
        self.spec = self.folder / "lab.json"
        self.program = self.folder / "host.pyz"  # this package, as a file that Python runs
        self.nodes = self.folder / "nodes"
        # The controller's keys, SSH configuration and fault journal. Only the lab's owner can open it.
        self.access = self.folder / "access"
        self.topology = self.access / "topology.yml"  # a copy of the file that the lab was last built from
        self.run = RUN / lab
        self.fabric = f"routerlab.{lab}"  # the network namespace that holds the switches
        # The cgroup of the process that passes carrier between hosts. No node's name holds a "_".
        self.trunk_supervisor = self.unit("_trunks")

    def command(self, python: str, operation: str, **arguments: str) -> list[str]:
        """The command line of an operation that runs for as long as a part of the lab does."""
        return [python, "-I", str(self.program), operation, json.dumps({"lab": self.lab, **arguments})]

    def unit(self, node: str) -> str:
        """The name of a node's network namespace and of its cgroup. No lab's name holds a dot."""
        return f"{self.fabric}.{node}"

    def ssh_socket(self, node: str) -> Path:
        """The socket that leads to the node's sshd without crossing any of the lab's links."""
        return self.run / f"{node}.ssh"
