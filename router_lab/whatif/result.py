"""What an analysis found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from router_lab.errors import InputError
from router_lab.topology import Family, Interface, Plan
from router_lab.whatif.demands import Demands
from router_lab.whatif.failures import Failure
from router_lab.whatif.loads import Load, Loads

if TYPE_CHECKING:
    from router_lab.analysis.impact import Cause, Flows, Summary, WhatIf


class CutOff(NamedTuple):
    """A flow that does not arrive."""

    source: str
    target: str
    family: Family
    cause: Cause
    mbps: float


@dataclass(frozen=True, slots=True, eq=False)
class Impact:
    """What one failure does. Counts are of all families together."""

    failure: Failure
    summaries: Mapping[Family, Summary]
    cut_off: Mapping[Family, Flows]  # without the flows that begin or end at a failed router
    cut_off_mbps: float
    loads: Loads
    fullest: Load | None  # of the links that carry more than in the healthy network
    knows_backups: bool = True  # not where some routing is unknown

    @property
    def cut_off_count(self) -> int:
        return sum(map(len, self.cut_off.values()))

    @property
    def looping(self) -> int:
        """Flows that go round in a circle, also those with no path left or to a failed router."""
        return sum(len(each.loops) for each in self.summaries.values())

    @property
    def overloaded(self) -> list[Load]:
        return self.loads.overloaded()

    @property
    def longer(self) -> int:
        """Flows that arrive at a higher cost, or over more hops."""
        return sum(each.longer for each in self.summaries.values())

    @property
    def added_hops(self) -> int:
        return max(each.added_hops for each in self.summaries.values())

    @property
    def added_cost(self) -> int:
        return max(each.added_cost for each in self.summaries.values())

    @property
    def affected(self) -> int:
        """Routes that lose a next hop."""
        return sum(each.affected for each in self.summaries.values())

    @property
    def protected(self) -> int:
        """Those of them that have a backup ready."""
        return sum(each.protected for each in self.summaries.values())

    @property
    def percent(self) -> float:
        return self.fullest.percent if self.fullest else 0

    @property
    def severity(self) -> tuple[float, ...]:
        """What is cut off counts first, then loops, the load, missing backups and longer paths."""
        return (
            round(self.cut_off_mbps, 6),
            self.cut_off_count,
            self.looping,
            round(self.percent, 6),
            self.affected - self.protected,
            self.longer,
            self.added_hops,
        )


@dataclass(frozen=True, slots=True, eq=False)
class Group:
    """Failures with one cause: a row of the ranking."""

    first: Impact  # the worst of those with the fewest elements
    others: tuple[Impact, ...]  # the worst first
    nodes: tuple[str, ...]  # every flow that `first` cuts off begins or ends at one of these


class WorstLoad(NamedTuple):
    """Of one direction of a link."""

    healthy: Load
    worst: Load
    failure: Failure  # with no elements, if no failure adds to the healthy load


class Totals(NamedTuple):
    """Of all the failures that were tried."""

    cutting: int  # failures that cut a flow off
    cut_off: int  # flows, summed over the failures
    cut_off_mbps: float  # likewise
    worst_percent: float  # of the fullest link under any failure


class CostChange(NamedTuple):
    end: Interface
    old: int
    new: int


@dataclass(frozen=True, slots=True)
class Suggestion:
    """A change of the topology. Its effect is that with the suggestions before it made too."""

    before: Totals
    after: Totals
    link: tuple[str, str] | None = None  # a new one, between these routers
    costs: tuple[CostChange, ...] = ()  # or else the ends of one link get other costs


class Paste(NamedTuple):
    place: str = ""  # where in the topology the lines go, in words
    lines: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Suggestions:
    changes: tuple[Suggestion, ...]
    links: Paste
    costs: Paste  # the whole of `costs`
    notes: tuple[str, ...]  # why there are no more, and what the search left out


class Check(NamedTuple):
    """One limit of the gate."""

    name: str  # as its option: "--max-load 80"
    breaches: tuple[str, ...]  # sentences. None at all: it passed


@dataclass(frozen=True, slots=True)
class Scope:
    """Which failures are tried."""

    at_once: int = 1
    only: tuple[str, ...] = ()  # kinds, names and patterns
    family: Family | None = None  # None: all of the lab's

    @classmethod
    def of(cls, at_once: int, only: Iterable[str] = (), family: str | None = None) -> Scope:
        """From a user's arguments."""
        if at_once not in (1, 2):
            raise InputError(f"--failures must be 1 or 2, not {at_once!r}.")
        if family and family.lower() not in list(Family):
            raise InputError(f"--family must be {' or '.join(Family)}, not {family!r}.")
        return cls(int(at_once), tuple(only), Family(family.lower()) if family else None)


@dataclass(frozen=True, slots=True)
class Analysis:
    plan: Plan
    demands: Demands | None  # they travel in the first family of `networks`
    scope: Scope
    networks: Mapping[Family, WhatIf]  # for the paths and loads of one failure
    healthy: Loads
    unreachable: tuple[CutOff, ...]  # in the healthy network, though they ought to arrive
    left_out: tuple[CutOff, ...]  # they do not arrive there either, and need not
    groups: tuple[Group, ...]  # the worst first. Every failure is in one
    loads: tuple[WorstLoad, ...]  # in the order of the plan's links and their ends
    notes: tuple[str, ...]  # what the reader must know to draw the true conclusion
    suggestions: Suggestions | None = None
    checks: tuple[Check, ...] = ()

    @property
    def impacts(self) -> list[Impact]:
        """Of every failure, group by group."""
        return [each for group in self.groups for each in (group.first, *group.others)]

    @property
    def never_arriving(self) -> set[tuple[str, str, Family]]:
        """No failure counts these as cut off, so a change must not add to them."""
        return {(each.source, each.target, each.family) for each in (*self.unreachable, *self.left_out)}

    @property
    def passed(self) -> bool:
        return not any(check.breaches for check in self.checks)

    @property
    def fullest_first(self) -> list[WorstLoad]:
        return sorted(self.loads, key=lambda each: -round(each.worst.percent, 6))

    @property
    def totals(self) -> Totals:
        impacts = self.impacts
        return Totals(
            sum(each.cut_off_count > 0 for each in impacts),
            sum(each.cut_off_count for each in impacts),
            sum(each.cut_off_mbps for each in impacts),
            max((each.worst.percent for each in self.loads), default=0),
        )

    def cut_off(self, impact: Impact) -> Iterator[CutOff]:
        """The flows that a failure cuts off, each with its cause."""
        for family, summary in impact.summaries.items():
            demands = self.networks[family].demands or {}
            for cause, flows in summary.causes.items():
                for source, target in flows & impact.cut_off[family]:
                    yield CutOff(source, target, family, cause, demands.get((source, target), 0))
