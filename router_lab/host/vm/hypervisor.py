"""A VM's hardware, and the interface through which the supervisor controls QEMU or libvirt."""

from __future__ import annotations

import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from router_lab.host.vm.seed import INIT

CHANNEL = "org.routerlab.links"  # the serial port between the supervisor and the reporter
MOST_PORTS = 127
_FIRST_SLOT, _FUNCTIONS = 8, 8

KERNEL_ARGUMENTS = " ".join(
    [
        "root=/dev/vda rootfstype=ext4 rw",
        "rootflags=nodelalloc,commit=1",  # a cut of the power loses at most a second's writes
        "net.ifnames=0",  # eth0, eth1… in the order of the PCI bus
        "console=ttyS0 quiet systemd.show_status=1",
        "systemd.default_timeout_start_sec=600",  # for emulation on a busy host
        "no_timer_check cryptomgr.notests",  # under emulation, these self-tests panic or take long
        f"init={INIT}",
    ]
)


@dataclass(frozen=True, slots=True)
class Nic:
    """A network card. Number 0 is for management."""

    number: int
    interface: str
    mac: str
    tap: str

    @property
    def slot(self) -> int:
        return _FIRST_SLOT + self.number // _FUNCTIONS

    @property
    def function(self) -> int:
        return self.number % _FUNCTIONS


@dataclass(frozen=True, slots=True)
class VmHardware:
    name: str
    memory_mb: int
    cpus: int
    uses_kvm: bool
    nics: tuple[Nic, ...]
    image: Path
    disk: Path
    seed: Path  # a tar file of the node's own files, as a second disk
    serial_log: Path
    channel: Path

    def open_channel(self) -> socket.socket:
        channel = socket.socket(socket.AF_UNIX)
        channel.connect(str(self.channel))
        return channel


class Hypervisor(Protocol):
    """The VM ends when the process that made this object ends."""

    def start_paused(self) -> socket.socket:
        """Make the VM, with its taps in this process's namespace. The returned channel closes with the VM."""

    def resume(self) -> None: ...

    def set_link(self, nic: Nic, up: bool) -> None:
        """Give a card carrier, or take it away."""
