"""The Debian packages that the project's tests need."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Callable, Sequence

from router_lab.errors import LabError
from router_lab.host.programs import last_lines, runs_systemd

PACKAGES = (
    "bird2",
    "chromium",
    "exabgp",
    "faketime",
    "frr",
    "gobgpd",
    "graphviz",
    "iproute2",
    "iputils-ping",
    "nftables",
    "openssh-client",
    "openssh-server",
    "qemu-system-x86",
    "socat",
    "sudo",
    "tshark",
)
# The tests run these in namespaces. On the host itself they would take over its routing table,
# or open it to logins.
_SERVICES = {
    "bird2": "bird.service",
    "exabgp": "exabgp.service",
    "frr": "frr.service",
    "gobgpd": "gobgpd.service",
    "openssh-server": "ssh.service",
}


def as_root(command: Sequence[str]) -> list[str]:
    return [*([] if os.geteuid() == 0 else ["sudo"]), *command]


def install(say: Callable[[str], None]) -> None:
    if not shutil.which("dpkg-query"):
        raise LabError(f"The tests need Debian's packages {', '.join(PACKAGES)}, and this is not Debian.")
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package}\n", *PACKAGES]
    listed = subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines()
    missing = [package for package in PACKAGES if f"installed {package}" not in listed]
    if not missing:
        return
    say(f"Installing {', '.join(missing)}")
    services = [_SERVICES[package] for package in missing if package in _SERVICES]
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-y", "--no-install-recommends"]
    steps = [["apt-get", "update"], [*apt, *missing]]
    if services and runs_systemd():
        steps.insert(1, ["systemctl", "mask", "--runtime", *services])
        steps += [["systemctl", "unmask", "--runtime", *services], ["systemctl", "disable", *services]]
    for step in steps:
        done = subprocess.run(as_root(step), capture_output=True, text=True, check=False)
        # One unreachable source fails `update`, though the others may have all that is needed.
        if done.returncode and step != steps[0]:
            raise LabError(f"`{' '.join(step)}` failed:\n{last_lines(done.stderr)}")
