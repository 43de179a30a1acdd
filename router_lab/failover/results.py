"""What a step, a scenario and a run come to. Times are milliseconds, counted from the step's first change."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from router_lab.failover.agreement import Agreement
from router_lab.scenarios import Figure, Flow, Scenario, Step, Transport
from router_lab.topology import Judgement, Plan
from router_lab.wording import first_few

_MOST_NAMED = 5


class Status(StrEnum):
    """A flow's `status` in report.json. Its packets decide; the rest only tells why none arrive."""

    DELIVERED = "delivered"
    RECOVERED = "recovered"  # it was cut off, or one of its own nodes was down, and now it arrives
    UNREACHABLE = "unreachable, as expected"  # nothing arrives, and the faults leave it no way
    BROKEN = "broken"  # nothing arrives, though it has a way
    # Only by observation: the routes are at rest and nothing arrives, though there is a physical path.
    DESIGN_ERROR = "cut off, though a path exists"

    @property
    def arrives(self) -> bool:
        """At the end of the step."""
        return self in (Status.DELIVERED, Status.RECOVERED)

    @property
    def has_a_route(self) -> bool:
        """If not, the flow loses packets for as long as the step lasts, and is not timed."""
        return self.arrives or self is Status.BROKEN


class Reason(StrEnum):
    CAPTURED = "captured"  # its packets go to a router that announces their address, and discards them
    WITHDRAWN = "withdrawn"
    POLICY = "policy"  # it has a physical path, but none that BGP's policy allows


@dataclass(frozen=True, slots=True)
class Cause:
    """Why BGP, working as it should, cuts a flow off."""

    kind: Reason
    text: str
    node: str | None = None  # the one that captures, withdraws or refuses, if that is known
    prefix: str | None = None


@dataclass(frozen=True, slots=True)
class Oscillation:
    """Routes that were still changing back and forth when patience ran out."""

    prefixes: Sequence[str]
    nodes: Sequence[str]
    changes: int
    seconds: float  # the last of the wait, in which those were counted

    def __str__(self) -> str:
        prefixes, nodes = first_few(self.prefixes, _MOST_NAMED), first_few(self.nodes, _MOST_NAMED)
        return (
            f"the routes oscillate: those to {prefixes} on {nodes} changed {self.changes:,} times"
            f" in the last {self.seconds:g} s."
        )


@dataclass(frozen=True, slots=True)
class Transfer:
    """The figures that only a TCP flow has."""

    mbps_before: float
    mbps_during: float
    mbps_after: float
    longest_stall_ms: float | None  # None: the flow is cut off, or its own node is down
    backoff_ms: float  # so much of a stall may have passed with the path back, until TCP tried again
    resets: int  # how often the connection broke


@dataclass(frozen=True, slots=True)
class FlowResult:
    """A TCP flow's `sent` and `lost` are its segments and their retransmissions, and its `losses` its stalls.

    The other figures of packets are None for it.
    """

    flow: Flow
    status: Status
    sent: int = 0
    lost: int = 0
    duplicated: int | None = None
    reordered: int | None = None
    looped: int | None = None
    outage_ms: float | None = None  # it has no meaning if the flow is cut off, or its own node was down
    longest_gap_ms: float | None = None
    delay_ms: float | None = None
    losses: Sequence[tuple[float, float]] = ()  # when each began, and its length
    path_before: Sequence[tuple[str, str]] = ()  # each node, with the link that leads to it
    path_after: Sequence[tuple[str, str]] = ()
    newly_cut_off: bool = False  # it arrived until this step
    probe_warning: str | None = None
    node_down: bool = False  # its own source or target, at the end of the step
    has_physical_path: bool = False  # working links join its nodes, through routers whose daemons run
    arrives_when_healthy: bool = True
    congestion: Mapping[str, int] = field(default_factory=dict)  # those of `lost` that each full link dropped
    congested_spans: Sequence[tuple[float, float]] = ()  # like `losses`, which does not hold these
    transfer: Transfer | None = None
    path_back: Sequence[tuple[str, str]] = ()  # of a transfer's acknowledgements, at the end
    cause: Cause | None = None
    leaked_by: str | None = None  # the router whose leak draws it through an AS that should not carry it
    as_path_before: Sequence[int] = ()  # the ASes that `path_before` crosses
    as_path_after: Sequence[int] = ()

    def value_of(self, figure: Figure) -> float | None:
        holder = self.transfer if figure.protocol is Transport.TCP else self
        value: float | None = getattr(holder, figure.removeprefix("min_"))
        return value

    @property
    def lost_to_congestion(self) -> int:
        return sum(self.congestion.values())

    @property
    def longest_stall_ms(self) -> float | None:
        return self.transfer.longest_stall_ms if self.transfer else None

    @property
    def arrives(self) -> bool:
        return self.status.arrives

    @property
    def is_cut_off(self) -> bool:
        """No network can save a flow whose own node is down, so that one does not count."""
        return not self.arrives and not self.node_down

    @property
    def is_design_error(self) -> bool:
        """The faults cut it off, although they leave a physical path, and BGP was not told to."""
        return self.is_cut_off and self.has_physical_path and self.arrives_when_healthy and not self.cause


@dataclass(frozen=True, slots=True)
class RouteChange:
    at_ms: float
    node: str
    prefix: str
    next_hops: Sequence[str] | None  # None: withdrawn


