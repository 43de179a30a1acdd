"""A node that the host itself runs. It has a network namespace, a cgroup and an SSH socket."""

from __future__ import annotations

import socket
import subprocess
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from router_lab.host.cgroups import Cgroup, cgroup_obstacles
from router_lab.host.machine import Machine
from router_lab.host.namespaces import Namespace
from router_lab.host.programs import HostError, last_lines, locked, wait_for
from router_lab.host.spec import LabSpec, NodeSpec
from router_lab.host.wiring import plugs, unplug


class Guest(Machine):
    """The lab's links end in its namespace, whatever runs behind that."""

    needs: ClassVar[Mapping[str, str]] = {
        "ip": "iproute2",
        "mmdebstrap": "mmdebstrap",
        "socat": "socat",
        "ssh-keygen": "openssh-client",
        "unshare": "util-linux",
    }
    is_wired = True
    boot_seconds: ClassVar[float] = 600  # for a node that hangs; one that dies is seen at once
    knock_seconds: ClassVar[float] = 0.02  # between tries of its SSH socket

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        super().__init__(lab, node)
        self.log = self.folder / "boot.log"
        self.namespace = Namespace(lab.layout.unit(node.name))
        self.cgroup = Cgroup(lab.layout.unit(node.name))
        self.ssh_socket = lab.layout.ssh_socket(node.name)
        self._process: subprocess.Popen[bytes] | None = None

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        return cgroup_obstacles()

    @abstractmethod
    def command(self) -> Sequence[str]:
        """What runs the node, through its reboots, and serves its SSH socket."""

    def logs(self) -> list[Path]:
        """What tells why a boot failed."""
        return [self.log]

    def is_running(self) -> bool:
        return self.cgroup.is_populated()

    def has_crashed(self) -> bool:
        return self._process.poll() is not None if self._process else not self.is_running()

    def start(self) -> None:
        self.lab.layout.run.mkdir(parents=True, exist_ok=True)
        self._process = self.cgroup.launch(self.command(), self.log)

    def wait_until_ready(self) -> None:
        settled = wait_for(
            lambda: self.has_crashed() or self.answers(), self.boot_seconds, self.knock_seconds
        )
        if settled and not self.has_crashed():
            return
        texts = {log: log.read_text(errors="replace").strip() for log in self.logs() if log.exists()}
        endings = [f"\nThe end of {log}:\n{last_lines(text, 25)}" for log, text in texts.items() if text]
        self.power_off()  # so that the next run starts it afresh
        cause = "" if settled else f" Its sshd did not answer within {self.boot_seconds:g} s."
        raise HostError(f"node {self.node.hostname} did not boot.{cause}{''.join(endings)}")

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

    def release(self) -> None:
        self.power_off()
        # The kernel clears a deleted namespace in its own time, and the far ends would vanish under `Wiring`.
        self.namespace.ip(f"link delete dev {device.name}" for device in plugs(self.namespace))
        self.namespace.delete()
