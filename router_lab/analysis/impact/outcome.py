"""What one failure does to the flows, in detail and as a summary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.backups import Backups
from router_lab.analysis.impact.by_cables import ByCables
from router_lab.analysis.impact.flows import Cause, Flow, Flows
from router_lab.analysis.impact.forwarding import Forwarding
from router_lab.analysis.impact.wiring import Rerouted, Wiring
from router_lab.analysis.paths import Path
from router_lab.analysis.shortest import Floats, Indexes, Mask
from router_lab.topology import Interface

_Matrix = TypeVar("_Matrix", Floats, Indexes, Mask)


class Growth(NamedTuple):
    """Of several equal paths, the dearest and the longest count."""

    flow: Flow
    cost_before: int
    cost: int
    hops_before: int
    hops: int


@dataclass(frozen=True, slots=True, eq=False)
class Summary:
    failures: FailureState
    cut_off: Flows  # they arrive in the healthy network, but are now lost on some of their equal paths
    causes: Mapping[Cause, Flows]  # of those
    cut_off_mbps: float
    loops: Flows  # those of them that go round in a circle, even if they have no path either
    longer: int  # flows that arrive at a higher cost, or over more hops
    added_cost: int  # the most that one flow gains
    added_hops: int
    loads: Floats  # what each interface sends, in Mbit/s
    affected: int  # routes that lose a next hop
    protected: int  # those of them that have a backup ready


class Healthy:
    """The network that the failures are held against. Matrices are by target, and then by source."""

    def __init__(self, wiring: Wiring, routes: Rerouted, demands: Floats) -> None:
        self.wiring, self.routes, self.demands = wiring, routes, demands
        self.cables = ByCables(wiring)
        self.forwarding = Forwarding(wiring, routes, wiring.costs(FailureState()))
        self.loads = self.forwarding.loads(demands)
        self.has_demands = bool(demands.any())
        self.forbidden = np.zeros_like(demands, bool)
        for each in (each for each in wiring.plan.reachability if not each.must and not each.port):
            for target, address in wiring.addresses.items():
                if each.target in (wiring.names[target], address) and each.source != wiring.names[target]:
                    self.forbidden[target, wiring.numbers[each.source]] = True
        self.arrives = (self.forwarding.costs < np.inf) & ~self.forbidden
        self.arrives[list(routes.oscillating)] = False
        np.fill_diagonal(self.arrives, False)


class Outcome:
    def __init__(self, healthy: Healthy, backups: Backups, failures: FailureState, routes: Rerouted) -> None:
        self.failures, self._healthy, self._backups = failures, healthy, backups
        self._wiring, self._oscillating = healthy.wiring, list(routes.oscillating)
        self._forwarding = healthy.forwarding
        if routes is not healthy.routes:
            self._forwarding = Forwarding(self._wiring, routes, self._wiring.costs(failures))
        self._costs = self._merged(healthy.forwarding.costs, self._forwarding.costs)
        self._is_lost = (self._costs == np.inf) | healthy.forbidden
        self._is_lost[self._oscillating] = True
        self._is_cut_off = self._is_lost & healthy.arrives

    # Lost flows

    @cached_property
    def cut_off(self) -> Flows:
        return self._flows(self._is_cut_off)

    @cached_property
    def causes(self) -> Mapping[Cause, Flows]:
        return self._explained(self._is_cut_off) if self.cut_off else {}

    @cached_property
    def unreachable(self) -> Mapping[Cause, Flows]:
        """All flows that do not arrive, also those that never did."""
        return self._explained(self._is_lost & ~np.eye(self._wiring.size, dtype=bool))

    @cached_property
    def loops(self) -> Flows:
        """All flows that go round in a circle, even if they have no physical path either."""
        return self._flows(self._is_looping)

    def cause(self, flow: tuple[str, str]) -> Cause | None:
        return next((cause for cause, flows in self.unreachable.items() if flow in flows), None)

    @cached_property
    def _is_looping(self) -> Mask:
        return self._merged(self._healthy.forwarding.loops, self._forwarding.loops)

    def _explained(self, lost: Mask) -> Mapping[Cause, Flows]:
        wiring, targets = self._wiring, np.flatnonzero(lost.any(axis=1))
        is_down, has_no_path, oscillates = np.zeros((3, *lost.shape), bool)
        off = [wiring.numbers[name] for name in self.failures.off]
        is_down[off], is_down[:, off], oscillates[self._oscillating] = True, True, True
        if (lost & ~is_down).any():
            has_no_path[targets] = ~self._healthy.cables.are_joined(self.failures, targets)
        holds = {
            Cause.FORBIDDEN: self._healthy.forbidden,
            Cause.END_DOWN: is_down,
            Cause.NO_PATH: has_no_path,
            Cause.OSCILLATION: oscillates,
            Cause.LOOP: self._is_looping,
            Cause.NO_ROUTE: lost,
        }
        found = {}
        for cause, mask in holds.items():
            if flows := self._flows(lost & mask):
                found[cause], lost = flows, lost & ~mask
        return found

    # Paths

    @cached_property
    def moved(self) -> Flows:
        """The flows that still arrive, but not by just the same paths."""
        departs = self._forwarding.departs_from(self._healthy.forwarding)
        moved = self._merged(np.zeros_like(self._is_lost), departs)
        return self._flows(moved & self._healthy.arrives & ~self._is_lost)

    def longer(self) -> list[Growth]:
        """The flows that arrive at a higher cost or over more hops. Those that gain most come first."""
        (targets, sources), added_costs, added_hops = self._growth()
        before, names = self._healthy.forwarding, self._wiring.names
        costs, hops = before.costs[targets, sources].astype(int), before.hops[targets, sources]
        columns = np.column_stack([sources, targets, costs, costs + added_costs, hops, hops + added_hops])
        rows = columns[np.lexsort((targets, sources, -added_hops, -added_costs))].tolist()
        return [Growth(Flow(names[source], names[target]), *rest) for source, target, *rest in rows]

    def paths(self, flow: tuple[str, str], most: int = 16) -> list[Path]:
        """Its equal paths, lost ones too."""
        source, target = (self._wiring.numbers[name] for name in flow)
        return list(islice(self._towards(target).paths(source, target), most))

    def shares(self, flow: tuple[str, str]) -> dict[Interface, float]:
        """The part of a flow that each interface sends. In a loop it may be above 1."""
        source, target = (self._wiring.numbers[name] for name in flow)
        every, ends = self._towards(target).next_hops, self._wiring.interfaces
        routes = Rerouted(np.array([target]), every.only(every.targets == target))
        forwarding = Forwarding(self._wiring, routes, self._wiring.costs(self.failures))
        (sent,) = forwarding.loads((self._wiring.everyone == source)[None].astype(float))
        return {ends[place]: float(sent[place]) for place in np.flatnonzero(sent)}

    def _growth(self) -> tuple[Sequence[Indexes], Indexes, Indexes]:
        before = self._healthy.forwarding
        hops = self._merged(before.hops, self._forwarding.hops)
        arrives = self._healthy.arrives & ~self._is_lost
        places = np.nonzero(arrives & ((self._costs > before.costs) | (hops > before.hops)))
        added_costs = (self._costs[places] - before.costs[places]).astype(np.intp)
        return places, added_costs, hops[places] - before.hops[places]

    def _towards(self, target: int) -> Forwarding:
        return self._forwarding if self._forwarding.carries(target) else self._healthy.forwarding

    # Loads and backups

    @cached_property
    def loads(self) -> Floats:
        """What each interface sends, in Mbit/s. Lost traffic counts up to where it is dropped."""
        healthy = self._healthy
        if not healthy.has_demands:
            return np.zeros(len(self._wiring.interfaces))
        moved = self._forwarding.loads(healthy.demands[self._forwarding.targets])
        loads: Floats = self._merged(healthy.loads, moved).sum(axis=0)
        return loads

    def load_of(self, end: Interface) -> float:
        return float(self.loads[self._wiring.places[end]])

    @cached_property
    def _protection(self) -> tuple[Mask, Mask]:
        """A backup is of no use to a flow that the new routes lose."""
        affected, ready = self._backups.under(self.failures)
        return affected, ready & ~self._is_cut_off

    def backups(self) -> dict[Flow, bool]:
        """Each route that loses a next hop, from its router to a target, and whether a backup is ready."""
        affected, protected = map(self._flows, self._protection)
        return dict.fromkeys(affected, False) | dict.fromkeys(protected, True)

    def summary(self, backups: bool = True) -> Summary:
        """Without `backups`, no route is counted as affected or protected."""
        _, added_costs, added_hops = self._growth()
        affected, protected = map(np.count_nonzero, self._protection) if backups else (0, 0)
        return Summary(
            failures=self.failures,
            cut_off=self.cut_off,
            causes=self.causes,
            cut_off_mbps=float(self._healthy.demands[self._is_cut_off].sum()),
            loops=self.loops & self.cut_off,
            longer=len(added_costs),
            added_cost=int(added_costs.max(initial=0)),
            added_hops=int(added_hops.max(initial=0)),
            loads=self.loads,
            affected=int(affected),
            protected=int(protected),
        )

    def _merged(self, healthy: _Matrix, rerouted: _Matrix) -> _Matrix:
        merged = healthy.copy()
        merged[self._forwarding.targets] = rerouted
        return merged

    def _flows(self, mask: Mask) -> Flows:
        return Flows.of(self._wiring.names, mask)
