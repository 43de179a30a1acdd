"""Whether the host's processes are queueing for its CPUs at this moment."""

import contextlib
import os

_LONG = 4  # tasks for each CPU. Each runs for about 3 ms, so a turn then comes after more than 10 ms.


class RunQueue:
    """In a container, both counts are those of the whole host, and so of all the routers on it."""

    def __init__(self) -> None:
        self._most = _LONG * (os.cpu_count() or 1)
        # It stays open: on a busy host, every further system call could cost the caller its turn.
        self._file: int | None = None
        with contextlib.suppress(OSError):  # systemd's ProcSubset hides it
            self._file = os.open("/proc/loadavg", os.O_RDONLY)

    def is_long(self) -> bool:
        if self._file is None:
            return False
        tasks = os.pread(self._file, 128, 0).split()[3]  # runnable and all: "0.20 0.18 0.12 1/80 11206"
        return int(tasks.partition(b"/")[0]) > self._most

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
