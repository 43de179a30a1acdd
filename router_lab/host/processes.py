"""This machine's processes, as /proc shows them, and a way to end a child with its parent."""

from __future__ import annotations

import atexit
import ctypes
import gc
import os
import pwd
import shlex
import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)  # a command cleans up after these
_PR_SET_PDEATHSIG = 1  # prctl(2)
_prctl = ctypes.CDLL(None).prctl


@dataclass(frozen=True, slots=True)
class Process:
    """A process may end at any moment. If it has, or if /proc hides it, the methods return empty values."""

    pid: int

    @classmethod
    def all(cls) -> list[Process]:
        return [cls(int(path.name)) for path in Path("/proc").iterdir() if path.name.isdigit()]

    @property
    def folder(self) -> Path:
        return Path("/proc", str(self.pid))

    def arguments(self) -> list[str]:
        return self._read("cmdline").split("\0")[:-1]

    def command(self) -> str:
        """The command as its user typed it, without the interpreter and the program's folder."""
        words = self.arguments()
        if words and Path(words[0]).name.startswith("python"):
            while len(words) > 1 and (words := words[1:])[0].startswith("-"):
                pass
        names = [Path(word).name.replace("router_lab", "routerlab") for word in words[:1]]
        return " ".join(shlex.join([*names, *words[1:]]).split())

    def __str__(self) -> str:
        return f"`{self.command()}` (pid {self.pid})"

    def ancestry(self) -> list[Process]:
        """This process, its parent, and so on."""
        fields = self._read("stat").rpartition(")")[2].split()
        return [self, *Process(int(fields[1])).ancestry()] if fields else []

    def open_files(self) -> dict[int, str]:
        """The target of each descriptor: a path, or a name such as "socket:[1234]"."""
        found = {}
        with suppress(OSError):
            for link in os.scandir(self.folder / "fd"):
                with suppress(OSError):
                    found[int(link.name)] = os.readlink(link)  # noqa: PTH115
        return found

    def sees(self, path: Path) -> bool:
        """Whether `path` names the same file for this process as for us. In a container it does not."""
        try:
            return path.samefile(self.folder / "root" / path.relative_to("/"))
        except OSError:
            return False

    def has_locked(self, *paths: Path) -> bool:
        names = set(map(str, paths))
        return any(
            target in names and "lock:" in self._read(f"fdinfo/{number}") and self.sees(Path(target))
            for number, target in self.open_files().items()
        )

    def resume(self) -> None:
        """Ctrl-Z stops a whole process group, so this continues the whole group."""
        with suppress(ProcessLookupError):
            os.killpg(os.getpgid(self.pid), signal.SIGCONT)

    def send(self, number: signal.Signals) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)

    def _read(self, name: str) -> str:
        try:
            return (self.folder / name).read_text(errors="replace")
        except OSError:
            return ""


def user_name(uid: int) -> str:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return str(uid)


def collect_garbage_rarely() -> None:
    """For a program that loads large libraries: searching them for cycles would take an eighth of its CPU."""
    gc.set_threshold(100_000)
    os.register_at_fork(after_in_child=gc.freeze)  # a search would also copy the pages that the two share
    atexit.register(gc.freeze)


def tie_to_this_process() -> Callable[[], None]:
    """A function that a child calls in order to get SIGTERM when this process ends, even by SIGKILL."""
    parent = os.getpid()

    def tie() -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # not the parent's handler
        _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if os.getppid() != parent:
            signal.raise_signal(signal.SIGTERM)

    return tie
