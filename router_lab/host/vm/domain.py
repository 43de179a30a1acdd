"""Runs a VM as a libvirt domain.

The domain is transient and tied to this process's connection, so it cannot outlive the node's cgroup.
"""

from __future__ import annotations

import importlib
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from router_lab.host.programs import HostError, run
from router_lab.host.vm.hypervisor import CHANNEL, KERNEL_ARGUMENTS, Nic, VmHardware
from router_lab.host.vm.image import DISK, INITRD, KERNEL

PYTHON = "/usr/bin/python3"  # Debian packages the binding for this one
BINDING = "/usr/lib/python3/dist-packages/libvirt.py"
DEFAULT_URI = "qemu:///system"
_SOCKETS = ("/run/libvirt/libvirt-sock", "/run/libvirt/virtqemud-sock")


def has_daemon(uri: str) -> bool:
    return any(Path(each).exists() for each in parse_qs(urlsplit(uri).query).get("socket", _SOCKETS))


class Domain:
    def __init__(self, hardware: VmHardware, uri: str) -> None:
        self._hardware, self._uri = hardware, uri
        self._libvirt: Any = importlib.import_module("libvirt")
        self._libvirt.registerErrorHandler(lambda *_: None, None)  # or it prints each error as well

    def start_paused(self) -> socket.socket:
        flags = self._libvirt.VIR_DOMAIN_START_PAUSED | self._libvirt.VIR_DOMAIN_START_AUTODESTROY
        with self._errors():
            self._connection = self._libvirt.open(self._uri)
            self._domain = self._connection.createXML(describe(self._hardware), flags)
            nics = fromstring(self._domain.XMLDesc()).iterfind("devices/interface")
        self._nics = dict(zip(self._hardware.nics, nics, strict=True))
        channel = self._hardware.open_channel()
        # libvirt made the taps in its own namespace. It also made the channel, which gives us its pid.
        credentials = channel.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i"))
        daemon = struct.unpack("3i", credentials)[0]
        moves = "".join(f"link set dev {nic.tap} netns {os.getpid()}\n" for nic in self._hardware.nics)
        run("nsenter", f"--target={daemon}", "--net", "ip", "-batch", "-", stdin=moves)
        return channel

    def resume(self) -> None:
        with self._errors():
            self._domain.resume()

    def set_link(self, nic: Nic, up: bool) -> None:
        device = fromstring(tostring(self._nics[nic]))
        SubElement(device, "link", state="up" if up else "down")
        with self._errors():
            self._domain.updateDeviceFlags(tostring(device, "unicode"), self._libvirt.VIR_DOMAIN_AFFECT_LIVE)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except self._libvirt.libvirtError as error:
            raise HostError(f"libvirt at {self._uri}: {error}") from None


def describe(vm: VmHardware) -> str:
    """The domain's XML."""
    domain = Element("domain", type="kvm" if vm.uses_kvm else "qemu")
    SubElement(domain, "name").text = vm.name
    SubElement(domain, "description").text = "Made by routerlab; `routerlab down` removes it."
    SubElement(domain, "memory", unit="MiB").text = str(vm.memory_mb)
    SubElement(domain, "vcpu").text = str(vm.cpus)
    boot = SubElement(domain, "os")
    SubElement(boot, "type", arch="x86_64", machine="pc").text = "hvm"
    SubElement(boot, "kernel").text = str(vm.image / KERNEL)
    SubElement(boot, "initrd").text = str(vm.image / INITRD)
    SubElement(boot, "cmdline").text = KERNEL_ARGUMENTS
    SubElement(SubElement(domain, "features"), "acpi")
    if vm.uses_kvm:
        SubElement(domain, "cpu", mode="host-passthrough")
    devices = SubElement(domain, "devices")
    _add_disks(devices, vm)
    for nic in vm.nics:
        _add_nic(devices, nic)
    SubElement(SubElement(devices, "serial", type="pty"), "log", file=str(vm.serial_log))
    channel = SubElement(devices, "channel", type="unix")
    SubElement(channel, "source", mode="bind", path=str(vm.channel))
    SubElement(channel, "target", type="virtio", name=CHANNEL)
    SubElement(SubElement(devices, "rng", model="virtio"), "backend", model="random").text = "/dev/urandom"
    SubElement(devices, "controller", type="usb", model="none")
    SubElement(devices, "memballoon", model="none")
    return tostring(domain, "unicode")


def _add_disks(devices: Element, vm: VmHardware) -> None:
    for path, kind, name in ((vm.disk, "qcow2", "vda"), (vm.seed, "raw", "vdb")):
        disk = SubElement(devices, "disk", type="file", device="disk")
        SubElement(disk, "driver", name="qemu", type=kind)
        SubElement(disk, "source", file=str(path))
        SubElement(disk, "target", dev=name, bus="virtio")
        if path == vm.seed:
            SubElement(disk, "readonly")
        else:
            base = SubElement(disk, "backingStore", type="file")
            SubElement(base, "format", type="raw")
            SubElement(base, "source", file=str(vm.image / DISK))


def _add_nic(devices: Element, nic: Nic) -> None:
    interface = SubElement(devices, "interface", type="ethernet")
    SubElement(interface, "mac", address=nic.mac)
    SubElement(interface, "target", dev=nic.tap)
    SubElement(interface, "model", type="virtio")
    SubElement(interface, "rom", enabled="no")
    place = {"domain": "0", "bus": "0", "slot": str(nic.slot), "function": str(nic.function)}
    SubElement(interface, "address", place, type="pci", multifunction="off" if nic.function else "on")
