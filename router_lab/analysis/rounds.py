"""Lets routers act in turn until none has anything left to do, or until it is plain that this never ends."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from router_lab.topology.families import Network


@dataclass(frozen=True, slots=True)
class Oscillation:
    prefix: Network
    routers: tuple[str, ...]  # those that keep changing their choice
    cause: str

    def __str__(self) -> str:
        routers = ", ".join(self.routers)
        return f"{self.prefix} oscillates at {routers}: {self.cause} allow no stable choice of routes."


def turns(waiting: dict[str, None], routers: int, retries: int) -> Iterator[tuple[str, bool]]:
    """Takes each router out of `waiting`, where the caller puts those that have to act again.

    News needs at most a round for each router to spread, and again to settle. A fixed order could go round a
    stable state for ever, so the `retries` rounds after those are shuffled. With each router comes whether
    half of them are over: whatever still changes then is oscillating, unless `waiting` is empty in the end.
    """
    random = None
    for number in range(-2 * routers, retries):
        if not (due := list(waiting)):
            return
        if number >= 0:
            random = random or Random(0)
            random.shuffle(due)
        for name in due:
            del waiting[name]
            yield name, 2 * number >= retries
