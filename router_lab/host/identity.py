"""The files that make a copy of the image one node: its name, machine id and SSH keys."""

from __future__ import annotations

import uuid
from pathlib import Path

from router_lab.host.programs import run

HOST_KEY = "etc/ssh/ssh_host_ed25519_key"


def write_identity(root: Path, hostname: str, authorized_key: str) -> str:
    """Write them under the empty folder `root`, and return the public host key."""
    (root / "etc/ssh").mkdir(parents=True)
    (root / "root").mkdir(mode=0o700)
    (root / "root/.ssh").mkdir(mode=0o700)
    (root / "root/.ssh/authorized_keys").write_text(authorized_key.strip() + "\n")
    (root / "etc/hostname").write_text(hostname + "\n")
    (root / "etc/hosts").write_text(f"127.0.0.1 localhost\n127.0.1.1 {hostname}\n::1 localhost\n")
    (root / "etc/machine-id").write_text(uuid.uuid4().hex + "\n")
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", root / HOST_KEY)
    return (root / f"{HOST_KEY}.pub").read_text().strip()
