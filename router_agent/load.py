"""How the traffic that leaves an interface raises its cost, for `cost_mode = "available"`.

The cost doubles each time the bandwidth that is left halves. Left at that, routes would oscillate: traffic
leaves the dear path, which makes it cheap, which draws the traffic back. Three rules prevent it.

1. A cost rises within seconds, in one step, and only for load that lasts.
2. It falls only after the load has stayed clearly lower for over two minutes.
3. Load that arrives just as some route's metric rises was pushed here by that rise. Raising this cost too
   would chase it from path to path, so it is excused until the first cost has had time to fall.
"""

from __future__ import annotations

import math
from collections import deque

SAMPLE_INTERVAL = 1.0

_SMOOTHING = 4  # samples in the moving average
_RISE_AFTER = 5  # samples: longer than the average, so that it has settled
_FALL_AFTER = 130  # samples
_MOST_DOUBLINGS = 4
_HYSTERESIS = 1.25  # to fall, this many times the lower step's bandwidth must be left
_ARRIVAL_WINDOW = 4.0  # seconds after a metric rose
_EXCUSED_FOR = 180.0  # seconds
_JUMP = 0.15  # of the capacity: a change of load that is more than noise


def _doublings(left: float) -> int:
    """For the share of the capacity that is left."""
    return max(0, math.floor(-math.log2(max(left, 2.0**-_MOST_DOUBLINGS))))


class LoadMeter:
    """Turns one interface's byte counter, read every `SAMPLE_INTERVAL`, into a factor for its cost."""

    def __init__(self) -> None:
        self._doublings = 0
        self._reading: tuple[float, int] | None = None
        self._loads: deque[float] = deque([0.0] * _SMOOTHING, maxlen=_SMOOTHING)
        self._rising: list[int] = []  # what each sample of an unbroken run asked for
        self._falling: list[int] = []
        self._excused = 0.0
        self._excused_until = -math.inf

    @property
    def factor(self) -> int:
        return 1 << self._doublings

    @property
    def load(self) -> float:
        """The smoothed share of the capacity that is in use."""
        return sum(self._loads) / _SMOOTHING

    def sample(self, sent_bytes: int, capacity_mbps: float, metric_rose_at: float, now: float) -> None:
        last, self._reading = self._reading, (now, sent_bytes)
        if last is None or now <= last[0] or sent_bytes < last[1]:  # a new interface counts from zero
            return
        load = min(1.0, (sent_bytes - last[1]) * 8e-6 / (now - last[0]) / capacity_mbps)
        if now - metric_rose_at <= _ARRIVAL_WINDOW:
            if load > self.load + _JUMP and not self._rising:
                self._excused, self._excused_until = max(self._excused, load), now + _EXCUSED_FOR
            elif self._excused:
                self._excused = max(self._excused, load)
        elif now >= self._excused_until or self.load < self._excused / 2:
            self._excused = 0.0
        self._loads.append(load)
        self._step()

    def _step(self) -> None:
        left = 1 - self.load
        higher, lower = _doublings(left), _doublings(left / _HYSTERESIS)
        excused = self._excused and self.load < self._excused + _JUMP
        self._rising = [*self._rising, higher] if higher > self._doublings and not excused else []
        self._falling = [*self._falling, lower] if lower < self._doublings else []
        if len(self._rising) >= _RISE_AFTER or len(self._falling) >= _FALL_AFTER:
            self._doublings = max(self._rising or self._falling)
            self._rising, self._falling = [], []
