"""What an analysis found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from router_lab.topology import Family, Interface, Plan
from router_lab.topology.routing import UNSTATED_CAPACITY_MBPS
from router_lab.whatif.demands import Demands
from router_lab.whatif.failures import Failure

if TYPE_CHECKING:
    from router_lab.analysis.impact import Cause, Flows, Summary, WhatIf

FULL_PERCENT = 100.0
ROUNDING = 1e-6  # sums of shares differ by less, in Mbit/s and in percent


class Load(NamedTuple):
    """What one end sends into its link."""

    end: Interface
    mbps: float
    stated_mbps: float | None  # the link's capacity, if the topology gives one

    @property
    def capacity_mbps(self) -> float:
        return self.stated_mbps or UNSTATED_CAPACITY_MBPS

    @property
    def percent(self) -> float:
        return 100 * self.mbps / self.capacity_mbps

    @property
    def is_overload(self) -> bool:
        return self.percent > FULL_PERCENT + ROUNDING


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
    overloaded: tuple[Load, ...]  # the fullest first
    fullest: Load | None  # of the links that carry more than in the healthy network

    @property
    def cut_off_count(self) -> int:
        return sum(map(len, self.cut_off.values()))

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
        """Traffic and flows that are cut off count first, then the load, missing backups and longer paths."""
        return (
            round(self.cut_off_mbps, 6),
            self.cut_off_count,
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


@dataclass(frozen=True, slots=True)
class Suggestion:
    """A change of the topology. Its effect is that with the suggestions before it made too."""

    before: Totals
    after: Totals
    link: tuple[str, str] | None = None  # a new one, between these routers
    capacity_mbps: float | None = None  # of the new link
    end: Interface | None = None  # or else this end gets another cost
    old_cost: int = 0
    cost: int = 0


@dataclass(frozen=True, slots=True)
class Suggestions:
    changes: tuple[Suggestion, ...]
    link_lines: tuple[str, ...]  # to add at the end of `links`
    cost_lines: tuple[str, ...]  # the whole of `costs`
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


@dataclass(frozen=True, slots=True)
class Analysis:
    plan: Plan
    demands: Demands | None  # they travel in the first family of `networks`
    scope: Scope
    networks: Mapping[Family, WhatIf]  # for the paths and loads of one failure
    unreachable: tuple[CutOff, ...]  # in the healthy network, though they ought to arrive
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
