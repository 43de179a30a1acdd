"""A node that the host itself runs. It has a network namespace, a cgroup and an SSH socket."""

from __future__ import annotations

import socket
import subprocess
import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from router_lab.host.cgroups import Cgroup, cgroup_obstacles
from router_lab.host.debian import BOOTSTRAP_NEEDS
from router_lab.host.machine import Machine
from router_lab.host.namespaces import Namespace
from router_lab.host.programs import HostError, last_lines, locked, wait_for
from router_lab.host.spec import LabSpec, NodeSpec
from router_lab.host.wiring import drop_carrier, lab_devices

_REPAIR_SECONDS = 3  # of silence, before its sshd is restarted


class Guest(Machine):
    """The lab's links end in the guest's network namespace, whether it is a container or a VM."""

    needs: ClassVar[Mapping[str, str]] = {
        **BOOTSTRAP_NEEDS,
        "ip": "iproute2",
        "socat": "socat",
        "ssh-keygen": "openssh-client",
        "unshare": "util-linux",
    }
    is_wired = True
    answer_seconds: ClassVar[float] = 60  # for a node that has booted
    poll_seconds: ClassVar[float] = 0.02  # between attempts to connect to its SSH socket

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        super().__init__(lab, node)
        self.log = self.folder / "boot.log"
        self.logs = [self.log]  # they say why a boot failed
        self.namespace = Namespace(lab.layout.unit(node.name))
        self.cgroup = Cgroup(lab.layout.unit(node.name))
        self.ssh_socket = lab.layout.ssh_socket(node.name)
        self._process: subprocess.Popen[bytes] | None = None

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        return cgroup_obstacles()

    @abstractmethod
    def command(self) -> Sequence[str]:
        """The command that runs the node, also after a reboot, and serves its SSH socket."""

    def is_running(self) -> bool:
        return self.cgroup.is_populated()

    def has_crashed(self) -> bool:
        return self._process.poll() is not None if self._process else not self.is_running()

    def start(self) -> None:
        self.lab.layout.run.mkdir(parents=True, exist_ok=True)
        self._process = self.cgroup.launch(self.command(), self.log)
        self.is_booting = True

    def wait_until_ready(self) -> list[str]:
        began = time.monotonic()
        seconds: float = self.boot_seconds if self.is_booting else self.answer_seconds
        repairs: list[str] = []
        while not (settled := self._settles_within(_REPAIR_SECONDS)) and time.monotonic() < began + seconds:
            if not repairs and self.restart_sshd():
                repairs.append(f"restarted the sshd of {self.node.hostname}")
                seconds = min(seconds, round(time.monotonic() - began) + self.answer_seconds)
        if settled and not self.has_crashed():
            return repairs
        texts = {log: log.read_text(errors="replace").strip() for log in self.logs if log.exists()}
        log_tails = [f"\nThe end of {log}:\n{last_lines(text, 25)}" for log, text in texts.items() if text]
        self.power_off()  # so that the next run starts it afresh
        what = "did not boot" if settled or self.is_booting else "was switched off, and `up` boots it again"
        cause = "" if settled else f" Its sshd did not answer within {seconds:g} s."
        raise HostError(f"node {self.node.hostname} {what}.{cause}{''.join(log_tails)}")

    def _settles_within(self, seconds: float) -> bool:
        """Whether the node answers SSH, or crashes, within that time."""
        return wait_for(lambda: self.has_crashed() or self.answers(), seconds, self.poll_seconds)

    def restart_sshd(self) -> bool:
        """Returns False while the node is booting, and if the host cannot enter the node."""
        return False

    def answers(self) -> bool:
        with socket.socket(socket.AF_UNIX) as ssh_endpoint:
            ssh_endpoint.settimeout(10)
            try:
                ssh_endpoint.connect(str(self.ssh_socket))
                return ssh_endpoint.recv(64).startswith(b"SSH-")
            except OSError:
                return False

    def power_off(self) -> None:
        with locked(self.lab.layout.run):
            drop_carrier(self.namespace)
            self.cgroup.remove()
        self.ssh_socket.unlink(missing_ok=True)

    def release(self) -> None:
        self.power_off()
        # The kernel empties a deleted namespace later, so the far ends could vanish while `Wiring` works.
        self.namespace.ip(f"link delete dev {device.name}" for device in lab_devices(self.namespace))
        self.namespace.delete()
