"""A node as a whole Debian system under systemd-nspawn, on a copy-on-write layer over the image."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import ClassVar

from router_lab.host import sshd
from router_lab.host.guest import Guest
from router_lab.host.identity import write_identity
from router_lab.host.image import UID_SHIFT, Recipe
from router_lab.host.machine import Requirements
from router_lab.host.programs import PYTHON, HostError, locked, wait_for, write_atomically
from router_lab.host.wiring import lab_devices


class Container(Guest):
    needs: ClassVar[Mapping[str, str]] = {**Guest.needs, "systemd-nspawn": "systemd-container"}
    recipe = Recipe

    def requirements(self) -> Requirements:
        # An idle router needs less memory, but Ansible runs Python on the node to configure it.
        return Requirements(memory_mb=85, disk_mb=20, inotify_instances=5, shares_kernel=True)

    def fill_folder(self, image: Path | None, authorized_key: str) -> str:
        assert image is not None
        upper = self.folder / "upper"
        for name in ("upper", "work", "root"):
            (self.folder / name).mkdir()
        (self.folder / "image").symlink_to(image)
        host_key = write_identity(upper, self.node.hostname, authorized_key)
        for path in [upper, *upper.rglob("*")]:
            os.chown(path, UID_SHIFT, UID_SHIFT)
        return host_key

    def command(self) -> Sequence[str]:
        supervisor = self.folder / "supervisor.sh"
        write_atomically(supervisor, resources.files(__package__).joinpath("supervisor.sh").read_text())
        settings = {
            "LAB": self.lab.name,
            "NODE": self.node.name,
            "MACHINE": self.node.hostname,
            "FOLDER": self.folder,
            "CGROUP": self.cgroup.path,
            "NAMESPACE": self.namespace.path,
            "SSH_SOCKET": self.ssh_socket,
            "OWNER": self.lab.owner,
            "UID_SHIFT": UID_SHIFT,
            "PYTHON": PYTHON,
            "PROGRAM": self.lab.layout.program,
        }
        return ["env", *(f"{name}={value}" for name, value in settings.items()), "bash", str(supervisor)]

    def can_be_wired_early(self) -> bool:
        """The socket appears once the namespace is pinned, long before sshd starts."""
        wait_for(lambda: self.has_crashed() or self.ssh_socket.exists(), self.boot_seconds)
        return self.ssh_socket.exists() and not self.has_crashed()

    def adopt_boot(self) -> None:
        """Move the node's links into the namespace of the boot that is beginning.

        Each boot makes a namespace of its own, since only then may the node's root configure it. The old
        one was pinned, so the cables never vanished from the neighbours.
        """
        if not wait_for(self._init_pid, self.boot_seconds) or not (pid := self._init_pid()):
            raise HostError(f"the systemd of node {self.node.hostname} did not start.")
        with locked(self.lab.layout.run):
            devices = lab_devices(self.namespace)
            self.namespace.ip(f"link set dev {device.name} netns {pid}" for device in devices)
            self.namespace.pin(pid)

    def restart_sshd(self) -> bool:
        init = self._init_pid()
        return init is not None and sshd.restart(self.node.hostname, init)

    def _init_pid(self) -> int | None:
        try:
            return int((self.cgroup.path / "system/payload/init.scope/cgroup.procs").read_text().split()[0])
        except (OSError, IndexError):
            return None
