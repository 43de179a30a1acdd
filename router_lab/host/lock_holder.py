"""Who holds a lab's lock. `router_lab.deploy.lock` takes it, and says how it works."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from router_lab.host.processes import Process, user_name

PREFIX = "routerlab-lock/"


class Activity(StrEnum):
    BUILDING = "building"
    BREAKING = "making faults in"
    GRADING = "grading in"
    REMOVING = "removing"


@dataclass(frozen=True, slots=True)
class Holder:
    lab: str
    activity: Activity
    pid: int
    uid: int
    since: int  # Unix time

    @classmethod
    def of(cls, lab: str) -> Holder | None:
        for name in _socket_names().values():
            if label := re.fullmatch(rf"{PREFIX}{re.escape(lab)}/([A-Z]+)/(\d+)/(\d+)/(\d+)", name):
                return cls(lab, Activity[label[1]], int(label[2]), int(label[3]), int(label[4]))
        return None

    @property
    def label(self) -> str:
        """The name of the second socket, which describes the holder."""
        return f"{PREFIX}{self.lab}/{self.activity.name}/{self.pid}/{self.uid}/{self.since}"

    @property
    def has_ended(self) -> bool:
        """If it has, its child processes still hold the lock while they clean up."""
        return not Process(self.pid).arguments()

    def __str__(self) -> str:
        command = Process(self.pid).command()
        what = f"`{command}`" if command else "an interrupted command that is still cleaning up"
        since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self.since))
        return f"{what} (pid {self.pid}, user {user_name(self.uid)}, since {since})"


def processes_sharing_the_lock(lab: str) -> list[Process]:
    """The holder and its children. They are found by their open sockets, since anyone can forge a label."""
    sockets = {f"socket:[{inode}]" for inode, name in _socket_names().items() if name == PREFIX + lab}
    return [each for each in Process.all() if sockets & {*each.open_files().values()}] if sockets else []


def _socket_names() -> dict[str, str]:
    """The abstract Unix sockets, by inode."""
    return dict(re.findall(r" (\d+) @(\S+)$", Path("/proc/net/unix").read_text(errors="replace"), re.M))
