"""From the record of a transfer to its figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

SPAN_SECONDS = 1.0  # over which the throughput before a step, and that after it, is taken
_LEAST_PAUSE, _TOLERATED_SHARE = 0.05, 0.1


class Sample(NamedTuple):
    """What a transfer's sender has done since the last sample."""

    time: float
    acknowledged: int = 0  # bytes
    segments: int = 0  # sent, the repeated ones too
    retransmitted: int = 0
    backoff: float = 0  # after a time-out, the seconds that TCP waits between two tries
    receiver_is_full: bool = False
    was_reset: bool = False  # the connection broke


@dataclass(frozen=True, slots=True)
class Progress:
    """Of a transfer in a span of time. Times are in seconds."""

    mbps: float
    segments: int
    retransmitted_at: tuple[float, ...]  # a time for each segment
    resets: int
    stalls: tuple[tuple[float, float], ...]  # when each time without progress began, and its length
    longest_stall: float
    backoff: float  # the last wait between two tries in that stall
    warning: str | None  # why the probe, not the network, makes these figures uncertain


def progress(samples: Sequence[Sample], start: float, end: float) -> Progress:
    """A stall lasts until the last sample that shows no progress, so a pause of the probe is never one."""
    within = [sample for sample in samples if start < sample.time <= end]
    stalls: dict[float, float] = {}
    waits: dict[float, float] = {}
    moved = start
    for sample in within:
        if sample.acknowledged or sample.receiver_is_full:
            moved = sample.time
        else:
            stalls[moved] = sample.time - moved
            waits[moved] = max(waits.get(moved, 0.0), sample.backoff)
    if not within or within[-1].was_reset:  # the sender's node is down
        stalls[moved] = end - moved
    longest = max(stalls, key=stalls.__getitem__, default=start)
    return Progress(
        mbps=sum(sample.acknowledged for sample in within) * 8 / 1e6 / (end - start) if within else 0.0,
        segments=sum(sample.segments for sample in within),
        retransmitted_at=tuple(sample.time for sample in within for _ in range(sample.retransmitted)),
        resets=sum(sample.was_reset for sample in within),
        stalls=tuple(stalls.items()),
        longest_stall=stalls.get(longest, 0.0),
        backoff=min(waits.get(longest, 0.0), stalls.get(longest, 0.0)),
        warning=_warning(within),
    )


def _warning(samples: Sequence[Sample]) -> str | None:
    paused = sum(
        later.time - earlier.time
        for earlier, later in pairwise(samples)
        if later.receiver_is_full or (later.acknowledged and later.time - earlier.time > _LEAST_PAUSE)
    )
    if paused and paused > _TOLERATED_SHARE * SPAN_SECONDS:
        return f"the probe paused for {paused * 1000:.0f} ms in all, which may have slowed the transfer"
    return None
