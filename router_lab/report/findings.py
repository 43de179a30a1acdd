"""What the steps of a run say together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from router_lab.measure.results import Run, StepResult
from router_lab.scenarios import Drop, Fault, Flow, Halt, Lose, PowerOff, Reboot
from router_lab.scenarios.faults import ends_of
from router_lab.topology import Interface


@dataclass(slots=True)
class Harm:
    """The worst that came of the faults on one link, end or router."""

    outage_ms: float | None = None
    cut_off: set[Flow] = field(default_factory=set)  # by one of those faults alone
    causes: list[StepResult] = field(default_factory=list)  # the steps that cut them off

    def add(self, step: StepResult, is_alone: bool) -> None:
        if step.outage_ms is not None:
            self.outage_ms = max(self.outage_ms or 0, step.outage_ms)
        if is_alone and (flows := {each.flow for each in step.flows if each.cut_off}):
            self.cut_off |= flows
            self.causes.append(step)


@dataclass(frozen=True, slots=True)
class WeakPoint:
    kind: str  # "link" or "router"
    name: str
    harm: Harm


class Findings:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.links: dict[str, Harm] = defaultdict(Harm)
        self.ends: dict[Interface, Harm] = defaultdict(Harm)
        self.nodes: dict[str, Harm] = defaultdict(Harm)
        for step, changed in _with_changed_faults(run):
            ends = {end for fault in changed for end in ends_of(fault)}
            links, nodes = {end.link for end in ends}, _nodes_of(changed)
            is_alone = len(links) + len(nodes) == 1 and changed >= set(step.step.active)
            harms = [*(self.links[name] for name in links), *(self.nodes[name] for name in nodes)]
            for harm in [*harms, *(self.ends[end] for end in _lone_end(changed))]:
                harm.add(step, is_alone)

    @property
    def weak_points(self) -> list[WeakPoint]:
        """The single points of failure, the one that cuts off the most flows first."""
        points = [WeakPoint("router", name, harm) for name, harm in self.nodes.items()]
        points += [WeakPoint("link", name, harm) for name, harm in self.links.items()]
        return sorted((p for p in points if p.harm.cut_off), key=lambda point: -len(point.harm.cut_off))

    @property
    def costliest(self) -> list[StepResult]:
        """The steps in which a flow that kept its way lost packets, the longest outage first."""
        return sorted(
            (step for step in self.run.steps() if step.outage_ms), key=lambda s: -(s.outage_ms or 0)
        )


def _lone_end(faults: Iterable[Fault]) -> set[Interface]:
    """The one end that the faults are about, if there is one: to drop its frames takes its neighbours too."""
    ends: set[Interface] = set()
    for fault in faults:
        shared = set.intersection(*map(set, fault.paths)) if isinstance(fault, Drop | Lose) else None
        ends |= shared or ends_of(fault)
    return ends if len(ends) == 1 else set()


def _nodes_of(faults: Iterable[Fault]) -> set[str]:
    return {fault.node for fault in faults if isinstance(fault, Halt | PowerOff | Reboot)}


def _with_changed_faults(run: Run) -> Iterator[tuple[StepResult, set[Fault]]]:
    """Each step, with the faults that it made or undid."""
    for scenario in run.scenarios:
        before: set[Fault] = set()
        for result in scenario.steps:
            yield result, {fault for change in result.step.changes for fault in before ^ set(change.active)}
            before = set(result.step.active)


def side_by_side(runs: Sequence[Run]) -> Iterator[tuple[str, list[StepResult | None]]]:
    """Each step of the first run's scenarios, with what it came to in every run that got so far."""
    for index, first in enumerate(runs[0].scenarios):
        results = [run.scenarios[index].steps if index < len(run.scenarios) else () for run in runs]
        for number, step in enumerate(first.scenario.steps):
            yield step.action, [steps[number] if number < len(steps) else None for steps in results]
