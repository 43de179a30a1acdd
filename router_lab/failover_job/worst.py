"""The failures that `analyze` ranks worst, as scenarios whose first step is held against its prediction."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain, islice, permutations, zip_longest

from router_lab.analysis import impact
from router_lab.errors import LabError
from router_lab.scenarios import Fault, Flow, Scenario
from router_lab.scenarios.generated import failure_of
from router_lab.scenarios.scenario import MOST_DEFAULT_FLOWS, allowed_flows
from router_lab.topology import Interface, Link, Node, Plan
from router_lab.whatif.demands import demands_of
from router_lab.whatif.failures import Failure
from router_lab.whatif.result import Analysis, Scope
from router_lab.whatif.run import Progress, Study
from router_lab.wording import counted


class WorstFailures:
    """Raises LabError at once if the ranking cannot be made, or would take too long."""

    def __init__(self, plan: Plan, demands_file: str, scope: Scope) -> None:
        self._study = Study(plan, demands_of(plan, demands_file or None), scope)
        self._study.check_size(can_choose_family=False)
        self._analysis: Analysis | None = None

    def ranked(self, progress: Progress | None = None) -> Analysis:
        """It is worked out once."""
        if not self._analysis:
            self._study.progress = progress
            self._analysis = self._study.run()
        return self._analysis

    def scenarios(self, count: int, is_possible: Callable[[Fault], bool]) -> list[Scenario]:
        """One for each of the first rows of the ranking."""
        analysis = self.ranked()
        found = [_scenario(analysis, row, is_possible) for row in range(min(count, len(analysis.groups)))]
        if not found or not found[0].flows:
            lacking = "carries no flow even when healthy" if found else "has no router and no link to break"
            raise LabError(f'lab "{analysis.plan.name}" {lacking}, so no failure is worst.')
        if len(found) < count:
            rows = counted(len(found), "row")
            found[0] = replace(found[0], warnings=(f"The ranking has only {rows}, and all are measured.",))
        return found


def _scenario(analysis: Analysis, row: int, is_possible: Callable[[Fault], bool]) -> Scenario:
    plan, failure = analysis.plan, analysis.groups[row].first.failure
    parts: list[Link | Interface | Node] = [
        *(plan.links[name] for name in failure.links),
        *failure.interfaces,
        *(plan.nodes[name] for name in failure.routers),
    ]
    flows = chain.from_iterable(_sample(plan, each, failure) for each in analysis.networks.values())
    scenario = failure_of(parts, tuple(flows), is_possible, failure.name)
    breaking, restoring = scenario.steps
    demands = analysis.demands.mbps if analysis.demands else {}
    return replace(
        scenario,
        steps=(replace(breaking, is_predicted=True), restoring),
        description=f"Row {row + 1} of the ranking that routerlab analyze gives.",
        demands={Flow(*pair).in_families(plan)[0]: mbps for pair, mbps in demands.items()},
    )


def _sample(plan: Plan, network: impact.WhatIf, failure: Failure) -> tuple[Flow, ...]:
    """Every pair that arrives in the healthy network. Of too many, as many of each fate as of the others."""
    outcome = network.outcome(failure.state)
    rest = network.flows(permutations(plan.nodes, 2)) - outcome.cut_off - outcome.moved
    for never_arriving in network.healthy.unreachable.values():
        rest -= never_arriving
    fates = [_spread(flows) for flows in (*outcome.causes.values(), outcome.moved, rest)]
    chosen = set(islice(filter(None, chain.from_iterable(zip_longest(*fates))), MOST_DEFAULT_FLOWS))
    in_order = (pair for pair in permutations(plan.nodes, 2) if pair in chosen)
    family = [network.plan.family]
    return allowed_flows(plan, (Flow(*pair).in_families(plan, family)[0] for pair in in_order))


def _spread(flows: Iterable[impact.Flow]) -> list[impact.Flow]:
    """In an order whose every beginning has flows from all over the network. It is the same in each run."""
    return sorted(flows, key=lambda flow: zlib.crc32(" ".join(flow).encode()))
