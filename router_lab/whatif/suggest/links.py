"""Searches for the few new links that keep the most cut-off traffic alive."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from router_lab.errors import InputError
from router_lab.topology import Node
from router_lab.whatif.failures import Failure
from router_lab.whatif.loads import FULL_PERCENT
from router_lab.whatif.result import Impact
from router_lab.whatif.run import Study
from router_lab.whatif.suggest.design import Design, is_changeable
from router_lab.whatif.suggest.entries import Entries

MOST_LINKS = 3
_LEAST_TRIED, _MOST_TRIED = 4, 40  # candidates for each link, whose routing is calculated
_STEP_SECONDS = 3  # of estimated work on those, so the result does not depend on the machine
_READING = 30  # a changed topology takes as long as so many failures
_MOST_PRODUCTS = 2e10  # multiplications for one estimate: it takes as many of the worst failures as fit
_MOST_CALCULATED = 300  # failures for each candidate


def add_links(design: Design) -> Design:
    """One after another, each the best beside those before it."""
    while len(design.links) < MOST_LINKS:
        cutting = [each for each in design.analysis.impacts if each.cut_off_count]
        cutting.sort(key=lambda each: each.severity, reverse=True)
        if not (best := _best_link(design, cutting)):
            break
        better = design.with_link(*best)
        before, after = design.analysis.totals, better.analysis.totals
        if better.analysis.never_arriving - design.analysis.never_arriving:
            break
        if (round(after.cut_off_mbps, 6), after.cut_off) >= (round(before.cut_off_mbps, 6), before.cut_off):
            break
        design = better
    return design


def _best_link(design: Design, cutting: Sequence[Impact]) -> tuple[dict[str, Any], Study] | None:
    sample = cutting[:_MOST_CALCULATED]
    best, least = None, (*_harm(sample)[:2], 0.0)  # a link must save some flow
    seconds = (len(sample) + _READING) * sum(each.seconds(1) for each in design.study.networks.values())
    tried = max(_LEAST_TRIED, min(_MOST_TRIED, int(_STEP_SECONDS / seconds)))
    for link in islice(_candidates(design.study, cutting), tried) if cutting else ():
        try:
            study = design.study_with(link)
        except InputError:  # such as an area that the link must not join
            continue
        # The new link may have renamed interfaces, so the failures are taken from the new plan.
        twins = {_identity(each): each for each in study.failures}
        failures = [twins[key] for each in sample if (key := _identity(each.failure)) in twins]
        if (harm := _harm(study.impacts(failures, "Looking for a new link", backups=False))) < least:
            best, least = (link, study), harm
        if least == (0, 0, FULL_PERCENT):
            break
    return best


def _identity(failure: Failure) -> frozenset[tuple[str, ...]]:
    return frozenset(
        (each.kind, each.name, each.interface.node if each.interface else "") for each in failure.elements
    )


def _harm(impacts: Sequence[Impact]) -> tuple[float, int, float]:
    """Of links that save the same flows, that with the least overload is the best."""
    return (
        round(sum(each.cut_off_mbps for each in impacts), 6),
        sum(each.cut_off_count for each in impacts),
        max([FULL_PERCENT, *(round(each.percent, 6) for each in impacts)]),
    )


def _candidates(study: Study, cutting: Sequence[Impact]) -> Iterator[dict[str, Any]]:
    """As entries of `links`. The most promising is first, and of equal ones the shortest on the map."""
    plan, nodes = study.plan, list(study.plan.nodes.values())
    mbps, flows = _gains(study, cutting)
    routers = [index for index, node in enumerate(nodes) if is_changeable(node)]
    pairs = [pair for pair in combinations(routers, 2) if flows[pair]]
    pairs.sort(key=lambda pair: (-mbps[pair], -flows[pair], _distance(nodes[pair[0]], nodes[pair[1]])))
    entries = Entries(plan)
    for one, other in pairs:
        yield from entries.between(nodes[one], nodes[other])


def _gains(study: Study, cutting: Sequence[Impact]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each two nodes, the Mbit/s and the flows that a link between them might save, in all failures.

    A flow is saved if its source still reaches one end of the link, and the other end reaches its target.
    """
    place = {name: index for index, name in enumerate(study.plan.nodes)}
    demands = np.zeros((len(place), len(place)))
    for (source, target), amount in study.demands.mbps.items() if study.demands else ():
        demands[place[source], place[target]] = amount
    mbps, flows = np.zeros_like(demands), np.zeros_like(demands)
    for family, network in study.networks.items():
        healthy = np.ones_like(demands, bool)
        for never in network.healthy.unreachable.values():
            healthy &= ~never.mask().T
        for impact in cutting[: max(1, int(_MOST_PRODUCTS / len(place) ** 3))]:
            reaches = (healthy & ~impact.summaries[family].cut_off.mask().T).T.astype(float)
            cut_off = impact.cut_off[family].mask().T
            flows += reaches @ cut_off @ reaches
            if network is study.network and study.demands:
                mbps += reaches @ (cut_off * demands) @ reaches
    return np.round(mbps + mbps.T, 3), flows + flows.T


def _distance(one: Node, other: Node) -> float:
    return math.dist(one.position, other.position) if one.position and other.position else math.inf
