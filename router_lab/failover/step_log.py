"""How one step went, in the controller's time, and the result that follows from that."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from router_lab.analysis.paths import Visits
from router_lab.failover.results import FlowResult, RouteChange, Status, StepResult
from router_lab.observe.route_watch import Events, RouteEvent
from router_lab.observe.traffic import Traffic
from router_lab.scenarios import Flow, Step

MOST_ROUTE_CHANGES = 400  # kept of a step; with more, each node keeps its first and its last
_EVENT_SECONDS = 0.1  # how late a node may notice a change of carrier


@dataclass(frozen=True, slots=True)
class ChangeTimes:
    """When one of a step's changes was made."""

    asked: float
    done: float
    on_nodes: Sequence[float]  # when each node began its command
    moves_carrier: bool

    def moment(self, signs: Sequence[float]) -> float:
        """Asking takes time, so a change of carrier is dated by the first sign of it."""
        seen = [
            sign for sign in signs if self.moves_carrier and self.asked <= sign <= self.done + _EVENT_SECONDS
        ]
        return min(seen or self.on_nodes, default=self.asked)


@dataclass
class StepLog:
    step: Step
    start: float  # packets count from here
    arrived_before: Collection[Flow]  # those that got through when the step began
    when_healthy: Collection[Flow]  # those that get through in the healthy network
    with_physical_path: Collection[Flow]  # at the end
    status_if_lost: Mapping[Flow, Status]  # if it does not get through at the end
    off_after: Collection[str]  # the nodes without power at the end
    was_predictable: bool  # if not, what was lost before the change is the last step's doing
    paths_before: dict[Flow, Visits]
    was_off: set[str]  # at any time in the step
    changes: list[ChangeTimes] = field(default_factory=list)
    problems: Sequence[str] = ()
    has_converged: bool = False
    paths_after: dict[Flow, Visits] = field(default_factory=dict)
    arrived_after: Collection[Flow] = ()
    end: float = 0.0

    def result(self, events: Events, traffic: Traffic, judged: Collection[str], took: float) -> StepResult:
        """`judged` are the nodes whose route changes count towards convergence."""
        signs = [event.time for event in events.carrier]
        for flow in traffic.flows if self.was_predictable else ():
            signs += [start for start, _ in traffic.count(flow, self.start, self.end).losses]
        moments = [change.moment(signs) for change in self.changes]
        began = moments[0]
        last = max((event.time for event in events.routes if event.node in judged), default=began)
        looped = Counter(port for port, _ in events.expired)
        return StepResult(
            step=self.step,
            converged_ms=max(0.0, _ms(last - began)) if self.has_converged else None,
            changes_ms=[_ms(moment - began) for moment in moments],
            watched_ms=(_ms(self.start - began), _ms(self.end - began)),
            took_ms=_ms(took),
            flows=[self._flow(flow, traffic, moments, looped[traffic.ports[flow]]) for flow in traffic.flows],
            route_changes=[
                RouteChange(
                    max(0.0, _ms(event.time - began)),
                    event.node,
                    str(event.prefix),
                    None if event.hops is None else sorted(map(str, event.hops)),
                )
                for event in _thinned(events.routes)
            ],
            problems=self.problems,
        )

    def _flow(self, flow: Flow, traffic: Traffic, moments: Sequence[float], looped: int) -> FlowResult:
        began, moved = moments[0], self.paths_before[flow] != self.paths_after[flow]
        arrived, arrives = flow in self.arrived_before, flow in self.arrived_after
        own_nodes = {flow.source, flow.target}
        stayed_up = self.was_off.isdisjoint(own_nodes)
        start = self.start if arrived and self.was_predictable else began
        tally = traffic.count(flow, start, self.end, moments if moved else ())
        if arrives:
            status = Status.DELIVERED if arrived and stayed_up else Status.RECOVERED
        else:
            status = self.status_if_lost[flow]
        is_timed = stayed_up and status.has_a_route
        node_down = not own_nodes.isdisjoint(self.off_after)
        return FlowResult(
            flow=flow,
            status=status,
            sent=tally.sent,
            lost=tally.lost,
            duplicated=tally.duplicated,
            reordered=tally.reordered,
            looped=looped,
            outage_ms=_ms(tally.outage) if is_timed else None,
            longest_gap_ms=_ms(tally.longest_gap) if is_timed else None,
            delay_ms=None if tally.delay is None else _ms(tally.delay),
            losses=[(_ms(start - began), _ms(length)) for start, length in tally.losses],
            path_before=self.paths_before[flow],
            path_after=self.paths_after[flow],
            newly_cut_off=arrived and not arrives and not node_down,
            probe_warning=tally.warning if is_timed else None,
            node_down=node_down,
            has_physical_path=flow in self.with_physical_path,
            arrives_when_healthy=flow in self.when_healthy,
        )


def _thinned(events: Sequence[RouteEvent]) -> list[RouteEvent]:
    ordered = sorted(events, key=lambda event: event.time)
    if len(ordered) <= MOST_ROUTE_CHANGES:
        return ordered
    by_node: dict[str, list[RouteEvent]] = defaultdict(list)
    for event in ordered:
        by_node[event.node].append(event)
    kept = {event for own in by_node.values() for event in (own[0], own[-1])}
    return [event for event in ordered if event in kept]


def _ms(seconds: float) -> float:
    return round(seconds * 1000, 1) + 0.0  # never -0.0
