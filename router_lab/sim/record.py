"""What a run leaves behind. The fields' names are the keys of its JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, TypeAlias

FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class Way:
    """One next hop."""

    interface: str
    gateway: str
    router: str


@dataclass(frozen=True, slots=True)
class Entry:
    metric: int
    next_hops: tuple[Way, ...]  # none: the destination is the router's own


Tables: TypeAlias = Mapping[str, Mapping[str, Entry]]
"""By router, then by prefix."""


@dataclass(frozen=True, slots=True)
class Change:
    router: str
    destination: str
    entry: Entry | None  # None: the route is gone


@dataclass(frozen=True, slots=True)
class Round:
    """An instant at which tables or faults changed, or at which an ordered speaker had its turn."""

    number: int
    time_s: float  # since the step began, like the two counts
    messages: int
    bytes: int
    note: str
    changes: tuple[Change, ...]
    nodes_down: tuple[str, ...]  # with no power, or no running daemon
    links_down: tuple[str, ...]  # with an end that has no carrier, or dropping frames


@dataclass(frozen=True, slots=True)
class StepRecord:
    action: str
    rounds: tuple[Round, ...]
    converged_s: float | None  # when the last table changed; None if the step ended before they were at rest
    messages: int  # until then
    bytes: int  # of IP packets
    idle_messages_per_s: float  # afterwards
    idle_bytes_per_s: float
    wrong_routes: tuple[str, ...]  # how the last tables differ from the judge's
    tables: Tables


class Kind(StrEnum):
    LOOP = "loop"
    BLACK_HOLE = "black hole"


@dataclass(frozen=True, slots=True)
class Moment:
    step: int
    round: int
    time_s: float


@dataclass(slots=True)
class Trouble:
    kind: Kind
    destination: str
    routers: tuple[str, ...]  # those in the loop, or the one that drops the packets
    start: Moment
    end: Moment | None = None


@dataclass(frozen=True, slots=True)
class Run:
    name: str
    protocol: str
    seed: int
    routers: tuple[str, ...]
    destinations: Mapping[str, str]  # each prefix, with the name of its router or link
    steps: list[StepRecord] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not any(step.wrong_routes for step in self.steps)

    def replay(self) -> Iterator[tuple[int, Round, Tables]]:
        """Each round with its step's index, and the tables after it. They are good until the next."""
        tables: dict[str, dict[str, Entry]] = {router: {} for router in self.routers}
        for index, step in enumerate(self.steps):
            for each in step.rounds:
                for change in each.changes:
                    if change.entry:
                        tables[change.router][change.destination] = change.entry
                    else:
                        del tables[change.router][change.destination]
                yield index, each, tables

    def as_json(self) -> dict[str, Any]:
        return {"version": FORMAT_VERSION, "passed": self.passed, **asdict(self)}
