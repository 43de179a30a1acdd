"""Tells the packets that a full queue dropped from those that an outage cost.

A queue counts its drops, but not whose they were. So a run of lost packets is put down to a queue on the
flow's path only if the queue's counters for that time can account for it.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from router_lab.analysis.paths import Visits
from router_lab.observe.tally import Tally
from router_lab.scenarios import Flow
from router_lab.topology import Interface

# A full queue still lets a share of the packets through. Of a run of losses, so many may be due by chance.
_MOST_DUE = 10
_CLOCK_SECONDS = 0.005
_RETRANSMISSION_SECONDS = 0.2  # what comes later follows a time-out, as after an outage


class Slice(NamedTuple):
    """What a queue did between two readings."""

    start: float
    end: float
    passed: int
    dropped: int
    was_removed: bool = False  # with the packets in it, which count as dropped


def on_paths(ends: Iterable[Interface], paths: Iterable[Visits]) -> list[Interface]:
    """Those by which one of the paths leaves a node."""
    hops = {(node, link) for path in paths for (node, _), (_, link) in pairwise(path)}
    return [end for end in ends if (end.node, end.link) in hops]


def dropped_by_queues(
    tallies: Mapping[Flow, Tally],
    crossed: Mapping[Flow, Collection[Interface]],
    queues: Mapping[Interface, Sequence[Slice]],
) -> dict[Flow, dict[float, str]]:
    """For each flow, when each packet that a queue dropped was sent, and the link of that queue."""
    found: dict[Flow, dict[float, str]] = {flow: {} for flow in tallies}
    for end, slices in queues.items():
        flows = [flow for flow in tallies if end in crossed[flow]]
        lost_by_all = sorted(sent for flow in flows for run in tallies[flow].runs for sent in run)
        for flow in flows:
            for run in tallies[flow].runs:
                if _accounts_for(run, tallies[flow].delay or 0, slices, lost_by_all):
                    found[flow].update(dict.fromkeys(run, end.link))
    return found


def retransmitted_for_queues(
    times: Sequence[float], queues: Mapping[Interface, Sequence[Slice]]
) -> Counter[str]:
    """By link, the retransmissions that soon follow a drop. One drop can take several segments (GSO)."""
    drops = sorted(
        (each.start, end.link) for end, slices in queues.items() for each in slices if each.dropped
    )
    found: Counter[str] = Counter()
    for moment in times:
        earlier = bisect_right(drops, moment, key=lambda drop: drop[0])
        if earlier and moment - drops[earlier - 1][0] < _RETRANSMISSION_SECONDS:
            found[drops[earlier - 1][1]] += 1
    return found


def _between(slices: Sequence[Slice], start: float, end: float) -> Sequence[Slice]:
    first = bisect_left(slices, start - _CLOCK_SECONDS, key=lambda each: each.end)
    return slices[first : bisect_right(slices, end + _CLOCK_SECONDS, key=lambda each: each.start)]


def _accounts_for(
    run: Sequence[float], delay: float, slices: Sequence[Slice], lost_by_all: Sequence[float]
) -> bool:
    slices = _between(slices, run[0], run[-1] + delay)
    passed, dropped = sum(each.passed for each in slices), sum(each.dropped for each in slices)
    if last := next((each for each in slices if each.was_removed), None):
        # What entered it after its last reading went with it, uncounted.
        return sum(not last.start - delay - _CLOCK_SECONDS <= sent <= last.end for sent in run) <= dropped
    if dropped < len(run):
        return False
    due = len(run) * passed / (passed + dropped)
    if due <= _MOST_DUE:
        return True
    # Steady flows can fall into step, so that one loses far more than its share. The sums then still agree.
    lost = bisect_right(lost_by_all, slices[-1].end) - bisect_left(lost_by_all, slices[0].start)
    return abs(lost - dropped) < due / 2
