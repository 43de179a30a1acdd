"""Where a lab's files, sockets and namespaces are."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

HOME = Path("/var/lib/routerlab")
LABS = HOME / "labs"
IMAGES = HOME / "images"
VM_IMAGES = HOME / "vm-images"
RUN = Path("/run/routerlab")


@dataclass(frozen=True, slots=True)
class Layout:
    lab: str

    @property
    def folder(self) -> Path:
        return LABS / self.lab

    @property
    def spec(self) -> Path:
        return self.folder / "lab.json"

    @property
    def program(self) -> Path:
        """This package, as a file that Python runs."""
        return self.folder / "host.pyz"

    @property
    def access(self) -> Path:
        """The controller's keys, SSH configuration and fault journal. Only the lab's owner can open it."""
        return self.folder / "access"

    @property
    def topology(self) -> Path:
        """A copy of the file that the lab was last built from."""
        return self.access / "topology.yml"

    @property
    def nodes(self) -> Path:
        return self.folder / "nodes"

    @property
    def run(self) -> Path:
        return RUN / self.lab

    @property
    def fabric(self) -> str:
        """The network namespace that holds the switches."""
        return f"routerlab.{self.lab}"

    @property
    def trunk_supervisor(self) -> str:
        """The cgroup of the process that passes carrier between hosts. No node's name holds a "_"."""
        return self.unit("_trunks")

    def command(self, python: str, operation: str, **arguments: str) -> list[str]:
        """The command line of an operation that runs for as long as a part of the lab does."""
        return [python, "-I", str(self.program), operation, json.dumps({"lab": self.lab, **arguments})]

    def unit(self, node: str) -> str:
        """The name of a node's network namespace and of its cgroup. No lab's name holds a dot."""
        return f"{self.fabric}.{node}"

    def ssh_socket(self, node: str) -> Path:
        """The socket that leads to the node's sshd without crossing any of the lab's links."""
        return self.run / f"{node}.ssh"
