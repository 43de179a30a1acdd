"""Takes an existing machine over for the lab, and restores it afterwards.

The machine's own sshd is left as it is. Through it the controller starts, for each connection, an sshd that
knows only the lab's key. So from there on, such a node is reached like any other.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from router_lab.host.delay_line import TAP_PREFIX
from router_lab.host.existing import management
from router_lab.host.existing.snapshot import Snapshot
from router_lab.host.identity import HOST_KEY, write_identity
from router_lab.host.layout import LABS, Layout
from router_lab.host.machine import Machine
from router_lab.host.programs import HostError, ip_json, is_installed, run, runs_systemd, write_atomically
from router_lab.host.spec import LEAST_IPV6_MTU, LabSpec, NodeSpec

_SNAPSHOT = "found"
_PROGRAMS = {
    "ip": "iproute2",
    "ping": "iputils-ping",
    "networkctl": "systemd",
    "ssh-keygen": "openssh-client",
}


def ssh_endpoint(lab: str, node: str) -> list[str]:
    """The command that serves one SSH connection on its standard input and output."""
    return ["/usr/sbin/sshd", "-i", "-f", str(Layout(lab).nodes / node / "sshd_config")]


class ExistingMachine(Machine):
    needs: ClassVar[Mapping[str, str]] = {}  # the lab installs no package on it

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        super().__init__(lab, node)
        self._snapshot = Snapshot(self.folder / _SNAPSHOT)
        self._interfaces = ["lo", *(port.interface for port in lab.ports_of(node.name))]
        self._taken = self.folder / "interfaces.json"
        ports = (port for link in lab.links if link.mtu for port in link.ports)
        self._with_mtu = [port.interface for port in ports if port.node == node.name]
        self._given_mtu = self.folder / "given-mtu.json"
        self._identity_files = self.folder / "identity"
        self._sshd_config = Path(ssh_endpoint(lab.name, node.name)[-1])

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        if not runs_systemd():
            return ["the machine does not run systemd."]
        missing = [package for program, package in _PROGRAMS.items() if not is_installed(program)]
        return [f"the machine lacks Debian's {', '.join(missing)}."] if missing else []

    def conflicts(self, connection: str, prefixes: Sequence[str]) -> Iterator[str]:
        present = [each["ifname"] for each in ip_json("link") if not each["ifname"].startswith(TAP_PREFIX)]
        needed = management.interfaces(connection)
        for name in self._interfaces:
            if name in needed:
                yield f"SSH arrives on {name}, so the lab will not reconfigure it. Use another interface."
            elif name not in present:
                others = ", ".join(each for each in present if each not in ("lo", *needed)) or "none"
                yield f'there is no interface {name}. Give the link\'s end an "interface" among: {others}.'
        if prefix := management.capturing_prefix(connection, prefixes):
            yield f"the lab's route to {prefix} would take the replies to SSH from {connection.split()[0]}."
        for other in LABS.glob(f"*/nodes/*/{_SNAPSHOT}"):
            if (lab := other.relative_to(LABS).parts[0]) != self.lab.name:
                yield f'the machine is a node of lab "{lab}". Take that down first.'
        if self.lab.has_ipv6:
            yield from self._ipv6_conflicts()

    def _ipv6_conflicts(self) -> Iterator[str]:
        keep_their_mtu = set(self._interfaces) - set(self._with_mtu)
        for device in ip_json("link"):
            if (name := device["ifname"]) in keep_their_mtu and device["mtu"] < LEAST_IPV6_MTU:
                what = f"{name} has an MTU of {device['mtu']}, and IPv6 needs {LEAST_IPV6_MTU}"
                yield f'{what}. Give its link an "mtu".'
        if self.node.name in self.lab.ipv6_routers:
            for name in sorted(management.autoconfigured_interfaces() - set(self._interfaces)):
                yield (
                    f"as an IPv6 router, the machine would lose the routes that {name} has from router "
                    f"advertisements. To keep them, set net.ipv6.conf.{name.replace('.', '/')}.accept_ra=2 "
                    "with sysctl, and in /etc/sysctl.d."
                )

    def fill_folder(self, image: Path | None, authorized_key: str) -> str:
        self._snapshot.take()
        return write_identity(self._identity_files, self.node.hostname, authorized_key)

    def _sshd_settings(self) -> str:
        settings = {
            "HostKey": self._identity_files / HOST_KEY,
            "AuthorizedKeysFile": self._identity_files / "root/.ssh/authorized_keys",
            "AuthenticationMethods": "publickey",
            "AllowUsers": "root",
            "UsePAM": "yes",  # without it, sshd refuses a root whose password is locked
            "MaxSessions": 100,
            "Subsystem": "sftp internal-sftp",
        }
        return "".join(f"{key} {value}\n" for key, value in settings.items())

    def is_running(self) -> bool:
        return True

    def is_current(self) -> bool:
        has_sshd = self._sshd_config.exists() and self._sshd_config.read_text() == self._sshd_settings()
        is_unedited = (_names(self._taken), _names(self._given_mtu)) == (
            {*self._interfaces},
            {*self._with_mtu},
        )
        return has_sshd and is_unedited and self._snapshot.is_complete()

    def start(self) -> None:
        """Restore the interfaces that left the lab, and take over the new ones. The snapshot covers both."""
        write_atomically(self._sshd_config, self._sshd_settings())
        self._snapshot.complete()
        self._snapshot.restore_mtus(_names(self._given_mtu) - set(self._with_mtu))
        write_atomically(self._given_mtu, json.dumps(self._with_mtu))
        taken = _names(self._taken)
        self._snapshot.restore_interfaces(taken - set(self._interfaces))
        new = [name for name in self._interfaces if name not in taken]
        write_atomically(self._taken, json.dumps(self._interfaces))
        for name in new:
            for family in ("-4", "-6") if self.lab.has_ipv6 else ("-4",):
                run("ip", family, "address", "flush", "dev", name, "scope", "global")

    def wait_until_ready(self) -> list[str]:
        return []  # this code runs on the machine, so the machine is ready

    def power_off(self) -> None:
        raise HostError(f"the lab did not make {self.node.hostname}, so it has no hold of its power.")

    def vacate(self) -> None:
        """The machine keeps its own name, and stays in the lab."""

    def release(self) -> None:
        if self._snapshot.exists():
            self._snapshot.restore(_names(self._taken))


def _names(file: Path) -> set[str]:
    return set(json.loads(file.read_text())) if file.exists() else set()
