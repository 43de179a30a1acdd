"""How one step went, in the controller's time, and the result that follows from that."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from router_lab.analysis.paths import Visits
from router_lab.failover.causes import Causes
from router_lab.failover.oscillation import oscillation_in
from router_lab.failover.results import FlowResult, RepairResult, RouteChange, Status, StepResult, Transfer
from router_lab.observe.congestion import Slice, dropped_by_queues, on_paths, retransmitted_for_queues
from router_lab.observe.repairs import RepairLog
from router_lab.observe.route_watch import Events, RouteEvent
from router_lab.observe.traffic import Traffic
from router_lab.scenarios import Flow, Step
from router_lab.topology import Interface
from router_lab.topology.families import Family

MOST_ROUTE_CHANGES = 400  # kept of a step; with more, each node keeps its first and its last
_LEAST_STALL_SECONDS = 0.05  # a shorter one is not drawn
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
    causes: Mapping[Family, Causes]
    changes: list[ChangeTimes] = field(default_factory=list)
    problems: Sequence[str] = ()
    has_converged: bool = False
    paths_between: list[dict[Flow, Visits]] = field(default_factory=list)  # its changes, while queues drop
    paths_after: dict[Flow, Visits] = field(default_factory=dict)
    arrived_after: Collection[Flow] = ()
    end: float = 0.0

    def result(self, events: Events, traffic: Traffic, judged: Collection[str], took: float) -> StepResult:
        """`judged` are the nodes whose route changes count towards convergence."""
        traffic.wait_for_queues()
        queues = traffic.full_queues()
        tallies = {f: traffic.count(f, self.start, self.end) for f in traffic.flows if not f.is_transfer}
        dropped = dropped_by_queues(tallies, {f: self._crossed(f, queues) for f in tallies}, queues)
        signs = [event.time for event in events.carrier]
        for flow, tally in tallies.items() if self.was_predictable else ():
            signs += [start for start, _ in tally.losses if start not in dropped[flow]]
        moments = [change.moment(signs) for change in self.changes]
        began = moments[0]
        last = max((event.time for event in events.routes if event.node in judged), default=began)
        looped = Counter(port for port, _ in events.expired)
        oscillation = oscillation_in(events.routes, moments[-1], self.end) if self.problems else None
        return StepResult(
            step=self.step,
            converged_ms=max(0.0, _ms(last - began)) if self.has_converged and not oscillation else None,
            changes_ms=[_ms(moment - began) for moment in moments],
            watched_ms=(_ms(self.start - began), _ms(self.end - began)),
            took_ms=_ms(took),
            flows=[
                self._transfer(flow, traffic, began, queues)
                if flow.is_transfer
                else self._packets(flow, traffic, moments, looped[traffic.ports[flow]], dropped[flow])
                for flow in traffic.flows
            ],
            route_changes=[
                RouteChange(
                    max(0.0, _ms(event.time - began)),
                    event.node,
                    str(event.prefix),
                    None if event.hops is None else sorted(map(str, event.hops)),
                )
                for event in _thinned(events.routes)
            ],
            problems=[str(oscillation), *self.problems] if oscillation else self.problems,
            oscillation=oscillation,
            repairs=_repairs(events.routes, began),
        )

    def _crossed(self, flow: Flow, ends: Collection[Interface]) -> list[Interface]:
        """Those of these interfaces by which the flow left a node at some time in the step."""
        return on_paths(
            ends, (each[flow] for each in (self.paths_before, *self.paths_between, self.paths_after))
        )

    def _outcome(self, flow: Flow) -> FlowResult:
        """What became of a flow, still without its figures."""
        arrived, arrives = flow in self.arrived_before, flow in self.arrived_after
        if not arrives:
            status = self.status_if_lost[flow]
        else:
            status = Status.DELIVERED if arrived and self._stayed_up(flow) else Status.RECOVERED
        node_down = flow.source in self.off_after or flow.target in self.off_after
        outcome = FlowResult(
            flow=flow,
            status=status,
            path_before=self.paths_before[flow],
            path_after=self.paths_after[flow],
            newly_cut_off=arrived and not arrives and not node_down,
            node_down=node_down,
            has_physical_path=flow in self.with_physical_path,
            arrives_when_healthy=flow in self.when_healthy,
            path_back=self.paths_after[flow.reversed] if flow.is_transfer else (),
        )
        return self.causes[flow.family].explained(outcome)

    def _stayed_up(self, flow: Flow) -> bool:
        return self.was_off.isdisjoint((flow.source, flow.target))

    def _packets(
        self,
        flow: Flow,
        traffic: Traffic,
        moments: Sequence[float],
        looped: int,
        dropped: Mapping[float, str],
    ) -> FlowResult:
        outcome, began = self._outcome(flow), moments[0]
        start = self.start if flow in self.arrived_before and self.was_predictable else began
        moved = outcome.path_before != outcome.path_after
        tally = traffic.count(flow, start, self.end, moments if moved else (), dropped)
        is_timed = self._stayed_up(flow) and outcome.status.has_a_route
        return replace(
            outcome,
            sent=tally.sent,
            lost=tally.lost,
            duplicated=tally.duplicated,
            reordered=tally.reordered,
            looped=looped,
            outage_ms=_ms(tally.outage) if is_timed else None,
            longest_gap_ms=_ms(tally.longest_gap) if is_timed else None,
            delay_ms=None if tally.delay is None else _ms(tally.delay),
            losses=_spans(tally.losses, began),
            probe_warning=tally.warning if is_timed else None,
            congestion=Counter(link for sent, link in dropped.items() if sent >= start),
            congested_spans=_spans(tally.congestion, began),
        )

    def _transfer(
        self, flow: Flow, traffic: Traffic, began: float, queues: Mapping[Interface, Sequence[Slice]]
    ) -> FlowResult:
        outcome, settled = self._outcome(flow), self.end - traffic.tail_seconds
        borders = (began - traffic.lead_seconds, began, settled, self.end)
        before, during, after = (traffic.progress(flow, *span) for span in pairwise(borders))
        whole = traffic.progress(flow, began, self.end)
        on_its_path = {end: queues[end] for end in self._crossed(flow, queues)}
        return replace(
            outcome,
            sent=whole.segments,
            lost=len(whole.retransmitted_at),
            losses=_spans((each for each in whole.stalls if each[1] >= _LEAST_STALL_SECONDS), began),
            probe_warning=before.warning or after.warning,
            congestion=retransmitted_for_queues(whole.retransmitted_at, on_its_path),
            transfer=Transfer(
                mbps_before=round(before.mbps, 2),
                mbps_during=round(during.mbps, 2),
                mbps_after=round(after.mbps, 2),
                longest_stall_ms=_ms(whole.longest_stall) if outcome.status.has_a_route else None,
                backoff_ms=_ms(whole.backoff),
                resets=whole.resets,
            ),
        )


def _spans(spans: Iterable[tuple[float, float]], began: float) -> list[tuple[float, float]]:
    return [(_ms(start - began), _ms(length)) for start, length in spans]


def _repairs(events: Iterable[RouteEvent], began: float) -> list[RepairResult]:
    log = RepairLog()
    uses = [
        use
        for event in sorted(events, key=lambda event: event.time)
        for use in log.note(event.time, event.node, event.prefix, event.repair)
        if use.stop is None
    ]
    return [
        RepairResult(
            use.router,
            *use.repair,
            routes=len(use.prefixes),
            at_ms=max(0.0, _ms(use.start - began)),
            duration_ms=None if use.stop is None else _ms(use.stop - use.start),
        )
        for use in uses
    ]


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
