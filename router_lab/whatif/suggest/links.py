"""Searches for the few new links that keep the most cut-off traffic alive."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from router_lab.errors import InputError
from router_lab.topology import Node, Plan, Protocol, Role, names
from router_lab.whatif.failures import Failure
from router_lab.whatif.result import Impact
from router_lab.whatif.run import Study
from router_lab.whatif.suggest.design import Design, is_changeable

MOST_LINKS = 3
_TRIED = 4  # candidates for each link, whose routing is calculated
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
        if (round(after.cut_off_mbps, 6), after.cut_off) >= (round(before.cut_off_mbps, 6), before.cut_off):
            break
        design = better
    return design


def _best_link(design: Design, cutting: Sequence[Impact]) -> tuple[dict[str, Any], Study] | None:
    sample = cutting[:_MOST_CALCULATED]
    best, least = None, _lost(sample)
    for link in islice(_candidates(design.study, cutting), _TRIED) if cutting else ():
        try:
            study = design.study_with(link)
        except InputError:  # such as an area that the link must not join
            continue
        # The new link may have renamed interfaces, so the failures are taken from the new plan.
        twins = {_identity(each): each for each in study.failures}
        failures = [twins[key] for each in sample if (key := _identity(each.failure)) in twins]
        if (lost := _lost(study.impacts(failures, "Looking for a new link", backups=False))) < least:
            best, least = (link, study), lost
    return best


def _identity(failure: Failure) -> frozenset[tuple[str, ...]]:
    return frozenset(
        (each.kind, each.name, each.interface.node if each.interface else "") for each in failure.elements
    )


def _lost(impacts: Sequence[Impact]) -> tuple[float, int]:
    return round(sum(each.cut_off_mbps for each in impacts), 6), sum(each.cut_off_count for each in impacts)


def _candidates(study: Study, cutting: Sequence[Impact]) -> Iterator[dict[str, Any]]:
    """As entries of `links`. The most promising is first, and of equal ones the shortest on the map."""
    plan, nodes = study.plan, list(study.plan.nodes.values())
    mbps, flows = _gains(study, cutting)
    routers = [index for index, node in enumerate(nodes) if is_changeable(node)]
    home = {name: number for number, members in plan.autonomous_systems.items() for name in members}
    pairs = [
        (one, other)
        for one, other in combinations(routers, 2)
        if flows[one, other] and home.get(nodes[one].name) == home.get(nodes[other].name)
    ]
    pairs.sort(key=lambda pair: (-mbps[pair], -flows[pair], _distance(nodes[pair[0]], nodes[pair[1]])))
    for one, other in pairs:
        yield from _entries(plan, nodes[one], nodes[other])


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


def _entries(plan: Plan, one: Node, other: Node) -> Iterable[dict[str, Any]]:
    """The link is as fast as the fastest that its routers have to others, and in an area that they are in."""
    (name,) = names.unique([f"new-{one.name}-{other.name}"], plan.links)
    entry: dict[str, Any] = {"name": name, "nodes": [one.name, other.name]}
    near = [plan.links[own.link] for node in (one, other) for own in node.interfaces]
    trunks = (link for link in near if sum(plan.nodes[end.node].role is Role.ROUTER for end in link.ends) > 1)
    if capacity := max((link.capacity_mbps or 0 for link in trunks), default=0):
        entry["capacity_mbps"] = int(capacity) if capacity == int(capacity) else capacity
    own, far = _areas(one), _areas(other)
    return [entry | {"area": area} if area else entry for area in sorted(own & far or own | far)[:2] or [0]]


def _areas(node: Node) -> set[int]:
    return {
        settings.area
        for own in node.interfaces
        if (settings := node.settings_of(own.name)) and node.protocol_on(own.name) is Protocol.OSPF
    }
