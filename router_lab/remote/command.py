"""Runs one shell command on a node with OpenSSH. It needs no plan, and none of paramiko's time to load."""

from __future__ import annotations

import subprocess

from router_lab.errors import Unreachable
from router_lab.remote.access import Access

_SSH_FAILED = 255


def run_on(
    access: Access, slug: str, command: str, seconds: float, stdin: bytes = b""
) -> subprocess.CompletedProcess[bytes]:
    """Raises Unreachable. A command that fails raises nothing."""
    ssh = ["ssh", "-F", str(access.ssh_config), access.ssh_name_of(slug), command]
    try:
        done = subprocess.run(ssh, input=stdin, capture_output=True, timeout=seconds, check=False)
    except (subprocess.TimeoutExpired, FileNotFoundError):
        raise Unreachable(f"{slug} did not answer within {seconds:g} s.") from None
    if done.returncode == _SSH_FAILED:
        raise Unreachable(f"{slug} does not answer SSH: {done.stderr.decode(errors='replace').strip()}")
    return done
