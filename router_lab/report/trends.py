"""Holds the figures of one step's flows against those of the same step in a baseline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import TypeAlias

from router_lab.failover.results import FlowResult, Status, Transfer
from router_lab.report.baseline import TOLERATED_SHARE, Baseline, StoredFlow
from router_lab.report.words import duration, flows_named, mbps
from router_lab.wording import counted

_TOLERATED_CONGESTION = 0.05  # as a share of the packets sent


class Trend(StrEnum):
    WORSE = "worse"  # only this one fails a run
    BETTER = "better"
    NEW = "new"
    GONE = "gone"


Pairs: TypeAlias = Sequence[tuple[StoredFlow, FlowResult]]
Changes: TypeAlias = Iterator[tuple[Trend, str]]


def changes(baseline: Baseline, pairs: Pairs) -> Changes:
    if cut := [new for old, new in pairs if old.arrives and new.is_cut_off]:
        why = next((f"; {each.flow} is {each.cause.text}" for each in cut if each.cause), "")
        named = flows_named([each.flow for each in cut])
        yield Trend.WORSE, f"{counted(len(cut), 'flow')} newly cut off ({named}){why}"
    if drawn := [new.flow for old, new in pairs if new.leaked_by and not old.leaked_by]:
        yield Trend.WORSE, f"{counted(len(drawn), 'flow')} newly drawn through a leak ({flows_named(drawn)})"
    if spared := [new.flow for old, new in pairs if old.leaked_by and new.arrives and not new.leaked_by]:
        named = flows_named(spared)
        yield Trend.BETTER, f"{counted(len(spared), 'flow')} no longer drawn through a leak ({named})"
    if saved := [new.flow for old, new in pairs if new.arrives and not old.arrives]:
        yield Trend.BETTER, f"{counted(len(saved), 'flow')} no longer cut off ({flows_named(saved)})"
    timed = [(old, new) for old, new in pairs if old.outage_ms is not None and new.outage_ms is not None]
    delivered = [(old, new) for old, new in timed if new.status is Status.DELIVERED]
    recovered = [(old, new) for old, new in timed if new.status is old.status is Status.RECOVERED]
    yield from _times(baseline, delivered, is_recovery=False)
    yield from _times(baseline, recovered, is_recovery=True)
    yield from _congestion([(old, new) for old, new in timed if old.sent and new.sent])
    for old, new in pairs:
        if new.transfer and old.arrives and new.arrives:
            found = _transfer(baseline, old, new.transfer, new.status is Status.RECOVERED)
            yield from ((trend, f"{text} ({new.flow})") for trend, text in found)


def _times(baseline: Baseline, pairs: Pairs, is_recovery: bool) -> Changes:
    what = "recovery" if is_recovery else "outage"
    worst_before = max((old.outage_ms or 0 for old, _ in pairs), default=0)
    worst_now = max((new.outage_ms or 0 for _, new in pairs), default=0)
    grown = []
    for old, new in pairs:
        # Of equal paths, a flow takes one by a hash that changes with each boot.
        paths = [[node for node, _ in path] for path in (new.path_before, new.path_after)]
        before = (old.outage_ms or 0) if paths == [old.path_before, old.path_after] else worst_before
        if (now := new.outage_ms or 0) > baseline.allowed_ms(before, is_recovery):
            grown.append((now, before, str(new.flow)))
    if grown:
        now, before, flow = max(grown)
        yield Trend.WORSE, f"{what} grew from {duration(before)} to {duration(now)} ({flow})"
    elif worst_before > baseline.allowed_ms(worst_now, is_recovery):
        yield Trend.BETTER, f"{what} fell from {duration(worst_before)} to {duration(worst_now)}"


def _congestion(pairs: Pairs) -> Changes:
    """Of all flows together, since chance decides which of them a full queue hits."""
    if not pairs:
        return
    before = sum(old.congested for old, _ in pairs) / sum(old.sent for old, _ in pairs)
    now = sum(new.lost_to_congestion for _, new in pairs) / sum(new.sent for _, new in pairs)
    shares = f"from {before:.0%} to {now:.0%} of the packets"
    if now > before * (1 + TOLERATED_SHARE) + _TOLERATED_CONGESTION:
        links = ", ".join(sorted({link for _, new in pairs for link in new.congestion}))
        yield Trend.WORSE, f"loss to congestion grew {shares} (on {links})"
    elif before > now * (1 + TOLERATED_SHARE) + _TOLERATED_CONGESTION and all(
        old.lost_to_congestion is not None for old, _ in pairs
    ):
        yield Trend.BETTER, f"loss to congestion fell {shares}"


def _transfer(baseline: Baseline, old: StoredFlow, new: Transfer, is_recovery: bool) -> Changes:
    """The throughput during a step is left out: it depends on how long the step happened to last."""
    before, now = old.longest_stall_ms or 0, new.longest_stall_ms or 0
    # Whether the path returns just before a try or just after it is chance, so the last wait does not count.
    if now - new.backoff_ms > baseline.allowed_ms(before, is_recovery):
        yield Trend.WORSE, f"longest stall grew from {duration(before)} to {duration(now)}"
    elif before - old.backoff_ms > baseline.allowed_ms(now, is_recovery):
        yield Trend.BETTER, f"longest stall fell from {duration(before)} to {duration(now)}"
    for when, before, now in (
        ("before", old.mbps_before, new.mbps_before),
        ("after", old.mbps_after, new.mbps_after),
    ):
        if max(before, now) > min(before, now) * (1 + TOLERATED_SHARE) and not (
            is_recovery and when == "before"
        ):
            trend, verb = (Trend.WORSE, "fell") if now < before else (Trend.BETTER, "rose")
            yield trend, f"throughput {when} the step {verb} from {mbps(before)} to {mbps(now)} Mbit/s"
    if new.resets != old.resets:
        trend = Trend.WORSE if new.resets > old.resets else Trend.BETTER
        yield trend, f"the connection broke {counted(new.resets, 'time')}, and {old.resets} in the baseline"
