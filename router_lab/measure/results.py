"""What a step, a scenario and a run come to. Times are milliseconds, counted from the step's first change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from router_lab.scenarios import Figure, Flow, Scenario, Step
from router_lab.topology import Plan


class Fate(StrEnum):
    DELIVERED = "delivered"
    RECOVERED = "recovered"  # it had no way, or one of its own nodes was down, and now it flows
    UNREACHABLE = "unreachable, as expected"
    BROKEN = "broken"  # it has a way, and yet nothing arrives


@dataclass(frozen=True, slots=True)
class FlowResult:
    flow: Flow
    fate: Fate
    sent: int
    lost: int
    duplicated: int
    reordered: int
    looped: int
    outage_ms: float | None  # None where it has no meaning: the flow is cut off, or its own node was down
    longest_gap_ms: float | None
    delay_ms: float | None
    losses: Sequence[tuple[float, float]]  # when each began, and its length
    path_before: Sequence[tuple[str, str]]  # each node, with the link that leads to it
    path_after: Sequence[tuple[str, str]]
    cut_off: bool  # by this step, though both of its own nodes are up
    doubt: str | None


@dataclass(frozen=True, slots=True)
class RouteChange:
    at_ms: float
    node: str
    prefix: str
    next_hops: Sequence[str] | None  # None: withdrawn


@dataclass(frozen=True, slots=True)
class Check:
    """One entry of `expect`."""

    figure: Figure
    limit: float
    found: float | None  # the worst; None if nothing had this figure
    flow: Flow | None = None

    @property
    def passed(self) -> bool | None:
        return None if self.found is None else self.found <= self.limit

    def __str__(self) -> str:
        if self.found is None:
            return f"{self.figure}: not judged, since nothing in this step has that figure"
        where = f" ({self.flow})" if self.flow else ""
        return f"{self.figure}: expected at most {self.limit:g}, found {self.found:g}{where}"


@dataclass(frozen=True, slots=True)
class StepResult:
    step: Step
    converged_ms: float | None  # the last change of a route in use; None if they never came right
    changes_ms: Sequence[float]  # when each of the step's changes was made
    watched_ms: tuple[float, float]  # the packets sent in this span were counted
    took_ms: float
    flows: Sequence[FlowResult]
    route_changes: Sequence[RouteChange]
    problems: Sequence[str]  # how the network differed from what was expected, when patience ran out
    checks: Sequence[Check] = ()

    @property
    def failures(self) -> list[str]:
        return [*self.problems, *(str(check) for check in self.checks if check.passed is False)]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def worst(self) -> FlowResult | None:
        """The flow with the longest outage, of those that had a way before and after."""
        kept = [flow for flow in self.flows if flow.fate in (Fate.DELIVERED, Fate.BROKEN)]
        return max(kept, key=lambda flow: flow.outage_ms or 0, default=None)

    @property
    def outage_ms(self) -> float | None:
        return self.worst.outage_ms if self.worst else None

    @property
    def doubt(self) -> str | None:
        return next((flow.doubt for flow in (self.worst, *self.flows) if flow and flow.doubt), None)

    def with_fate(self, fate: Fate) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.fate is fate]


@dataclass(frozen=True, slots=True)
class ScenarioResult:
    scenario: Scenario
    rate: int
    steps: Sequence[StepResult]
    problems: Sequence[str] = ()  # why it did not start, did not end, or left the lab unwell

    @property
    def passed(self) -> bool:
        return not self.problems and all(step.passed for step in self.steps)


@dataclass(frozen=True, slots=True)
class Run:
    """The scenarios on one lab, with one choice of daemons."""

    plan: Plan
    scenarios: Sequence[ScenarioResult]

    @property
    def daemon(self) -> str:
        return "+".join(sorted({node.daemon.value for node in self.plan.routers if node.routing})) or "none"

    @property
    def passed(self) -> bool:
        return all(scenario.passed for scenario in self.scenarios)

    def steps(self) -> Iterator[StepResult]:
        return (step for scenario in self.scenarios for step in scenario.steps)
