"""What the page's scripts know of each failure.

A failure is stored as its difference from the healthy network. Two failures mostly change different routes,
so a pair stores only what it does beyond the sum of its two. Nodes and interfaces go by their numbers.
"""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from router_lab.analysis import FailureState
from router_lab.analysis.impact import Cause, Flows, WhatIf
from router_lab.analysis.impact.workers import on_every_core
from router_lab.analysis.shortest import Indexes
from router_lab.topology import Role
from router_lab.whatif import words
from router_lab.whatif.failures import Element
from router_lab.whatif.loads import Loads
from router_lab.whatif.ranking import cut_off_nodes
from router_lab.whatif.result import Analysis, Group, Impact
from router_lab.whatif.run import Progress

MOST_WORK = 100_000_000  # failures × nodes × interfaces; it holds every pair of 50 routers and their 88 links
MOST_FAILURES, FEWEST_FAILURES = 12_000, 20
_BITS_IN_A_MBIT = 1e6
_WORTH_FORKING_SECONDS, _BATCH = 1, 32


def failures_to_show(analysis: Analysis) -> list[Impact]:
    """The single ones first. Of too many: those in the tables, other single ones, and the worst pairs."""
    impacts = analysis.impacts
    size = max(1, sum(len(each.plan.nodes) * len(each.interfaces) for each in analysis.networks.values()))
    most = max(FEWEST_FAILURES, min(MOST_WORK // size, MOST_FAILURES))
    if len(impacts) > most:
        by_failure = {each.failure: each for each in impacts}
        rows = [group.first for group in analysis.groups]
        filling = [by_failure[each.failure] for each in analysis.fullest_first if each.failure.elements]
        rest = sorted(sorted(impacts, key=lambda each: each.severity, reverse=True), key=_size)
        half = most // 2
        impacts = list(dict.fromkeys([*rows[:half], *filling[:half], *rows, *filling, *rest]))[:most]
    return sorted(impacts, key=_size)


def _size(impact: Impact) -> int:
    return len(impact.failure.elements)


def page_data(analysis: Analysis, shown: Sequence[Impact], progress: Progress | None = None) -> str:
    """JSON, gzipped, in base64. Failure 0 is the healthy network, and those of `shown` follow."""
    plan, carrier = analysis.plan, next(iter(analysis.networks.values()))
    nodes = {name: number for number, name in enumerate(plan.nodes)}
    singles = {each.failure.elements[0]: place for place, each in enumerate(shown) if _size(each) == 1}
    parts = [
        [singles[one] for one in each.failure.elements if one in singles] if _size(each) > 1 else []
        for each in shown
    ]
    elements = list(dict.fromkeys(one for each in shown for one in each.failure.elements))
    element_numbers = {each: number for number, each in enumerate(elements)}
    rows = {
        each: row for row, group in enumerate(analysis.groups, 1) for each in (group.first, *group.others)
    }
    data = {
        "nodes": list(nodes),
        "forwards": [node.role is Role.ROUTER for node in plan.nodes.values()],
        "elements": [_element(analysis, each) for each in elements],
        "failures": [
            {"elements": [], "parts": []},
            *(
                {
                    "elements": [element_numbers[one] for one in each.failure.elements],
                    "parts": [place + 1 for place in own],
                    "row": rows[each],
                    **_summary(analysis, each),
                }
                for each, own in zip(shown, parts, strict=True)
            ),
        ],
        "families": [
            {
                "ends": [[nodes[end.node], end.name, end.link] for end in network.interfaces],
                "costs": network.costs.astype(int).tolist(),
                "hops": _next_hops(network, shown, parts, progress),
                "lost": [
                    _lost(network.healthy.unreachable),
                    *(_lost(each.summaries[family].causes) for each in shown),
                ],
            }
            for family, network in analysis.networks.items()
        ],
        "traffic": analysis.demands
        and {
            "demands": [[nodes[source], nodes[to], mbps] for (source, to), mbps in carrier.demands.items()],
            "directions": [words.direction(plan, end) for end in carrier.interfaces],
            "capacities": analysis.healthy.capacities.mbps.tolist(),
            "stated": [each is not None for each in analysis.healthy.capacities.stated],
            "bits": list(_loads(analysis.healthy, shown, parts)),
        },
    }
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _element(analysis: Analysis, element: Element) -> dict[str, Any]:
    dead = element.state.without_carrier(analysis.plan)
    return {
        "words": element.words,
        "kind": element.kind,
        "name": element.name,
        "off": sorted(element.state.off),
        "dead": sorted([end.node, end.name] for end in dead),
    }


def _summary(analysis: Analysis, impact: Impact) -> dict[str, Any]:
    alone = Group(impact, (), cut_off_nodes(analysis.plan, impact.cut_off.values()))
    return {
        "apart": alone.nodes,
        "cutOff": words.cut_off_words(analysis, alone) if impact.cut_off_count else "",
        "loop": words.loop_words(impact) if impact.looping else "",
        "longer": words.longer_words(impact) if impact.longer else "",
        "backups": words.backup_words(impact),
    }


def _lost(causes: Mapping[Cause, Flows]) -> list[tuple[str, list[int]]]:
    """Each cause with its flows, as the places in the rows of sources where a run of them begins or ends."""
    return [
        (
            words.cause_words(cause),
            _steps(np.flatnonzero(np.diff(np.r_[False, flows.mask().T.ravel(), False]))),
        )
        for cause, flows in causes.items()
        if cause is not Cause.END_DOWN
    ]


def _next_hops(
    network: WhatIf, shown: Sequence[Impact], parts: Sequence[Sequence[int]], progress: Progress | None
) -> list[list[int]]:
    """All of the healthy network's, and then those that each failure adds or takes away."""
    width = len(network.interfaces) + 1

    def numbered(failures: FailureState) -> Indexes:
        targets, senders, receivers = network.next_hops(failures)
        numbers = np.sort((targets * width + senders) * width + receivers + 1)
        return numbers[np.diff(numbers, prepend=-1) > 0]  # np.unique hashes, which is many times slower

    def differing(one: Indexes, other: Indexes) -> Indexes:
        return np.setxor1d(one, other, assume_unique=True)

    def change_of(place: int) -> Indexes:
        return differing(healthy, numbered(shown[place].failure.state))

    healthy = numbered(FailureState())
    changes: list[Indexes] = []
    found = [_steps(healthy)]
    is_long = network.seconds(len(shown)) > _WORTH_FORKING_SECONDS
    places = range(len(shown))
    each_change = on_every_core(change_of, places, _BATCH) if is_long else map(change_of, places)
    for impact, own, change in zip(shown, parts, each_change, strict=True):
        changes += [change] if _size(impact) == 1 else []
        found.append(_steps(reduce(differing, (changes[place] for place in own), change)))
        if progress:
            progress("Writing the page", len(found) - 1, len(shown))
    return found


def _loads(healthy: Loads, shown: Sequence[Impact], parts: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """In bit/s: the healthy network's, and then what each failure adds."""
    every = [healthy, *(each.loads for each in shown)]
    bits = np.rint(np.array([each.mbps for each in every]) * _BITS_IN_A_MBIT).astype(np.int64)
    yield bits[0].tolist()
    added = bits[1:] - bits[0]
    for whole, own in zip(added, parts, strict=True):
        yield (whole - added[list(own)].sum(axis=0)).tolist()


def _steps(rising: Indexes) -> list[int]:
    """Each number less the one before it, which is shorter to write."""
    steps: list[int] = np.diff(rising, prepend=0).tolist()
    return steps
