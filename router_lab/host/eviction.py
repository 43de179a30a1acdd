"""Ends any command that holds a lab, so that `down` always works."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from typing import Any

from router_lab.host.layout import Layout
from router_lab.host.lock_holder import Activity, Holder, processes_sharing_the_lock
from router_lab.host.processes import Process
from router_lab.host.programs import HostError, wait_for

_GRACE_SECONDS = 10  # to undo faults and write a report
_DYING_SECONDS = 60
_REMOVAL_SECONDS = 30  # for another `down`


def evict_holder(lab: str, dry_run: bool = False) -> dict[str, Any]:
    """End the command that holds the lab's lock."""
    if (holder := Holder.of(lab)) and holder.activity is Activity.REMOVING and not dry_run:
        wait_for(lambda: Holder.of(lab) != holder, _REMOVAL_SECONDS, 0.1)
        holder = Holder.of(lab)
    if holder is None or Process(holder.pid) in Process(os.getpid()).ancestry():
        return {"changes": []}  # the program that called `down` is never ended
    changes = [f"ended {holder}"]  # while the process can still be named
    if not dry_run:
        _end(lambda: processes_sharing_the_lock(lab))
    return {"changes": changes}


def end_operations(layout: Layout) -> None:
    """End the processes that work on the lab without its lock, such as an earlier release's host program."""

    def works_on_lab(process: Process) -> bool:
        if process.arguments()[1:4] == ["-I", "-S", str(layout.program)] and process.sees(layout.folder):
            return True
        return process.has_locked(layout.folder, layout.access, layout.run)

    callers = Process(os.getpid()).ancestry()
    _end(lambda: [each for each in Process.all() if each not in callers and works_on_lab(each)])


def _end(find: Callable[[], list[Process]]) -> None:
    asked = find()
    for process in asked:
        process.send(signal.SIGTERM)
        process.resume()
    if not asked or wait_for(lambda: not find(), _GRACE_SECONDS, 0.1):
        return

    def are_killed() -> bool:
        left = find()
        for process in left:
            process.send(signal.SIGKILL)
        return not left

    if not wait_for(are_killed, _DYING_SECONDS, 0.1):
        raise HostError("\n".join(f"{each} cannot be ended." for each in find()))
