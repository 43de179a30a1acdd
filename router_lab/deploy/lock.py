"""The lock that lets only one command at a time change a lab.

The lock is the name of an abstract Unix socket (unix(7)). Only one socket can have a name, any user can take
one, it needs no folder, and the kernel frees it when the last process that has the socket ends. The name of
a second socket says who the holder is, so that even a stopped holder can be named.

A child shares the lock if it is given the sockets: `subprocess.Popen(..., pass_fds=lock.descriptors())`.
"""

from __future__ import annotations

import errno
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from router_lab.errors import Busy
from router_lab.host.lock_holder import PREFIX, Activity, Holder
from router_lab.host.processes import Process
from router_lab.host.programs import wait_for

__all__ = ["MOMENT", "Activity", "Lock", "descriptors", "held", "is_held"]

MOMENT = 1.0  # seconds. A dashboard that starts holds the lock for less
_CLEANING_SECONDS = 20.0
_UNDOING_SECONDS = 600.0  # the slowest fault to undo is a VM that has to boot


class Lock:
    """The sockets of a lock. A forked child can take it for the process that made them."""

    def __init__(self) -> None:
        self._pid = os.getpid()
        self._name, self._label = socket.socket(socket.AF_UNIX), socket.socket(socket.AF_UNIX)

    def take(self, lab: str, activity: Activity, patience: float = MOMENT) -> Holder | None:
        """Raises Busy after `patience` seconds. Returns None if this process has the lock already."""
        if is_held(lab):
            return None
        began = time.monotonic()
        while not self._bind(lab):
            other = Holder.of(lab)
            limit = max(patience, _CLEANING_SECONDS) if other and other.has_ended else patience
            if time.monotonic() - began > limit:
                raise Busy(_refusal(lab, other))
            time.sleep(0.05)
        holder = Holder(lab, activity, self._pid, os.geteuid(), int(time.time()))
        self._label.bind(f"\0{holder.label}")
        return holder

    def close(self) -> None:
        self._label.close()
        self._name.close()

    def _bind(self, lab: str) -> bool:
        try:
            self._name.bind(f"\0{PREFIX}{lab}")
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            return False
        return True


@contextmanager
def held(lab: str, activity: Activity, patience: float = MOMENT) -> Iterator[None]:
    """Hold the lab, or raise Busy. It nests, and leaving waits for the children that share the lock."""
    lock, holder = Lock(), None
    try:
        holder = lock.take(lab, activity, patience)
        yield
    finally:
        lock.close()
        if holder:
            wait_for(lambda: Holder.of(lab) != holder, _UNDOING_SECONDS, 0.05)


def is_held(lab: str) -> bool:
    """Whether this process holds the lab, or shares the lock of its parent."""
    return PREFIX + lab in _own_sockets().values()


def descriptors() -> list[int]:
    """The sockets of the locks that this process holds."""
    return [number for number, name in _own_sockets().items() if name.startswith(PREFIX)]


def _own_sockets() -> dict[int, str]:
    """The names of this process's abstract sockets, by descriptor."""
    found = {}
    for number, target in Process(os.getpid()).open_files().items():
        if target.startswith("socket:"):
            with suppress(OSError), socket.fromfd(number, socket.AF_UNIX, socket.SOCK_STREAM) as copy:
                if isinstance(name := copy.getsockname(), bytes):
                    found[number] = name[1:].decode(errors="replace")
    return found


def _refusal(lab: str, holder: Holder | None) -> str:
    if holder is None:
        return f'another run holds lab "{lab}". Wait for it.'
    return f'another run is {holder.activity} lab "{lab}": {holder}. Wait for it, or end it.'
