"""The image of VMs: the containers' recipe with a kernel, as a raw disk that each VM overlays."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path

from router_lab.host.image import Recipe
from router_lab.host.layout import VM_IMAGES
from router_lab.host.programs import run

DISK, KERNEL, INITRD = "disk.raw", "vmlinuz", "initrd"
_SIZE = "8G"  # sparse
VM_PACKAGES = ("linux-image-cloud-amd64", "tiny-initramfs", "udev", "e2fsprogs")
_INITRAMFS = (
    "AUTO_MODULES=no MICROCODE=no INCLUDE_MODULES=virtio_pci,virtio_blk,virtio_net,virtio_console,virtio-rng"
)
_MASKED = ("systemd-pstore.service", "modprobe@.service", "sys-kernel-debug.mount", "dev-hugepages.mount")
# Whoever can open the serial console owns the VM already.
_CONSOLE = "[Service]\nExecStart=\nExecStart=-/sbin/agetty --autologin root --keep-baud 115200 - $TERM\n"


@dataclass(frozen=True)
class VmRecipe(Recipe):
    disk_mb = 2000

    def inputs(self) -> list[object]:
        return [*super().inputs(), _SIZE, VM_PACKAGES, _INITRAMFS, _MASKED, _CONSOLE]

    @property
    def path(self) -> Path:
        return VM_IMAGES / self.name  # libvirt's user must be able to read it

    def make(self, draft: Path, wheel_folder: Path, mirror: str | None) -> None:
        tree = draft / "tree"
        draft.mkdir()
        settings = '"$1/etc/tiny-initramfs"'
        hook = f"--essential-hook=mkdir {settings} && echo {_INITRAMFS} >{settings}/tiny-initramfs.conf"
        self.make_tree(tree, wheel_folder, mirror, f"--include={','.join(VM_PACKAGES)}", hook)
        run("chroot", tree, "systemctl", "--root=/", "mask", *_MASKED)
        console = tree / "etc/systemd/system/serial-getty@.service.d"
        console.mkdir()
        (console / "lab.conf").write_text(_CONSOLE)
        for pattern, name in (("vmlinuz-*", KERNEL), ("initrd.img-*", INITRD)):
            shutil.copyfile(max((tree / "boot").glob(pattern)), draft / name)
        options = ("-q", "-E", "lazy_itable_init=0,lazy_journal_init=1")
        run("mkfs.ext4", *options, "-d", tree, draft / DISK, _SIZE, what="the VMs' disk could not be made")
        shutil.rmtree(tree)
