"""The one way to wait for a network: look until nothing is wrong, never for a fixed time.

`verify`, `failover` and `grade` differ only in what they look at. All times are `time.monotonic()`.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from router_agent.core.settings import Config
from router_lab.errors import LabError
from router_lab.topology import Plan

Look: TypeAlias = Callable[[], Iterable[str]]
"""Looks at the network once, and gives a line for each mismatch."""

_LEAST_SECONDS = 60.0
_EMULATED_SLOWER = 3
_DEAD_INTERVALS = 3  # an election waits for one, and a dead neighbour lingers for another
_UNKNOWN_DEAD_SECONDS = 20  # leaves a user's file the time for OSPF's default wait of 40 s, and then for BGP


class Convergence(NamedTuple):
    mismatches: list[str]  # none if the network converged
    at: float  # the first look from which all stayed right, or else the last look


def seconds_to_converge(plan: Plan, *, is_observed: bool = False) -> float:
    """A generous limit, from the lab's size and timers."""
    dead = max((_silence(node.routing) for node in plan.routers if node.routing), default=0)
    dead = max(dead, _UNKNOWN_DEAD_SECONDS) if is_observed or plan.why_observed else dead
    least = _LEAST_SECONDS * (_EMULATED_SLOWER if plan.emulated else 1)
    return least + _DEAD_INTERVALS * dead + len(plan.nodes)


def _silence(config: Config) -> int:
    """For how long a router may not know that a neighbour is gone, or back. BGP waits for the IGPs."""
    igps = (config.only(each).timers.silence for each in config.protocols if each != "bgp")
    bgp = config.bgp.drain_time + max(config.bgp.hold_time, config.bgp.connect_retry) if config.bgp else 0
    return max(igps, default=0) + bgp


def converge(
    look: Look,
    deadline: float,
    *,
    not_before: float = 0,
    steady_seconds: float = 0,
    confirm: Look = tuple,
    interval: float | None = None,
) -> Convergence:
    """Wait until `look` has found nothing for `steady_seconds`, and the costlier `confirm` finds nothing.

    The first mismatch at or after `deadline` ends the wait. With no `interval`, the pause between two looks
    grows from a tenth of a second to a second.
    """
    right_since, pause = None, 0.1
    while True:
        mismatches, now = list(look()), time.monotonic()
        right_since = right_since or now
        is_due = now >= max(not_before, right_since + steady_seconds)
        if is_due and not (mismatches := mismatches or list(confirm())):
            return Convergence([], right_since)
        if mismatches:
            if now >= max(not_before, deadline):
                return Convergence(mismatches, now)
            right_since = None
        time.sleep(interval or pause)
        pause = min(1.0, 1.2 * pause)


def look_once(look: Look) -> list[str]:
    """A node or a daemon that does not answer counts as a mismatch, since it may still be starting."""
    try:
        return list(look())
    except LabError as error:
        return [str(error)]


def mismatches_after(seconds: float, look: Look) -> list[str]:
    """Nothing as soon as `look` finds nothing, or else what it found when the time was up."""
    return converge(lambda: look_once(look), time.monotonic() + seconds).mismatches
