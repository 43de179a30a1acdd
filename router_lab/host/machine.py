"""What a provider implements. Each node has a network namespace, a cgroup, a folder and an SSH socket."""

from __future__ import annotations

import json
import shutil
import socket
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from router_lab.host.cgroups import Cgroup
from router_lab.host.namespaces import Namespace
from router_lab.host.programs import HostError, last_lines, locked, wait_for, write_atomically
from router_lab.host.spec import LabSpec, NodeSpec
from router_lab.host.wiring import unplug

FORMAT = 1


class Machine(ABC):
    """One node. The lab's links end in its namespace, whatever runs behind that."""

    boot_seconds: ClassVar[float] = 180

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        self.lab, self.node = lab, node
        self.folder = lab.layout.nodes / node.name
        self.log = self.folder / "boot.log"
        self.namespace = Namespace(lab.layout.unit(node.name))
        self.cgroup = Cgroup(lab.layout.unit(node.name))
        self.ssh_socket = lab.layout.ssh_socket(node.name)
        self._process: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def make_disk(self, image: Path, authorized_key: str) -> str:
        """Fill the node's empty folder, and return its public host key."""

    @abstractmethod
    def command(self) -> Sequence[str]:
        """What runs the node, through its reboots, and serves its SSH socket."""

    def record(self) -> Mapping[str, Any] | None:
        """What the node was made of. It is written last, so a half-made node has none."""
        try:
            stored: Mapping[str, Any] = json.loads((self.folder / "node.json").read_text())
        except FileNotFoundError:
            return None
        return stored

    def is_made(self, authorized_key: str) -> bool:
        record = self.record()
        wanted = self._made_of(authorized_key)
        return record is not None and wanted.items() <= record.items() and Path(record["image"]).exists()

    def make(self, image: Path, authorized_key: str) -> None:
        self.remove()
        self.folder.mkdir(parents=True, mode=0o700)
        host_key = self.make_disk(image, authorized_key)
        record = {
            "format": FORMAT,
            "image": str(image),
            "host_key": host_key,
            **self._made_of(authorized_key),
        }
        write_atomically(self.folder / "node.json", json.dumps(record))

    def _made_of(self, authorized_key: str) -> dict[str, str]:
        return {"provider": self.node.provider, "hostname": self.node.hostname, "key": authorized_key}

    def is_running(self) -> bool:
        return self.cgroup.is_populated()

    def start(self) -> None:
        self.lab.layout.run.mkdir(parents=True, exist_ok=True)
        self._process = self.cgroup.launch(self.command(), self.log)

    def wait_until_ready(self) -> None:
        def has_ended() -> bool:
            return self._process.poll() is not None if self._process else not self.is_running()

        if not wait_for(lambda: has_ended() or self.answers(), self.boot_seconds) or has_ended():
            ending = last_lines(self.log.read_text(errors="replace"))
            raise HostError(f"node {self.node.hostname} did not boot. The end of {self.log}:\n{ending}")

    def answers(self) -> bool:
        with socket.socket(socket.AF_UNIX) as door:
            door.settimeout(10)
            try:
                door.connect(str(self.ssh_socket))
                return door.recv(64).startswith(b"SSH-")
            except OSError:
                return False

    def power_off(self) -> None:
        with locked(self.lab.layout.run):
            unplug(self.namespace)
            self.cgroup.remove()
        self.ssh_socket.unlink(missing_ok=True)

    def remove(self) -> None:
        self.power_off()
        self.namespace.delete()
        (self.folder / "node.json").unlink(missing_ok=True)
        if self.folder.exists():
            shutil.rmtree(self.folder)
