"""From the record of a flow's packets to its figures."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

Packet: TypeAlias = tuple[int, float | None]
"""A number and a time. An arrival has no time if the packet came but the probe had no room for it."""

LEAST_SHARE_SENT = 0.9
_TOLERANCE, _LEAST_PAUSE = 0.05, 0.010  # a share of the outage, and seconds


@dataclass(frozen=True, slots=True)
class Tally:
    """Times are in seconds."""

    sent: int
    lost: int
    duplicated: int
    reordered: int
    runs: tuple[tuple[float, ...], ...]  # of lost packets: when each of them was sent
    losses: tuple[tuple[float, float], ...]  # when each run began, and its length, unless it was congestion
    congestion: tuple[tuple[float, float], ...]  # the same of the other runs
    longest_gap: float  # the longest run, with the time that the next packet was held up
    delay: float | None  # the median, one way
    warning: str | None  # why the probe, not the network, makes these figures uncertain

    @property
    def outage(self) -> float:
        return sum(length for _, length in self.losses)


def tally(
    sent: Sequence[Packet],
    arrived: Sequence[Packet],
    start: float,
    end: float,
    rate: int,
    changes: Sequence[float] = (),
    congested: Collection[float] = (),
) -> Tally:
    """The figures of the packets sent from `start` until `end`. `arrived` is in the order of arrival.

    A pause of the probe's own never counts against the network. Where one may hide loss, `warning` says so:
    next to a loss, or just after one of the moments in `changes`. The packets that left at the times in
    `congested` were dropped by a full queue: they are lost, but no outage.
    """
    interval = 1 / rate
    left = {number: time for number, time in sent if time is not None}
    window = [number for number, time in left.items() if start <= time < end]
    came, duplicated, reordered = _first_arrivals(arrived, set(window))

    def length(run: Sequence[float]) -> float:
        return run[-1] - run[0] + interval

    runs: list[list[float]] = []
    delays: list[float] = []
    longest_gap = hidden = 0.0
    for number in window:
        if number not in came:
            if not runs or number - 1 in came or number - 1 not in left:
                runs.append([])
            runs[-1].append(left[number])
            longest_gap = max(longest_gap, length(runs[-1]))
            for neighbour in (number - 1, number + 1):
                if neighbour in came and left[number] not in congested:
                    hidden += max(0.0, abs(left[neighbour] - left[number]) - 2 * interval)
        elif (arrival := came[number]) is not None:
            # It left before the next one did, however long the probe was kept from sending it.
            held = arrival - left.get(number + 1, arrival) - (delays[-1] if delays else float("inf"))
            lost_before = length(runs[-1]) if runs and number - 1 not in came else 0.0
            longest_gap = max(longest_gap, lost_before + held)
            delays.append(arrival - left[number])

    losses = tuple((run[0], length(run)) for run in runs if run[0] not in congested)
    congestion = tuple((run[0], length(run)) for run in runs if run[0] in congested)
    warning = None
    if len(window) + 1 < LEAST_SHARE_SENT * rate * (end - start):
        warning = f"the probe sent only {len(window) / (end - start):.0f} of {rate} packets a second"
    elif hidden > max(_LEAST_PAUSE, _TOLERANCE * sum(seconds for _, seconds in losses)):
        hidden_ms = hidden * 1000
        warning = f"the probe paused next to the loss, so the outage may be up to {hidden_ms:.0f} ms longer"
    elif (
        not losses
        and (pause := _longest_pause([left[number] for number in window], changes) - interval) > _LEAST_PAUSE
    ):
        warning = f"the probe paused for {pause * 1000:.0f} ms at the change, and may have missed a loss"
    delay = max(0.0, statistics.median(delays)) if delays else None
    lost = len(window) - len(came)
    counts = (len(window), lost, duplicated, reordered)
    return Tally(*counts, tuple(map(tuple, runs)), losses, congestion, longest_gap, delay, warning)


def _longest_pause(times: Sequence[float], moments: Sequence[float]) -> float:
    pauses = (
        later - earlier
        for moment in moments
        for earlier, later in pairwise(times)
        if later > moment and earlier < moment + _LEAST_PAUSE
    )
    return max(pauses, default=0.0)


def _first_arrivals(arrived: Sequence[Packet], window: set[int]) -> tuple[dict[int, float | None], int, int]:
    """Also how many came again, and how many came after a later one (RFC 4737 §3.3)."""
    came: dict[int, float | None] = {}
    duplicated = reordered = highest = 0
    for number, time in arrived:
        if number in came:
            duplicated += 1
        elif number in window:
            came[number] = time
            reordered += number < highest
        highest = max(highest, number)
    return came, duplicated, reordered
