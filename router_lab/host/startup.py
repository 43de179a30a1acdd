"""Runs a node's `startup` commands at each boot, inside the node.

This file imports only the standard library, because it is copied to the nodes by itself.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

UNIT = "routerlab-startup.service"
PROGRAM = "/usr/local/lib/routerlab/startup.py"
COMMANDS = "/usr/local/lib/routerlab/startup.json"
REPORT = Path("/run/routerlab-startup.json")  # it exists once a command of this boot has begun
PATIENCE_SECONDS = 10
_LOOK_SECONDS = 1
_LAST_LINES = 20
# What a command has put in the background gets a moment in which to fail.
_SCRIPT = """eval "$1"
if [ -n "$!" ]; then
  sleep 1
  kill -0 $! 2>/dev/null || wait $!
fi"""


def run_all(commands: list[str]) -> bool:
    """Run them in turn, up to the first that fails. The report says what became of them."""
    left_running: list[str] = []

    def report(failure: str = "") -> None:
        REPORT.write_text(json.dumps({"failure": failure, "left_running": left_running}))

    report()
    for number, command in enumerate(commands, 1):
        tag, began = f"startup-{number}", time.time()
        print(f"{tag}: {command}", flush=True)
        journal = ["systemd-cat", f"--identifier={tag}", "--level-prefix=false"]
        shell = subprocess.Popen([*journal, "bash", "-ec", _SCRIPT, "startup", command], process_group=0)
        if _outlasts_patience(shell):
            left_running.append(command)
        elif shell.returncode:
            output = _output_of(tag, began)
            failure = f"`{command.strip()}` failed with status {shell.returncode}"
            print(failure, flush=True)
            report(f"{failure}:\n{output}" if output else f"{failure}, and printed nothing.")
            return False
    report()
    return True


def _outlasts_patience(shell: subprocess.Popen[bytes]) -> bool:
    """Wait until the command ends, or shows itself to be a server that stays in the foreground."""
    deadline, listened = time.monotonic() + PATIENCE_SECONDS, False
    while time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            shell.wait(_LOOK_SECONDS)
            return False
        # Twice, since a server may open its ports one by one, and fail at a later one.
        listened_before, listened = listened, shell.pid in _listening_groups()
        if listened and listened_before:
            return False
    return True


def _listening_groups() -> set[int]:
    """The process groups that wait on a TCP or UDP port."""
    groups = set()
    for pid in re.findall(r"pid=(\d+)", _ask("ss", "--listening", "--numeric", "--processes", "-tu")):
        with suppress(ProcessLookupError):
            groups.add(os.getpgid(int(pid)))
    return groups


def _output_of(tag: str, since: float) -> str:
    _ask("journalctl", "--sync")
    which = f"--identifier={tag}", f"--since=@{since:.6f}"
    lines = _ask("journalctl", *which, "--quiet", "--all", "--output=cat").strip().splitlines()
    return "\n".join(line[:500] for line in lines[-_LAST_LINES:])


def _ask(*command: str) -> str:
    return subprocess.run(command, capture_output=True, errors="replace", check=False).stdout


if __name__ == "__main__":
    sys.exit(not run_all(json.loads(Path(COMMANDS).read_text())))
