"""Runs other programs, waits for conditions, locks folders and writes files atomically."""

from __future__ import annotations

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from router_lab.errors import LabError
from router_lab.host.processes import Process

SEARCH_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
PYTHON = str(Path(sys.executable).resolve())  # not a virtual environment's, which may go away


class HostError(LabError):
    """The host could not do what was asked. The message is for the user."""


def cause_of(error: Exception) -> str:
    """An error in words for the user. The system's own errors begin with their file."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."


def ending_of(status: int) -> str:
    """Describes how a process ended, for one that printed no reason."""
    if status == -signal.SIGKILL:
        return "was killed, by a user or for lack of memory"
    return f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"


def run(*command: str | Path, stdin: str = "", what: str = "") -> str:
    """The command's output. If it fails, the error begins with `what`."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, input=stdin, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise HostError(f"{words[0]} is not installed.") from None
    if done.returncode:
        cause = last_lines(done.stderr or done.stdout) or f"it {ending_of(done.returncode)}."
        raise HostError(f"{what or ' '.join(words) + ' failed'}: {cause}")
    return done.stdout


def ip_json(*words: str, what: str = "") -> list[dict[str, Any]]:
    return list(json.loads(run("ip", "-json", *words, what=what) or "[]"))


def is_installed(name: str) -> bool:
    """Whether a program, or a file given by its absolute path, is on this host."""
    return Path(name).exists() if name.startswith("/") else bool(shutil.which(name, path=SEARCH_PATH))


def runs_systemd() -> bool:
    return Path("/run/systemd/system").is_dir()


def last_lines(text: str, count: int = 15) -> str:
    return "\n".join(text.strip().splitlines()[-count:])


def wait_for(condition: Callable[[], object], seconds: float, pause: float = 0.02) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
    return True


@contextmanager
def locked(folder: Path, patience: float | None = None) -> Iterator[None]:
    """Lock a folder, making it if needed. After `patience` seconds, raise an error that names the holder."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)

    def try_lock() -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if patience is None else fcntl.LOCK_NB))
        except BlockingIOError:
            return False
        return True

    try:
        if not wait_for(try_lock, patience or 0, 0.1):
            holders = ", ".join(str(each) for each in Process.all() if each.has_locked(folder))
            raise HostError(f"{folder} is held by {holders or 'another run'}. Wait for it, or end it.")
        yield
    finally:
        os.close(descriptor)


def write_atomically(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with draft.open("w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
