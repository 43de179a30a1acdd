"""Runs a VM as a child process, and speaks QMP to it."""

from __future__ import annotations

import json
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from router_lab.host.programs import HostError
from router_lab.host.vm.hypervisor import CHANNEL, KERNEL_ARGUMENTS, Card, Computer
from router_lab.host.vm.image import INITRD, KERNEL

PROGRAM = "qemu-system-x86_64"


class Qemu:
    def __init__(self, computer: Computer) -> None:
        self._computer = computer
        ours, self._theirs = socket.socketpair()
        self._monitor = ours.makefile("rw")

    def start_paused(self) -> socket.socket:
        with self._theirs:
            self._process = subprocess.Popen(list(self._command()), pass_fds=[self._theirs.fileno()])
        self._ask("qmp_capabilities")
        return self._computer.open_channel()

    def resume(self) -> None:
        self._ask("cont")

    def set_link(self, card: Card, up: bool) -> None:
        self._ask("set_link", name=f"card{card.number}", up=up)

    def _ask(self, command: str, **arguments: Any) -> None:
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
        vm = self._computer
        yield from (PROGRAM, "-S", "-name", vm.name, "-nodefaults", "-no-user-config", "-display", "none")
        yield from ("-sandbox", "on,obsolete=deny,elevateprivileges=deny,spawn=deny")
        yield from ("-machine", "pc", "-m", str(vm.memory_mb), "-smp", str(vm.cpus))
        yield from ("-accel", "kvm", "-cpu", "host") if vm.uses_kvm else ("-accel", "tcg,tb-size=256")
        yield from ("-kernel", str(vm.image / KERNEL), "-initrd", str(vm.image / INITRD))
        yield from ("-append", KERNEL_ARGUMENTS)
        yield from ("-drive", f"file={_quoted(vm.disk)},format=qcow2,if=virtio")
        yield from ("-drive", f"file={_quoted(vm.seed)},format=raw,if=virtio,readonly=on")
        yield from ("-serial", f"file:{vm.serial_log}")
        yield from (
            "-chardev",
            f"socket,id=monitor,fd={self._theirs.fileno()}",
            "-mon",
            "monitor,mode=control",
        )
        yield from ("-chardev", f"socket,id=channel,path={_quoted(vm.channel)},server=on,wait=off")
        yield from (
            "-device",
            "virtio-serial-pci",
            "-device",
            f"virtserialport,chardev=channel,name={CHANNEL}",
        )
        yield from ("-device", "virtio-rng-pci")
        for card in vm.cards:
            yield from ("-netdev", f"tap,id=tap{card.number},ifname={card.tap},script=no,downscript=no")
            place = f"addr={card.slot:x}.{card.function},multifunction=on"
            names = f"id=card{card.number},netdev=tap{card.number}"
            yield from ("-device", f"virtio-net-pci,{names},mac={card.mac},{place},romfile=")


def _quoted(path: Path) -> str:
    return str(path).replace(",", ",,")
