"""What the steps of a run say together: what cuts flows off, and what costs the most."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from router_lab.failover.results import Reason, Run
from router_lab.report.ranking import Failure, NumberedStep, failures_of, numbered_steps
from router_lab.scenarios import BgpFault, Drop, Fault, Flow, PowerOff, paths_between
from router_lab.scenarios.faults import FrameFault, NodeFault, ends_of
from router_lab.topology import Interface

Place: TypeAlias = tuple[str, str]  # "link" or "router", and its name


@dataclass(slots=True)
class Impact:
    """The worst that came of the faults on one link, end or router."""

    outage_ms: float | None = None  # or stall
    costliest: NumberedStep | None = None  # the step of that outage
    was_survived: bool = False  # it was taken away whole, and every flow still arrived
    cut_off: set[Flow] = field(default_factory=set)  # by one of those faults alone
    causes: list[NumberedStep] = field(default_factory=list)  # the steps that cut them off
    joint_causes: list[NumberedStep] = field(default_factory=list)  # where other faults held too

    def add_outage(self, step: NumberedStep) -> None:
        outage_ms = step.result.interruption_ms
        if outage_ms is not None and (self.outage_ms is None or outage_ms > self.outage_ms):
            self.outage_ms, self.costliest = outage_ms, step

    @property
    def main_causes(self) -> list[NumberedStep]:
        """Those that it takes to cut off every one of the flows: the worst first, and of equals the last."""
        left, needed = set(self.cut_off), []
        for step in sorted(self.causes, key=lambda step: len(step.result.newly_cut_off))[::-1]:
            if flows := left & {each.flow for each in step.result.newly_cut_off}:
                left -= flows
                needed.append(step)
        return needed


@dataclass(frozen=True, slots=True)
class WeakPoint:
    kind: str  # "link" or "router"
    name: str
    impact: Impact


class Findings:
    def __init__(self, run: Run, is_compared: bool = False) -> None:
        self.run = run
        self.steps = list(numbered_steps(run, is_compared))
        self.flows = {flow.flow for step in self.steps for flow in step.result.flows}
        self.failures = failures_of(self.steps)  # the worst first, once they are noted
        self.links: dict[str, Impact] = defaultdict(Impact)
        self.ends: dict[Interface, Impact] = defaultdict(Impact)
        self.nodes: dict[str, Impact] = defaultdict(Impact)
        self.tried_alone: set[Place] = set()
        # The steps that cut flows off and were not alone, each with the links and routers that were down.
        self.joint_cuts: dict[NumberedStep, list[str]] = {}
        self.never_arrived = {
            each.flow: each.cause
            for step in self.steps
            for each in (step.result.cut_off if step.number == 1 else ())
            if not each.newly_cut_off
        }
        for failure in self.failures:
            self._note_cuts(failure.step)
            self._note_outages(failure)
        self.failures.sort(key=lambda failure: failure.severity, reverse=True)

    def _note_cuts(self, step: NumberedStep) -> None:
        places = _places_of(step.made)
        is_alone = len(places) == 1 and step.made >= set(step.result.step.active) and not step.undone
        is_alone &= not any(isinstance(fault, BgpFault) for fault in step.made)
        if is_alone:
            self.tried_alone |= self._taken_away(step)
        # A flow that is captured or withdrawn has lost no link or router.
        lost = (
            each for each in step.result.newly_cut_off if not each.cause or each.cause.kind is Reason.POLICY
        )
        if not (flows := {each.flow for each in lost}):
            return
        if is_alone:
            for impact in self._impacts(step.made):
                impact.cut_off |= flows
                impact.causes.append(step)
        else:
            faults = list(filter(_removes, step.result.step.active))
            self.joint_cuts[step] = sorted(name for _, name in _places_of(faults))
            for fault in faults:
                for impact in self._impacts([fault]):
                    impact.joint_causes.append(step)

    def _note_outages(self, failure: Failure) -> None:
        # A fault looks harmless if the flows that it would hurt are cut off already.
        if failure.step.result.newly_cut_off or failure.step.cut_off_before - self.never_arrived.keys():
            return
        made, active = failure.step.made, failure.step.result.step.active
        for fault in made:
            for impact in self._impacts([fault]):
                for step in failure.steps:
                    impact.add_outage(step)
            for end in _lone_end([fault]):
                self.ends[end].was_survived |= _removes(fault) and fault in active
        for place in self._taken_away(failure.step):
            self._impact_on(place).was_survived = True

    def _taken_away(self, step: NumberedStep) -> set[Place]:
        """What the step took away whole, and for good.

        One port of a switch, a daemon that halts or a fault that passes shows too little of a failure.
        """
        lasting = [fault for fault in step.made.intersection(step.result.step.active) if _removes(fault)]
        places = {("router", fault.node) for fault in lasting if isinstance(fault, PowerOff)}
        for fault in lasting:
            blocked = (
                fault.paths if isinstance(fault, Drop) else paths_between(ends_of(fault), [*ends_of(fault)])
            )
            for link in (self.run.plan.links[end.link] for end in ends_of(fault)):
                is_unplugged = link.is_cable and not isinstance(fault, Drop)
                if is_unplugged or blocked >= paths_between(link.ends, link.ends):
                    places.add(("link", link.name))
        return places

    def _impact_on(self, place: Place) -> Impact:
        kind, name = place
        return (self.links if kind == "link" else self.nodes)[name]

    def _impacts(self, faults: Collection[Fault]) -> list[Impact]:
        return [*map(self._impact_on, _places_of(faults)), *(self.ends[end] for end in _lone_end(faults))]

    @property
    def weak_points(self) -> list[WeakPoint]:
        """The single points of failure, the one that cuts off the most flows first."""
        points = [WeakPoint("router", name, impact) for name, impact in self.nodes.items()]
        points += [WeakPoint("link", name, impact) for name, impact in self.links.items()]
        return sorted((p for p in points if p.impact.cut_off), key=lambda point: -len(point.impact.cut_off))

    @property
    def no_weak_point(self) -> str:
        """What can be said where there is none."""
        plan, tried = self.run.plan, self.tried_alone
        if not tried:
            return "No link or router was taken away alone, so single points of failure may have been missed."
        links = sum(("link", name) in tried for name in plan.links)
        routers = sum(("router", node.name) in tried for node in plan.routers)
        return (
            f"Tried alone: {links} of {len(plan.links)} links and {routers} of {len(plan.routers)} routers."
            " None of them is a single point of failure."
        )

    @property
    def longest_outage(self) -> NumberedStep | None:
        lossy = (step for step in self.steps if step.result.outage_ms)
        return max(lossy, key=lambda step: step.result.outage_ms or 0, default=None)

    @property
    def longest_stall(self) -> NumberedStep | None:
        timed = (step for step in self.steps if step.result.longest_stall_ms is not None)
        return max(timed, key=lambda step: step.result.longest_stall_ms or 0, default=None)

    @property
    def slowest_recovery(self) -> NumberedStep | None:
        timed = (step for step in self.steps if step.result.recovery_ms is not None)
        return max(timed, key=lambda step: step.result.recovery_ms or 0, default=None)


def _removes(fault: Fault) -> bool:
    """Whether it stops packets or a daemon. The others only make a link worse."""
    return (effect := fault.effect()) is not None and not effect.costs


def _places_of(faults: Collection[Fault]) -> set[Place]:
    links = {("link", end.link) for fault in faults for end in ends_of(fault)}
    return links | {("router", f.node) for f in faults if isinstance(f, NodeFault)}


def _lone_end(faults: Iterable[Fault]) -> set[Interface]:
    """The one end that the faults are about, if there is one: to drop its frames takes its neighbours too."""
    ends: set[Interface] = set()
    for fault in faults:
        shared = set.intersection(*map(set, fault.paths)) if isinstance(fault, FrameFault) else None
        ends |= shared or ends_of(fault)
    return ends if len(ends) == 1 else set()
