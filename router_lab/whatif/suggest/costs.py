"""Searches for the few changes of cost that lower the worst load.

It is a local search. A change gives one link another cost at all of its ends, since traffic that flows both
ways fills both directions.
"""

from __future__ import annotations

import heapq
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from router_agent.core.costs import HIGHEST_COST
from router_lab.analysis import FailureState
from router_lab.analysis.impact import WhatIf
from router_lab.topology import Link, Plan
from router_lab.whatif.failures import Failure
from router_lab.whatif.loads import Loads
from router_lab.whatif.result import Analysis, CostChange
from router_lab.whatif.suggest.design import Design, is_changeable

MOST_COSTS = 4
_LEAST_GAIN = 0.01  # of the worst load. Less is not worth a change
_MOST_CANDIDATES = 120
_MOST_STATES = 300  # under which a candidate is tried
_STEP_SECONDS = 5  # of estimated work, so the result does not depend on the machine
_TRIES_EACH = 15  # that the work of one step must allow for each candidate

_Change: TypeAlias = tuple[CostChange, ...]
_Score: TypeAlias = list[float]


@dataclass(order=True)
class _Candidate:
    score: _Score  # under the states that were tried so far, so the true one is no better
    number: int
    change: _Change = field(compare=False)
    network: WhatIf = field(compare=False)
    worst: NDArray[np.float64] = field(compare=False)
    tried: int = field(default=0, compare=False)


def change_costs(design: Design) -> Design:
    """Where several links are equally full, a change may help only together with the next."""
    best = design
    for _ in range(MOST_COSTS):
        if not (change := _best_change(design)):
            break
        changed = design.with_costs(change)
        before, after = design.analysis, changed.analysis
        # Traffic that is lost loads no link.
        if after.totals.cut_off > before.totals.cut_off or after.never_arriving - before.never_arriving:
            break
        if _score_of(after) >= _score_of(before):
            break
        design = changed
        if after.totals.worst_percent < best.analysis.totals.worst_percent * (1 - _LEAST_GAIN):
            best = design
    return best


def _score(percents: NDArray[np.float64]) -> _Score:
    """The lower the better. Each change can relieve both directions of a link."""
    return [round(float(each), 6) for each in np.sort(percents)[::-1][: 2 * MOST_COSTS]]


def _score_of(analysis: Analysis) -> _Score:
    return _score(np.array([each.worst.percent for each in analysis.loads]))


def _best_change(design: Design) -> _Change | None:
    """The most promising candidate is tried under one more failure, until one has been tried under all."""
    study, states, to_beat = design.study, _states(design.analysis), _score_of(design.analysis)
    tries = max(len(study.failures), 2 * len(states), int(_STEP_SECONDS / study.network.seconds(1)))
    changes = islice(_changes(design), max(5, min(_MOST_CANDIDATES, tries // _TRIES_EACH)))
    idle = np.zeros_like(study.healthy.mbps)
    queue = [
        _Candidate([], number, each, WhatIf(_with(study.network.plan, each), study.network.demands), idle)
        for number, each in enumerate(changes)
    ]
    for done in range(tries):
        if not queue or queue[0].tried == len(states):
            break
        if study.progress:
            study.progress("Looking for a better cost", done, tries)
        each = heapq.heappop(queue)
        loads = Loads(study.healthy.capacities, each.network.outcome(states[each.tried]).loads)
        each.worst, each.tried = np.maximum(each.worst, loads.percents), each.tried + 1
        each.score = _score(each.worst)
        if each.score < to_beat:
            heapq.heappush(queue, each)
    return max(queue, key=lambda each: each.tried).change if queue else None


def _states(analysis: Analysis) -> list[FailureState]:
    """Those that give a link its worst load come first, and then the others that fill a link most."""
    causes = (each.failure for each in analysis.fullest_first)
    rest = (each.failure for each in sorted(analysis.impacts, key=lambda each: -each.percent))
    distinct = {each.elements: each for each in [*causes, Failure(), *rest]}
    return [each.state for each in islice(distinct.values(), _MOST_STATES)]


def _changes(design: Design) -> Iterator[_Change]:
    """For each of the fullest links, and then for the other links of its routers."""
    plan = design.study.network.plan
    costs = {link.name: _costs(plan, link) for link in plan.links.values() if link.name not in design.costs}
    usual = statistics.median_low([each.old for ends in costs.values() for each in ends] or [1])
    names: dict[str, None] = {}
    for load in design.analysis.fullest_first:
        full = plan.links[load.worst.end.link]
        near = (own.link for end in full.ends for own in plan.nodes[end.node].interfaces)
        names |= dict.fromkeys([full.name, *near])
    for ends in filter(None, map(costs.get, names)):
        old = ends[0].old
        # A step of 1 parts equal paths, and one of a usual link's cost makes others equal.
        for step in dict.fromkeys([1, -1, usual, -usual, 2 * usual, -(old // 2)]):
            if step and all(1 <= each.old + step <= HIGHEST_COST for each in ends):
                yield tuple(each._replace(new=each.old + step) for each in ends)


def _costs(plan: Plan, link: Link) -> list[CostChange]:
    """Of a link between routers whose costs the topology sets. Each is still unchanged."""
    routers = (end for end in link.ends if is_changeable(plan.nodes[end.node]))
    ends = [
        CostChange(end, cost, cost) for end in routers if (cost := plan.nodes[end.node].cost_of(end.name))
    ]
    return ends if ends[1:] else []


def _with(plan: Plan, change: Sequence[CostChange]) -> Plan:
    """Much quicker than reading the topology again."""
    nodes = dict(plan.nodes)
    for end, _, cost in change:
        if routing := nodes[end.node].routing:
            changed = (replace(own, cost=cost) if own.name == end.name else own for own in routing.interfaces)
            nodes[end.node] = replace(nodes[end.node], routing=replace(routing, interfaces=tuple(changed)))
    return replace(plan, nodes=nodes)
