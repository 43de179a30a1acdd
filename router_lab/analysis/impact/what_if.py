"""What happens to the flows of a plan if something fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.backups import Backups
from router_lab.analysis.impact.by_cables import ByCables
from router_lab.analysis.impact.by_distance import ByDistance, NotFlat
from router_lab.analysis.impact.by_tables import ByTables
from router_lab.analysis.impact.flows import Flows
from router_lab.analysis.impact.outcome import Healthy, Outcome, Summary
from router_lab.analysis.impact.wiring import NextHops, Rerouted, Wiring
from router_lab.analysis.impact.workers import cores, on_every_core
from router_lab.analysis.shortest import Floats
from router_lab.topology import Plan

_WORTH_FORKING_SECONDS, _BATCH_SECONDS = 0.5, 0.1


class WhatIf:
    """Of one view of a plan. `demands` are in Mbit/s, one way, by source and target."""

    def __init__(self, plan: Plan, demands: Mapping[tuple[str, str], float] | None = None) -> None:
        self.plan, self.demands = plan, demands or {}
        self._wiring = Wiring(plan)
        self._tables = ByTables(self._wiring)
        self.interfaces = self._wiring.interfaces  # the index of all loads
        # A router with no daemon and no routes is left to its user's hands.
        unknown = {n.name for n in plan.routers if n.config or (n.protocol is None and not n.routes)}
        self.own_configs = [name for name, node in plan.nodes.items() if node.own_config or name in unknown]
        self.by_cables = bool(unknown)  # one such router may draw any flow to itself

    @cached_property
    def healthy(self) -> Outcome:
        return Outcome(self._healthy, self._backups, FailureState(), self._healthy.routes)

    def outcome(self, failures: FailureState) -> Outcome:
        return Outcome(self._healthy, self._backups, failures, self._reroute(failures))

    def sweep(
        self,
        failures: Sequence[FailureState],
        progress: Callable[[int], None] | None = None,
        *,
        backups: bool = True,
        backup_progress: Callable[[int, int], None] | None = None,
    ) -> Iterator[Summary]:
        """The summary of each, in order. `progress` is told how many are done."""
        nothing, each = FailureState(), self._seconds_each()

        def summarize(number: int) -> Summary:  # the caller has the failure, which is slow to send back
            return replace(self.outcome(failures[number]).summary(backups), failures=nothing)

        if progress:
            progress(0)
        if backups:
            self.find_backups({name for one in failures for name in one.touched(self.plan)}, backup_progress)
        summaries: Iterator[Summary] = (summarize(number) for number in range(len(failures)))
        if cores() > 1 and len(failures) > 1 and len(failures) * each > _WORTH_FORKING_SECONDS:
            self.healthy  # noqa: B018 - once for all workers
            summaries = on_every_core(summarize, range(len(failures)), max(1, int(_BATCH_SECONDS / each)))
        for number, summary in enumerate(summaries):
            if progress:
                progress(number + 1)
            yield replace(summary, failures=failures[number])

    def next_hops(self, failures: FailureState) -> NextHops:
        """Those of every node towards every target."""
        healthy, rerouted = self._healthy.routes.hops, self._reroute(failures)
        return NextHops.joined([healthy.only(~np.isin(healthy.targets, rerouted.targets)), rerouted.hops])

    @property
    def costs(self) -> Floats:
        """Of sending on each interface."""
        return self._wiring.costs(FailureState())

    def find_backups(
        self, routers: Iterable[str], progress: Callable[[int, int], None] | None = None
    ) -> None:
        """Now and on every core. Otherwise a router's are found when a failure first hits it.

        `progress` is told how many of how many routers are done.
        """
        nodes = (self._wiring.numbers[name] for name in routers)
        self._backups.ask_about(nodes, progress, may_fork=cores() > 1)

    def seconds(self, count: int) -> float:
        """Roughly how long a sweep of so many failures takes. It follows from the size, with no trial."""
        backups = 0 if self.by_cables else min(2 * count, self._wiring.size) * self._wiring.size * 1e-4
        return (self._seconds_each() * count + backups) / max(1, min(cores(), count))

    def flows(self, pairs: Iterable[tuple[str, str]]) -> Flows:
        return Flows.of(self._wiring.names, self._matrix(dict.fromkeys(pairs, 1)) > 0)

    def mbps(self, flows: Flows) -> float:
        return float(self._demands[flows.mask()].sum()) if flows else 0.0

    @property
    def is_flat(self) -> bool:
        """Whether its routes are plain shortest paths, which are many times faster to work out."""
        return self.by_cables or self._distances is not None

    def _seconds_each(self) -> float:
        size = self._wiring.size * len(self.interfaces)
        if self.is_flat:
            return 0.001 + size * 1e-7
        return 0.003 + size * (1e-5 if self.plan.bgp_sessions else 5e-6)

    def _reroute(self, failures: FailureState) -> Rerouted:
        if self.by_cables:
            return self._healthy.cables.reroute(failures)
        if self._distances:
            with suppress(NotFlat):
                return self._distances.reroute(failures)
        return self._tables.reroute(failures)

    @cached_property
    def _distances(self) -> ByDistance | None:
        try:
            return ByDistance(self._wiring)
        except NotFlat:
            return None

    @cached_property
    def _healthy(self) -> Healthy:
        if self.by_cables:
            routes = ByCables(self._wiring).reroute(FailureState())
        else:
            routes = self._distances.healthy if self._distances else self._tables.reroute(FailureState())
        return Healthy(self._wiring, routes, self._demands)

    @cached_property
    def _backups(self) -> Backups:
        return Backups(self._wiring, self._healthy.forwarding, None if self.by_cables else self._tables)

    @cached_property
    def _demands(self) -> Floats:
        return self._matrix(self.demands)

    def _matrix(self, amounts: Mapping[tuple[str, str], float]) -> Floats:
        numbers, matrix = self._wiring.numbers, np.zeros((self._wiring.size, self._wiring.size))
        for (source, target), amount in amounts.items():
            matrix[numbers[target], numbers[source]] = amount
        return matrix
