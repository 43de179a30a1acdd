"""Starts a container's sshd from the host, since without it nothing else reaches the node."""

from __future__ import annotations

import subprocess

from router_lab.host.programs import HostError, last_lines

_SECONDS = 30


def restart(hostname: str, init: int) -> bool:
    """False if the node, whose systemd has the pid `init`, is still booting or is shutting down."""
    enter = ["nsenter", f"--target={init}", "--all"]

    def inside(*command: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [*enter, *command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={"PATH": "/usr/sbin:/usr/bin"},
            text=True,
            errors="replace",
            timeout=_SECONDS,
            check=False,
        )

    try:
        state = inside("systemctl", "is-system-running").stdout.strip()
        if state not in ("running", "degraded", "maintenance"):
            return False
        inside("systemctl", "reset-failed", "ssh.service")  # or its earlier failures would count against it
        if (done := inside("systemctl", "restart", "ssh.service")).returncode == 0:
            return True
        log = inside("journalctl", "--boot", "--unit=ssh.service", "--output=cat", "--lines=8", "--quiet")
    except subprocess.TimeoutExpired:
        return False
    raise HostError(
        f"node {hostname} runs, but its sshd does not start:\n{last_lines(done.stdout + log.stdout)}\n"
        f"Mend it in the shell that `sudo {' '.join(enter)}` opens there."
    )
