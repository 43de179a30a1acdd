"""Another release of Debian than this machine's, with the project installed for that release's Python."""

import subprocess
import sys

from router_lab import project
from router_lab.deploy import software
from router_lab.host.debian import RELEASES, mmdebstrap
from router_lab.host.image import Recipe
from router_lab.host.programs import SEARCH_PATH, run

# pivot_root, since a process that joins a mount namespace leaves a mere chroot, and the daemons join one.
_ENTER = """
tree=$1 checkout=$2
shift 2
mount --bind "$tree" "$tree"
cd "$tree"
mkdir -p "./$checkout"
mount --bind -o ro "$checkout" "./$checkout"
mount --rbind /dev dev
mount -t proc proc proc
mount -t sysfs sysfs sys
mount -t tmpfs tmpfs run
pivot_root . mnt
umount --lazy /mnt
ip link set lo up
cd "$checkout"
"$@"
"""
_NAMESPACES = ("unshare", "--mount", "--pid", "--fork", "--kill-child")


def library_of(debian):
    """Where that release's Python finds what the administrator installs."""
    return f"/usr/local/lib/python{RELEASES[debian].python}/dist-packages"


def install_project(folder, debian, lock):
    """Fill `folder` with the packages of a lock file, and with a pointer to this checkout."""
    install = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "--quiet",
        "--link-mode=copy",
        "--target",
        folder,
    ]
    install += [f"--python={sys.executable}", f"--python-version={RELEASES[debian].python}"]
    run(*install, "--require-hashes", "-r", project.ROOT / lock)
    run(*install, "--no-deps", "--editable", project.ROOT)
    return folder


def compile_for(debian, folder):
    """Give installed packages their bytecode, which an emulated VM would take minutes to make."""
    wheels = software.dependency_wheels(RELEASES[debian].python)
    image = Recipe([wheel.name for wheel in wheels], debian=debian)
    image.build(wheels[0].parent, None)
    compiling = 'mount --bind "$1" "$0/mnt"; chroot "$0" python3 -B -m compileall -qq -s /mnt -p "$2" /mnt'
    run(*_NAMESPACES, "sh", "-ec", compiling, image.path, folder, library_of(debian))


class DebianTree:
    """A release's files, in which programs run with namespaces of their own and no network."""

    def __init__(self, root):
        self.root = root

    @classmethod
    def build(cls, root, debian, packages):
        options = ["--mode=root", "--variant=minbase", "--dpkgopt=force-unsafe-io"]
        included = ",".join(["python3", "iproute2", *packages])
        suite = RELEASES[debian].suite
        run(*_NAMESPACES, "--mount-proc", *mmdebstrap(), *options, f"--include={included}", suite, root)
        install_project(root / library_of(debian).lstrip("/"), debian, "requirements-dev.lock")
        tree = cls(root)
        tree.run("python3", "-m", "compileall", "-qq", "-j0", library_of(debian))
        return tree

    def run(self, *command):
        """Run a command in the checkout, which it can only read. Its errors are part of its output."""
        return subprocess.run(
            [*_NAMESPACES, "--net", "--ipc", "sh", "-ec", _ENTER, "sh", self.root, project.ROOT, *command],
            env={"PATH": SEARCH_PATH, "HOME": "/root", "LANG": "C.UTF-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
