"""The control group that holds all of one node's processes, so that none can be left behind."""

from __future__ import annotations

import platform
import re
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from router_lab.host.programs import SEARCH_PATH, HostError, runs_systemd, wait_for


@cache
def _parent() -> Path:
    for line in Path("/proc/self/mounts").read_text().splitlines():
        _, mount_point, kind, *_ = line.split()
        if kind == "cgroup2":
            return Path(mount_point, "system.slice" if runs_systemd() else "")
    raise HostError("this host has no cgroup v2 hierarchy mounted; nodes need one.")


def cgroup_obstacles() -> list[str]:
    try:
        _parent()
    except HostError as error:
        return [str(error)]
    version = tuple(int(number) for number in re.findall(r"\d+", platform.release())[:2])
    return [] if version >= (5, 14) else [f"nodes need Linux 5.14 or later, not {platform.release()}."]


@dataclass(frozen=True, slots=True)
class Cgroup:
    name: str

    @classmethod
    def beginning_with(cls, prefix: str) -> list[Cgroup]:
        return [] if cgroup_obstacles() else [cls(path.stem) for path in _parent().glob(f"{prefix}*.scope")]

    @property
    def path(self) -> Path:
        return _parent() / f"{self.name}.scope"

    def is_populated(self) -> bool:
        try:
            return "populated 1" in (self.path / "cgroup.events").read_text()
        except OSError:
            return False

    def launch(self, command: Sequence[str], log: Path) -> subprocess.Popen[bytes]:
        """Start `command` in this cgroup, where it may make child cgroups. It outlives this process."""
        self.remove()
        if runs_systemd():
            # systemd owns the cgroup tree, so ask it to delegate a scope.
            join = ["systemd-run", "--quiet", "--scope", "--collect", "--slice=system.slice"]
            join += [f"--unit={self.name}.scope", "--property=Delegate=yes", "--"]
        else:
            self.path.mkdir()
            join = ["sh", "-ec", 'echo $$ > "$0/cgroup.procs"; exec "$@"', str(self.path)]
        with log.open("wb") as output:
            return subprocess.Popen(
                [*join, *command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd="/",
                env={"PATH": SEARCH_PATH},
                start_new_session=True,
            )

    def remove(self) -> None:
        """Kill every process in the cgroup, and remove it."""
        if self.is_populated():
            with suppress(FileNotFoundError):
                (self.path / "cgroup.kill").write_text("1")
        if not wait_for(self._try_to_remove, 60):
            raise HostError(f"the processes in {self.path} did not end.")

    def _try_to_remove(self) -> bool:
        if not self.is_populated():
            with suppress(OSError):
                inner = [path for path in self.path.rglob("*") if path.is_dir()]
                # systemd removes a scope's own folder, and only then is the name free again.
                for path in sorted(inner if runs_systemd() else [self.path, *inner], reverse=True):
                    path.rmdir()
        return not self.path.exists()
