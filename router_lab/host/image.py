"""The Debian system that every node starts from. It is built once and named after its recipe."""

from __future__ import annotations

import json
import os
import shutil
import stat
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import ClassVar

from router_lab.host.debian import DEFAULT_DEBIAN, RELEASES, mmdebstrap
from router_lab.host.layout import IMAGES
from router_lab.host.programs import locked, run
from router_lab.host.spec import digest
from router_lab.host.wheel_store import AGENT_HOME, OPTIMIZE_IN_IMAGES

UID_SHIFT = 1879048192  # root of a container, as the host sees it
_REVISION = 1  # raise it when the same inputs make another image

# Nodes have no internet, so the image has every package that a lab may need.
STANDARD_PACKAGES = (
    *("systemd", "systemd-sysv", "dbus", "openssh-server", "python3", "procps", "netbase", "iproute2"),
    *("iputils-ping", "traceroute", "tcpdump", "nftables", "less", "nano", "frr", "bird2", "keepalived"),
)
_DISABLED = ("frr.service", "bird.service", "keepalived.service")
_MASKED = (
    *("systemd-logind.service", "console-getty.service", "getty-static.service", "e2scrub_reap.service"),
    *("systemd-networkd-wait-online.service", "timers.target"),
)
_FILES = {
    "etc/ssh/sshd_config.d/lab.conf": (
        "HostKey /etc/ssh/ssh_host_ed25519_key\nAuthenticationMethods publickey\nUsePAM no\n"
        "MaxSessions 100\nMaxStartups 100\n"
    ),
    "etc/systemd/journald.conf.d/lab.conf": "[Journal]\nStorage=persistent\nSystemMaxUse=32M\n",
    "etc/resolv.conf": "",
    "etc/motd": "",
    "etc/machine-id": "",
}
_BUILD_HOST_FILES = ("etc/hostname", "etc/ssh/ssh_host_*", "etc/apt/sources.list", "var/lib/dbus/machine-id")
_EXCLUDED_PATHS = ("/usr/share/man/*", "/usr/share/locale/*/*", "/usr/share/info/*")


@dataclass(frozen=True)
class Recipe:
    """The image of containers: a tree, with its owners shifted into the nodes' user namespace."""

    disk_mb: ClassVar[int] = 1000  # while it is being built

    wheels: Sequence[str]  # file names. Unpacked in the image, they are shared by all nodes
    packages: Sequence[str] = ()  # beside the standard ones
    debian: int = DEFAULT_DEBIAN

    def inputs(self) -> list[object]:
        system = [STANDARD_PACKAGES, _DISABLED, _MASKED, _FILES, UID_SHIFT, OPTIMIZE_IN_IMAGES]
        return [*system, _REVISION, sorted(self.wheels), sorted(self.packages)]

    @property
    def suite(self) -> str:
        return RELEASES[self.debian].suite

    @property
    def name(self) -> str:
        return f"{self.suite}-{digest(json.dumps(self.inputs()))}"

    @property
    def path(self) -> Path:
        return IMAGES / self.name

    def is_built(self) -> bool:
        """Also False for a user who may not read the folder of images."""
        return os.access(self.path, os.F_OK)

    def build(self, wheel_folder: Path, mirror: str | None) -> None:
        """Make the image at `path`, which appears only once it is complete."""
        with locked(IMAGES):
            if self.is_built():
                return
            IMAGES.chmod(0o700)  # it holds setuid programs that get no updates
            draft = IMAGES / "draft"
            shutil.rmtree(draft, ignore_errors=True)
            self.make(draft, wheel_folder, mirror)
            os.sync()
            self.path.parent.mkdir(exist_ok=True)
            draft.rename(self.path)

    def make(self, draft: Path, wheel_folder: Path, mirror: str | None) -> None:
        self.make_tree(draft, wheel_folder, mirror)
        _shift_owners(draft)

    def make_tree(self, root: Path, wheel_folder: Path, mirror: str | None, *options: str) -> None:
        # In namespaces of its own, a build that is killed leaves no mount and no process.
        run(
            *("unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"),
            *(*mmdebstrap(), "--mode=root", "--variant=minbase", "--dpkgopt=force-unsafe-io"),
            *(f"--dpkgopt=path-exclude={pattern}" for pattern in _EXCLUDED_PATHS),
            f"--include={','.join([*STANDARD_PACKAGES, *self.packages])}",
            *options,
            *("--", self.suite, str(root), *([mirror] if mirror else [])),
            what="the base image could not be built",
        )
        for pattern in _BUILD_HOST_FILES:
            for path in root.glob(pattern):
                path.unlink()
        shutil.rmtree(root / "var/log/journal", ignore_errors=True)  # its ACLs name unshifted groups
        for name, text in _FILES.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).unlink(missing_ok=True)
            (root / name).write_text(text)
        run("chroot", root, "systemctl", "--root=/", "disable", *_DISABLED)
        run("chroot", root, "systemctl", "--root=/", "mask", *_MASKED)
        self._unpack_wheels(root, wheel_folder)

    def _unpack_wheels(self, root: Path, wheel_folder: Path) -> None:
        """The image's own Python unpacks them, so that the bytecode is for its version."""
        copies = [shutil.copyfile(wheel_folder / wheel, root / "tmp" / wheel) for wheel in self.wheels]
        _run_inside(root, "wheel_store.py", *(f"/tmp/{wheel}" for wheel in self.wheels))
        _run_inside(root, "line_tables.py", "/usr/lib", AGENT_HOME)
        for copy in copies:
            copy.unlink()


def _run_inside(root: Path, program: str, *arguments: str) -> None:
    source = resources.files(__package__).joinpath(program).read_text()
    run("chroot", root, "/usr/bin/python3", "-I", "-", *arguments, stdin=source)


def is_image_of(debian: int, image: Path) -> bool:
    """Whether the image is still there, and holds that release."""
    return image.name.startswith(f"{RELEASES[debian].suite}-") and image.exists()


def _shift_owners(root: Path) -> None:
    """Shift every file's owner into the nodes' user namespace. chown clears setuid bits and capabilities."""
    for path in [root, *(Path(top, name) for top, dirs, files in os.walk(root) for name in dirs + files)]:
        status = path.lstat()
        if status.st_uid >= UID_SHIFT:
            continue  # a hard link to a file that is done
        is_file = stat.S_ISREG(status.st_mode)
        capable = is_file and "security.capability" in os.listxattr(path)
        capabilities = os.getxattr(path, "security.capability") if capable else b""
        os.lchown(path, status.st_uid + UID_SHIFT, status.st_gid + UID_SHIFT)
        if is_file:
            path.chmod(stat.S_IMODE(status.st_mode))
        if capable:
            # Revision 3 of the attribute ends in the root user that it holds for: capabilities(7).
            revised = capabilities[:3] + b"\x03" + capabilities[4:20] + struct.pack("<I", UID_SHIFT)
            os.setxattr(path, "security.capability", revised)