@dataclass(frozen=True, slots=True)
class RepairResult:
    """A router sent some of its routes through a tunnel."""

    node: str
    end: str
    forced_hop: str | None  # the neighbour to which the end handed the packets
    routes: int
    at_ms: float
    duration_ms: float | None  # None: it was still in use when the step ended


@dataclass(frozen=True, slots=True)
class Check:
    """One limit, and what came of it."""

    figure: Figure
    limit: float
    found: float | None  # the worst; None if nothing had this figure
    passed: bool | None  # None: skipped, as the step expects that no flow is left to hold to it
    text: str


@dataclass(frozen=True, slots=True)
class StepResult:
    step: Step
    converged_ms: float | None  # the last change of a route in use; None if they never came right
    changes_ms: Sequence[float]  # when each of the step's changes was made
    watched_ms: tuple[float, float]  # the packets sent in this span were counted
    took_ms: float
    flows: Sequence[FlowResult]
    route_changes: Sequence[RouteChange]
    problems: Sequence[str]  # what was still wrong with the network when patience ran out
    checks: Sequence[Check] = ()
    warnings: Sequence[str] = ()
    oscillation: Oscillation | None = None  # it is also the first of `problems`
    repairs: Sequence[RepairResult] = ()
    agreement: Agreement | None = None  # if the step is held against a prediction

    @property
    def failures(self) -> list[str]:
        missed = (check.text for check in self.checks if check.passed is False)
        return [*self.problems, *missed, *(self.agreement.failures if self.agreement else ())]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def worst(self) -> FlowResult | None:
        """The flow with the longest outage, of those that had a way before and after."""
        kept = [flow for flow in self.flows if flow.status in (Status.DELIVERED, Status.BROKEN)]
        return max(
            (flow for flow in kept if not flow.transfer), key=lambda flow: flow.outage_ms or 0, default=None
        )

    @property
    def outage_ms(self) -> float | None:
        return self.worst.outage_ms if self.worst else None

    @property
    def slowest_to_recover(self) -> FlowResult | None:
        timed = [flow for flow in self.with_status(Status.RECOVERED) if flow.outage_ms is not None]
        return max(timed, key=lambda flow: flow.outage_ms or 0, default=None)

    @property
    def recovery_ms(self) -> float | None:
        """How long the flows that had been cut off still lost packets."""
        return self.slowest_to_recover.outage_ms if self.slowest_to_recover else None

    @property
    def longest_stalled(self) -> FlowResult | None:
        timed = [flow for flow in self.flows if flow.longest_stall_ms is not None]
        return max(timed, key=lambda flow: flow.longest_stall_ms or 0, default=None)

    @property
    def longest_stall_ms(self) -> float | None:
        return self.longest_stalled.longest_stall_ms if self.longest_stalled else None

    @property
    def interruption_ms(self) -> float | None:
        """The longest outage or stall of the flows that had a way before and after."""
        times = [self.outage_ms, *(flow.longest_stall_ms for flow in self.with_status(Status.DELIVERED))]
        return max((ms for ms in times if ms is not None), default=None)

    @property
    def congestion(self) -> Counter[str]:
        """The packets that each full link dropped."""
        return sum((Counter(flow.congestion) for flow in self.flows), Counter[str]())

    @property
    def design_errors(self) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.is_design_error]

    @property
    def leaked(self) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.leaked_by]

    @property
    def leakers(self) -> set[str]:
        return {flow.leaked_by for flow in self.flows if flow.leaked_by}

    @property
    def captors(self) -> set[str]:
        causes = (flow.cause for flow in self.with_cause(Reason.CAPTURED))
        return {cause.node for cause in causes if cause and cause.node}

    def with_cause(self, kind: Reason) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.cause and flow.cause.kind is kind]

    @property
    def lost(self) -> int:
        return sum(flow.lost for flow in self.flows)

    @property
    def cut_off(self) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.is_cut_off]

    @property
    def newly_cut_off(self) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.newly_cut_off]

    @property
    def probe_warning(self) -> str | None:
        return next(filter(None, (flow.probe_warning for flow in (self.worst, *self.flows) if flow)), None)

    def with_status(self, status: Status) -> list[FlowResult]:
        return [flow for flow in self.flows if flow.status is status]


@dataclass(frozen=True, slots=True)
class ScenarioResult:
    scenario: Scenario
    rate: int
    steps: Sequence[StepResult]
    problems: Sequence[str] = ()  # why it did not start, did not end, or left the lab unwell
    # If it was judged by observation, the reason, such as "X has its own configuration". The plan may have
    # none. A step's `converged_ms` is then the last change before the routes came to rest, and its `problems`
    # say what did not come to rest, or did not return once every fault was undone.
    why_observed: str | None = None

    @property
    def judged_by(self) -> Judgement:
        return Judgement.OBSERVATION if self.why_observed else Judgement.PLAN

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
        daemons = {node.daemon.value for node in self.plan.routers if node.runs_daemon}
        return "+".join(sorted(daemons)) or "none"

    @property
    def why_observed(self) -> str | None:
        reasons = [*(scenario.why_observed for scenario in self.scenarios), self.plan.why_observed]
        return next(filter(None, reasons), None)

    @property
    def judged_by(self) -> Judgement:
        return Judgement.OBSERVATION if self.why_observed else Judgement.PLAN

    @property
    def passed(self) -> bool:
        return all(scenario.passed for scenario in self.scenarios)

    def steps(self) -> Iterator[StepResult]:
        return (step for scenario in self.scenarios for step in scenario.steps)
