"""Waits for a check to pass, never for a fixed time."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable

from router_lab.errors import LabError
from router_lab.topology import Plan

_LEAST_SECONDS = 60.0
_EMULATED = 3
_DEAD_INTERVALS = 3  # an election waits for one, and a dead neighbour lingers for another


def seconds_to_converge(plan: Plan) -> float:
    """A generous limit, from the lab's size and timers."""
    dead = max((node.routing.timers.silence for node in plan.routers if node.routing), default=0)
    return _LEAST_SECONDS * (_EMULATED if plan.emulated else 1) + _DEAD_INTERVALS * dead + len(plan.nodes)


class Retry:
    """Shared by the checks of one run. Once one has used it up, the rest get a single look each."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def mismatches_of(self, check: Callable[[], Iterable[str]]) -> list[str]:
        """Nothing as soon as `check` finds nothing, or else what it found last."""
        deadline = time.monotonic() + self._seconds
        pause = 0.1
        while True:
            try:
                faults = list(check())
            except LabError as error:
                faults = [str(error)]
            if not faults:
                return faults
            if time.monotonic() >= deadline:
                self._seconds = 0
                return faults
            time.sleep(pause)
            pause = min(1.0, 1.2 * pause)
