"""A node as a Debian VM, on a qcow2 overlay of the image."""

from __future__ import annotations

import fcntl
import platform
import shutil
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from router_lab.host.guest import Guest
from router_lab.host.identity import write_identity
from router_lab.host.machine import Requirements
from router_lab.host.programs import PYTHON, HostError, locked, run, wait_for, write_atomically
from router_lab.host.spec import LabSpec, NodeSpec, digest
from router_lab.host.vm import accelerator, domain, qemu, seed
from router_lab.host.vm.hypervisor import Hypervisor, Nic, VmHardware
from router_lab.host.vm.image import DISK, VmRecipe

_EMULATOR_MB = 200  # beside the VM's own memory


class VirtualMachine(Guest):
    needs: ClassVar[Mapping[str, str]] = {
        **Guest.needs,
        "mkfs.ext4": "e2fsprogs",
        "qemu-img": "qemu-utils",
        qemu.PROGRAM: "qemu-system-x86",
    }
    recipe = VmRecipe
    runs_disks_of = ("qemu", "libvirt")
    poll_seconds = 0.5  # each connection takes CPU time from an emulated VM
    python: ClassVar[str] = PYTHON  # the interpreter that runs the supervisor

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        super().__init__(lab, node)
        self._disk = self.folder / "disk.qcow2"
        self._seed = self.folder / "seed.tar"
        self._serial_log = self.folder / "serial.log"
        self.logs.append(self._serial_log)

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        found = super().obstacles(lab)
        if platform.machine() != "x86_64":
            found.append(f"VMs need an x86-64 host, and this is {platform.machine()}. Use containers.")
        if not Path("/dev/net/tun").exists():
            found.append("VMs need /dev/net/tun. Try `sudo modprobe tun`.")
        if not Path("/proc/sys/net/ipv6").exists():
            found.append("VMs are managed over link-local IPv6, which this kernel was started without.")
        if lab.accelerator == "kvm" and (cause := accelerator.why_no_kvm()):
            found.append(f'the topology says "accelerator: kvm", but {cause}.')
        return found

    @abstractmethod
    def hypervisor(self, hardware: VmHardware) -> Hypervisor: ...

    def requirements(self) -> Requirements:
        return Requirements(memory_mb=self.node.memory_mb + _EMULATOR_MB, disk_mb=100)

    def _cards(self) -> list[str]:
        """Their names. The first is for management, and gives way if the topology uses its name."""
        names = [port.interface for port in self.lab.ports_of(self.node.name)]
        return ["mgmt+" if "mgmt" in names else "mgmt", *names]

    def hardware(self) -> VmHardware:
        nics = (
            Nic(number, name, self.lab.mac(self.node.name, name), "tap" + digest(self.namespace.name, name))
            for number, name in enumerate(self._cards())
        )
        return VmHardware(
            name=self.namespace.name,
            memory_mb=self.node.memory_mb,
            cpus=self.node.cpus,
            uses_kvm=accelerator.uses_kvm(self.lab.accelerator),
            nics=tuple(nics),
            image=(self.folder / "image").readlink(),
            disk=self._disk,
            seed=self._seed,
            serial_log=self._serial_log,
            channel=self.folder / "channel",
        )

    def fill_folder(self, image: Path | None, authorized_key: str) -> str:
        assert image is not None
        (self.folder / "image").symlink_to(image)
        run("qemu-img", "create", "-q", "-f", "qcow2", "-F", "raw", "-b", image / DISK, self._disk)
        root = self.folder / "seed"
        host_key = write_identity(root, self.node.hostname, authorized_key)
        seed.create(self._seed, root)
        shutil.rmtree(root)
        self._disk.chmod(0o600)
        self.folder.chmod(0o711)  # libvirt hands the disks to a user of its own
        return host_key

    def is_current(self) -> bool:
        """Memory, CPUs and cards are fixed while a VM runs."""
        started_as = self.folder / "computer"
        return self.is_running() and started_as.exists() and started_as.read_text() == self._size()

    def _size(self) -> str:
        vm = self.hardware()
        named = [
            f", {nic.number} is {nic.interface}" for nic in vm.nics[1:] if nic.interface != f"eth{nic.number}"
        ]
        return f"{vm.memory_mb} MB, {vm.cpus} CPUs, {len(vm.nics)} cards{''.join(named)}, KVM {vm.uses_kvm}"

    def start(self) -> None:
        self.power_off()
        self._serial_log.unlink(missing_ok=True)
        with locked(self.lab.layout.run):
            if not self.namespace.exists():
                self.namespace.create()
        seed.renew(self._seed, self._cards())
        write_atomically(self.folder / "computer", self._size())
        super().start()

    def command(self) -> Sequence[str]:
        supervisor = self.lab.layout.command(self.python, "supervise_vm", node=self.node.name)
        return ["nsenter", f"--net={self.namespace.path}", *supervisor]

    def has_crashed(self) -> bool:
        console = self._serial_log.read_bytes() if self._serial_log.exists() else b""
        return super().has_crashed() or b"end Kernel panic" in console[-4096:]

    def power_off(self) -> None:
        super().power_off()
        if not wait_for(self._disk_is_free, 60):  # libvirt ends a domain asynchronously
            raise HostError(f"the VM of node {self.node.hostname} did not end: {self._disk} is still in use.")

    def _disk_is_free(self) -> bool:
        try:
            with self._disk.open("r+b") as disk:
                fcntl.lockf(disk, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except FileNotFoundError:
            pass
        except BlockingIOError:
            return False
        return True


class QemuMachine(VirtualMachine):
    def hypervisor(self, hardware: VmHardware) -> Hypervisor:
        return qemu.Qemu(hardware)


class LibvirtMachine(VirtualMachine):
    # Not libvirt-daemon-system: it would start a service and a NAT network, which is the user's to decide.
    needs: ClassVar[Mapping[str, str]] = {**VirtualMachine.needs, domain.BINDING: "python3-libvirt"}
    python = domain.PYTHON

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        found = super().obstacles(lab)
        if not domain.has_daemon(lab.libvirt_uri):
            found.append(f"no libvirt daemon serves {lab.libvirt_uri}. Install libvirt-daemon-system.")
        return found

    def hypervisor(self, hardware: VmHardware) -> Hypervisor:
        return domain.Domain(hardware, self.lab.libvirt_uri)
