"""Tries every failure of a plan, and sums up what they do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from router_lab.analysis.impact import Cause, Summary, WhatIf
from router_lab.errors import InputError, LabError
from router_lab.topology import Family, Plan, Role
from router_lab.whatif.demands import Demands
from router_lab.whatif.failures import Failure, elements_of, failures_of
from router_lab.whatif.loads import ROUNDING, Capacities, Loads
from router_lab.whatif.notes import notes_on
from router_lab.whatif.ranking import ranked
from router_lab.whatif.result import Analysis, CutOff, Impact, Scope, WorstLoad
from router_lab.wording import counted

MAX_NODES = 2_000
MAX_FAILURES = 100_000
MAX_SECONDS = 3_600
MAX_BYTES = 2 << 30  # that the results take

Progress: TypeAlias = Callable[[str, int, int], None]
"""Is told what is being done, and how many of how many failures or routers are done."""


class Study:
    """One plan, its demands, and the failures to try on it."""

    def __init__(
        self, plan: Plan, demands: Demands | None, scope: Scope, progress: Progress | None = None
    ) -> None:
        if len(plan.nodes) > MAX_NODES:
            raise LabError(
                f'lab "{plan.name}" has {len(plan.nodes):,} nodes, and at most {MAX_NODES:,} can be '
                "analysed. Make a topology of one part of it."
            )
        if scope.family and scope.family not in plan.families:
            raise InputError(f'{plan.source} has no "{scope.family}" in its "families".')
        self.plan, self.demands, self.scope, self.progress = plan, demands, scope, progress
        self._elements = elements_of(plan, scope.only)
        first, *others = [plan.in_family(scope.family)] if scope.family else plan.views
        self.network = WhatIf(first, demands.mbps if demands else None)  # it carries the demands
        self.networks = {first.family: self.network} | {view.family: WhatIf(view) for view in others}

    def check_size(self, runs: int = 1, *, can_choose_family: bool = True) -> None:
        """Raises LabError if so many runs are too much."""
        if not (excess := self._excess(runs)):
            return
        ways = ["--only links", "--only routers", "--only NAME (a link, a router or a pattern such as 'R1*')"]
        ways[:0] = ["--failures 1"] * (self.scope.at_once > 1)
        ways += [f"--family {self.network.plan.family}"] * (len(self.networks) > 1 and can_choose_family)
        ways += ["no --suggest"] * (not self._excess(1))
        raise LabError(f"{excess}. Narrow the analysis with {', '.join(ways[:-1])} or {ways[-1]}.")

    def _excess(self, runs: int) -> str | None:
        count = sum(math.comb(len(self._elements), size + 1) for size in range(self.scope.at_once))
        if count > MAX_FAILURES:
            return f"{count:,} failures are more than the limit of {MAX_FAILURES:,}"
        these = f"{counted(count, 'failure')} of this network would take about"
        # Each keeps a load for every interface, and a few sets of flows. --suggest holds up to three runs.
        each = 8 * len(self.network.interfaces) + 3 * len(self.plan.nodes) ** 2 // 8
        if (size := min(runs, 3) * len(self.networks) * count * each) > MAX_BYTES:
            return f"{these} {size / (1 << 30):,.1f} GiB of memory, and the limit is {MAX_BYTES >> 30}"
        seconds = runs * sum(network.seconds(count) for network in self.networks.values())
        if seconds > MAX_SECONDS:
            return f"{these} {seconds / 60:,.0f} minutes, and the limit is {MAX_SECONDS // 60}"
        return None

    @cached_property
    def failures(self) -> list[Failure]:
        return failures_of(self.plan, self._elements, self.scope.at_once)

    @cached_property
    def healthy(self) -> Loads:
        return Loads(Capacities(self.plan, self.network.interfaces), self.network.healthy.loads)

    def run(self, doing: str = "Trying failures", *, backups: bool = True) -> Analysis:
        impacts = self.impacts(self.failures, doing, backups=backups)
        unreachable, left_out = self._unreachable()
        routers = [name for failure in self.failures for name in failure.routers]
        return Analysis(
            self.plan,
            self.demands,
            self.scope,
            self.networks,
            self.healthy,
            unreachable,
            left_out,
            ranked(self.plan, impacts),
            tuple(self._worst_loads(impacts)),
            tuple(notes_on(self.network, self.demands, len(self.networks), len(left_out), routers)),
        )

    def impacts(self, failures: Sequence[Failure], doing: str, *, backups: bool = True) -> list[Impact]:
        states, sweeps = [each.state for each in failures], []
        finding = partial(self.progress, "Finding the routers' backups") if self.progress else None

        def tell(earlier: int, done: int) -> None:
            if self.progress:
                self.progress(doing, earlier + done, len(states) * len(self.networks))

        for number, network in enumerate(self.networks.values()):
            told = partial(tell, number * len(states))
            sweeps.append(list(network.sweep(states, told, backups=backups, backup_progress=finding)))
        return [
            self._impact(failure, dict(zip(self.networks, summaries, strict=True)))
            for failure, *summaries in zip(failures, *sweeps, strict=True)
        ]

    def _impact(self, failure: Failure, summaries: Mapping[Family, Summary]) -> Impact:
        cut_off = {
            family: each.cut_off - each.causes[Cause.END_DOWN]
            if Cause.END_DOWN in each.causes
            else each.cut_off
            for family, each in summaries.items()
        }
        family = self.network.plan.family
        loads = Loads(self.healthy.capacities, summaries[family].loads)
        lost = self.network.mbps(cut_off[family]) if cut_off[family] else 0
        fullest = loads.fullest_above(self.healthy)
        return Impact(failure, summaries, cut_off, lost, loads, fullest, not self.network.by_cables)

    def _worst_loads(self, impacts: Sequence[Impact]) -> Iterator[WorstLoad]:
        """Of failures that give the same load the first counts, which has the fewest elements."""
        worst, causes = self.healthy.mbps.copy(), np.full(len(self.healthy.mbps), -1)
        for number, impact in enumerate(impacts if self.demands else ()):
            higher = impact.loads.mbps > worst + ROUNDING
            worst[higher], causes[higher] = impact.loads.mbps[higher], number
        place = {end: index for index, end in enumerate(self.network.interfaces)}
        for index in (place[end] for link in self.plan.links.values() for end in link.ends):
            failure = impacts[causes[index]].failure if causes[index] >= 0 else Failure()
            yield WorstLoad(self.healthy[index], Loads(self.healthy.capacities, worst)[index], failure)

    def _unreachable(self) -> tuple[tuple[CutOff, ...], tuple[CutOff, ...]]:
        """The flows that ought to arrive in the healthy network and do not, and those that need not.

        A router's own address is often not meant to be reached from another AS, or, in a lab with clients,
        from beyond the IGP.
        """
        nodes, faulty, left_out = self.plan.nodes, [], []
        home = self.plan.as_numbers
        wanted = {(rule.source, rule.target) for rule in self.plan.reachability if rule.must}
        wanted |= {pair for pair, mbps in self.demands.mbps.items() if mbps} if self.demands else set()

        def is_needless(source: str, target: str) -> bool:
            has_router = Role.ROUTER in (nodes[source].role, nodes[target].role)
            share_an_igp = set(nodes[source].protocols) & set(nodes[target].protocols)
            return has_router and ((has_clients and not share_an_igp) or home.get(source) != home.get(target))

        has_clients = bool(self.plan.clients)
        for family, network in self.networks.items():
            demands = network.demands or {}
            for cause, flows in network.healthy.unreachable.items():
                for source, target in flows:
                    pair = source, target
                    if pair not in wanted and (
                        cause is Cause.FORBIDDEN or (cause is Cause.NO_ROUTE and is_needless(*pair))
                    ):
                        left_out.append(CutOff(*pair, family, cause, 0))
                    else:
                        faulty.append(CutOff(*pair, family, cause, demands.get(pair, 0)))
        return tuple(faulty), tuple(left_out)
