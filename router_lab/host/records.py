"""A node's record of what the lab has put into effect. As a program, it prints the survey of the node.

This file imports only the standard library, because it is sent to the nodes by itself.
"""

from __future__ import annotations

import hashlib
import json
import os
import pwd
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

HOME = Path("/var/lib/routerlab-node")
STAMPS = HOME / "applied"
RECEIPTS = HOME / "receipts"


def digest_of(value: str, files: Sequence[tuple[str, bytes]] = ()) -> str:
    """What a stamp holds. Nodes have stamps from earlier releases, so this must never change."""
    return hashlib.sha256(repr([value, list(files)]).encode()).hexdigest()


def matching(patterns: Iterable[str]) -> list[Path]:
    return sorted(path for pattern in patterns for path in Path("/").glob(pattern.lstrip("/")))


def write_receipt(name: str, request: str, files: Sequence[str], commands: Sequence[Sequence[str]]) -> None:
    """Note that a task has nothing to do while these files and the commands' output stay as they are.

    `request` is a digest of all that the task was given, and `files` are glob patterns.
    """
    with suppress(OSError, subprocess.CalledProcessError):  # without a receipt, the task only runs again
        receipt = {"request": request, "files": files, "commands": commands, "state": _state(files, commands)}
        RECEIPTS.mkdir(parents=True, exist_ok=True)
        (RECEIPTS / digest_of(name)[:16]).write_text(json.dumps({"format": 1, **receipt}))


def fulfilled_requests() -> Iterator[str]:
    """Those whose receipts still describe the node."""
    for path in RECEIPTS.glob("*"):
        with suppress(OSError, subprocess.CalledProcessError, ValueError):
            receipt = json.loads(path.read_text())
            if receipt["state"] == _state(receipt["files"], receipt["commands"]):
                yield receipt["request"]


def _state(files: Sequence[str], commands: Sequence[Sequence[str]]) -> str:
    paths = matching(files)
    permissions = [(each.st_mode, each.st_uid, each.st_gid) for each in map(Path.stat, paths)]
    outputs = [subprocess.run(command, capture_output=True, check=True).stdout for command in commands]
    return digest_of(repr([permissions, outputs]), [(str(path), path.read_bytes()) for path in paths])


def wheels_in(record: Path) -> dict[str, Any]:
    """What the node has by the record of its `WheelStore`, and all that decides which wheels it needs."""
    stored = json.loads(record.read_text()) if record.exists() else {}
    return {
        "installed": sorted(stored.get("wheels", ())),
        "optimize": stored.get("optimize", 0),
        "python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "machine": os.uname().machine,
    }


def survey(wheel_record: Path) -> dict[str, Any]:
    """plugins/modules/lab_survey.py describes the result."""
    return {
        "stamps": {path.name: path.read_text() for path in STAMPS.glob("*")},
        "notes": [path.stem for path in HOME.glob("*")],
        "fulfilled": list(fulfilled_requests()),
        "hostname": os.uname().nodename,
        "users": [user.pw_name for user in pwd.getpwall()],
        "wheels": wheels_in(wheel_record),
    }


if __name__ == "__main__":
    print(json.dumps(survey(Path(sys.argv[1]))))
