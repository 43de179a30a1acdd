"""Puts failures with one cause into groups, and the groups in order."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from router_lab.topology import Plan
from router_lab.whatif.loads import ROUNDING
from router_lab.whatif.result import Group, Impact

if TYPE_CHECKING:
    from router_lab.analysis.impact import Flows


def ranked(plan: Plan, impacts: Sequence[Impact]) -> tuple[Group, ...]:
    """`impacts` has the single failures first.

    Failures share a group if they cut off the same nodes in the same way, or fill the same link. A pair that
    does nothing new is in the group of the worse of its two failures.
    """
    singles = {each.failure.elements[0]: each for each in impacts if len(each.failure.elements) == 1}
    severity = {each: each.severity for each in impacts}
    causes: dict[Impact, Hashable] = {}
    groups: dict[Hashable, list[Impact]] = {}
    inheriting: set[Impact] = set()  # pairs, one of whose failures cuts flows off by itself
    for impact in impacts:
        parts = [singles[each] for each in impact.failure.elements] if impact.failure.elements[1:] else []
        if any(each.cut_off_count for each in parts):
            inheriting.add(impact)
        cause = _own_cause(plan, impact, parts)
        causes[impact] = causes[max(parts, key=severity.__getitem__)] if cause is None else cause
        groups.setdefault(causes[impact], []).append(impact)
    found = []
    for members in groups.values():
        members.sort(key=severity.__getitem__, reverse=True)
        first = min(members, key=lambda each: (len(each.failure.elements), each in inheriting))
        others = tuple(each for each in members if each is not first)
        found.append(Group(first, others, cut_off_nodes(plan, first.cut_off.values())))
    found.sort(key=lambda group: (*severity[group.first], -len(group.first.failure.elements)), reverse=True)
    return tuple(found)


def _own_cause(plan: Plan, impact: Impact, parts: Sequence[Impact]) -> Hashable | None:
    """What a failure does that its `parts` do not do alone."""
    new = [
        flows - parts[0].cut_off[family] - parts[1].cut_off[family] if parts else flows
        for family, flows in impact.cut_off.items()
    ]
    if any(new):
        ways = frozenset(
            cause
            for flows, summary in zip(new, impact.summaries.values(), strict=True)
            for cause, lost in summary.causes.items()
            if lost & flows
        )
        return cut_off_nodes(plan, new), ways
    fullest = impact.fullest
    if not parts:
        return (fullest.end, 1) if fullest and fullest.is_overload else impact
    if not fullest or any(each.cut_off_count or each.percent + ROUNDING >= impact.percent for each in parts):
        return None
    if any(each.fullest and each.fullest.is_overload and each.fullest.end == fullest.end for each in parts):
        return None
    return fullest.end, 2


def cut_off_nodes(plan: Plan, flows: Iterable[Flows]) -> tuple[str, ...]:
    """Few nodes such that each flow begins or ends at one of them. Of a network in two, the smaller part."""
    matrices = [each.mask().T for each in flows if each]
    if not matrices:
        return ()
    apart = np.logical_or.reduce(matrices)
    apart = apart | apart.T
    counts, chosen = apart.sum(axis=1), []
    while counts[most := int(counts.argmax())] > 0:
        chosen.append(most)
        counts -= apart[most]
        counts[most] = 0
    names = list(plan.nodes)
    return tuple(names[index] for index in sorted(chosen))
