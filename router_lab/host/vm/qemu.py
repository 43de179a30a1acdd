"""Runs a VM as a child process, and speaks QMP to it."""

from __future__ import annotations

import json
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from router_lab.host.programs import HostError
from router_lab.host.vm.hypervisor import CHANNEL, KERNEL_ARGUMENTS, Nic, VmHardware
from router_lab.host.vm.image import INITRD, KERNEL

PROGRAM = "qemu-system-x86_64"


class Qemu:
    def __init__(self, hardware: VmHardware) -> None:
        self._hardware = hardware
        ours, self._theirs = socket.socketpair()
        self._monitor = ours.makefile("rw")

    def start_paused(self) -> socket.socket:
        with self._theirs:
            self._process = subprocess.Popen(list(self._command()), pass_fds=[self._theirs.fileno()])
        self._request("qmp_capabilities")
        return self._hardware.open_channel()

    def resume(self) -> None:
        self._request("cont")

    def set_link(self, nic: Nic, up: bool) -> None:
        self._request("set_link", name=f"card{nic.number}", up=up)

    def _request(self, command: str, **arguments: Any) -> None:
        try:
            print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor, flush=True)
            for reply in map(json.loads, self._monitor):  # the greeting and events come between
                if "error" in reply:
                    raise HostError(f"QEMU refused {command}: {reply['error']['desc']}")
                if "return" in reply:
                    return
        except ConnectionError:
            pass
        raise HostError(f"QEMU ended with status {self._process.wait()}.")

    def _command(self) -> Iterator[str]:
        vm = self._hardware
        yield from (PROGRAM, "-S", "-name", vm.name, "-nodefaults", "-no-user-config", "-display", "none")
        yield from ("-sandbox", "on,obsolete=deny,elevateprivileges=deny,spawn=deny")
        yield from ("-machine", "pc", "-m", str(vm.memory_mb), "-smp", str(vm.cpus))
        yield from ("-accel", "kvm", "-cpu", "host") if vm.uses_kvm else ("-accel", "tcg,tb-size=256")
        yield from ("-kernel", str(vm.image / KERNEL), "-initrd", str(vm.image / INITRD))
        yield from ("-append", KERNEL_ARGUMENTS)
        yield from ("-drive", f"file={_quoted(vm.disk)},format=qcow2,if=virtio")
        yield from ("-drive", f"file={_quoted(vm.seed)},format=raw,if=virtio,readonly=on")
        yield from ("-serial", f"file:{vm.serial_log}")
        yield from ("-chardev", f"socket,id=monitor,fd={self._theirs.fileno()}")
        yield from ("-mon", "monitor,mode=control")
        yield from ("-chardev", f"socket,id=channel,path={_quoted(vm.channel)},server=on,wait=off")
        yield from ("-device", "virtio-serial-pci")
        yield from ("-device", f"virtserialport,chardev=channel,name={CHANNEL}")
        yield from ("-device", "virtio-rng-pci")
        for nic in vm.nics:
            yield from ("-netdev", f"tap,id=tap{nic.number},ifname={nic.tap},script=no,downscript=no")
            place = f"addr={nic.slot:x}.{nic.function},multifunction=on"
            names = f"id=card{nic.number},netdev=tap{nic.number}"
            yield from ("-device", f"virtio-net-pci,{names},mac={nic.mac},{place},romfile=")


def _quoted(path: Path) -> str:
    return str(path).replace(",", ",,")
