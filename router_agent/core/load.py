"""How the traffic that leaves an interface raises its cost, for `cost_mode = "available"`.

The cost doubles each time the bandwidth that is left halves. Left at that, routes would oscillate: traffic
leaves the dear path, which makes it cheap, which draws the traffic back. No router can damp that alone,
since the traffic that one pushes away makes others raise their costs in turn. So they keep one pace:

1. A cost changes in one step, and only for load that has lasted.
2. After any router's change, all wait to see where the traffic goes.
3. The whole network makes at most two changes in two minutes.
4. Only new load is answered outside that ration. Load that arrives just after a change was pushed there
   by it, and is not new.
"""

import math
from collections import deque

SAMPLE_INTERVAL = 1.0

_MOST_DOUBLINGS = 4
_HYSTERESIS = 1.25  # to fall, this many times the lower step's bandwidth must be left
_JUMP = 0.2  # of the capacity: a rise in load that is more than noise

# Samples
_SMOOTHING = 4  # in the moving average
_RISE_AFTER = 5  # longer than the average, so that it has settled
_FALL_AFTER = 60

# Seconds
_SETTLING = 2.0  # until a whole sample shows what a change did
_PUSHED_WITHIN = 7.0  # until the average does
_NEW_FOR = 60.0
_RATION_PERIOD = 125.0


def _doublings(left: float) -> int:
    """For the share of the capacity that is left."""
    return max(0, math.floor(-math.log2(max(left, 2.0**-_MOST_DOUBLINGS))))


class Pace:
    """When costs last changed, on this router or any other."""

    def __init__(self) -> None:
        self._before_last = self.last = -math.inf

    def note_change(self, now: float) -> None:
        self._before_last, self.last = self.last, now

    def allows(self, now: float, for_new_load: bool) -> bool:
        return now - self.last >= _SETTLING and (for_new_load or now - self._before_last >= _RATION_PERIOD)


class LoadMeter:
    """Turns one interface's byte counter, read every `SAMPLE_INTERVAL`, into a factor for its cost."""

    def __init__(self) -> None:
        self._doublings = 0
        self._reading: tuple[float, int] | None = None
        self._samples = deque([0.0] * _SMOOTHING, maxlen=_SMOOTHING)
        self._averages = deque([0.0] * _FALL_AFTER, maxlen=_FALL_AFTER)  # the newest first
        self._jumping = False
        self._new_until = -math.inf

    @property
    def factor(self) -> int:
        return 1 << self._doublings

    @property
    def load(self) -> float:
        """The smoothed share of the capacity that is in use."""
        return self._averages[0]

    def sample(self, sent_bytes: int, capacity_mbps: float, pace: Pace, now: float) -> bool:
        """Returns whether the factor changed."""
        last, self._reading = self._reading, (now, sent_bytes)
        if last is None or now <= last[0] or sent_bytes < last[1]:  # a new interface counts from zero
            return False
        self._samples.append(min(1.0, (sent_bytes - last[1]) * 8e-6 / (now - last[0]) / capacity_mbps))
        self._averages.appendleft(sum(self._samples) / _SMOOTHING)

        was_jumping, self._jumping = self._jumping, self.load - self._averages[_SMOOTHING] >= _JUMP
        if self._jumping and not was_jumping:
            self._new_until = now + _NEW_FOR if now - pace.last > _PUSHED_WITHIN else -math.inf

        wanted = self._wanted()
        is_new = wanted > self._doublings and now < self._new_until
        if wanted == self._doublings or not pace.allows(now, is_new):
            return False
        self._doublings, self._new_until = wanted, -math.inf
        return True

    def _wanted(self) -> int:
        averages = list(self._averages)
        if _doublings(1 - min(self._samples[-1], *averages[:_RISE_AFTER])) > self._doublings:
            return _doublings(1 - self.load)
        if self._doublings and _doublings((1 - max(averages)) / _HYSTERESIS) < self._doublings:
            # The oldest averages still hold some of the load that has gone.
            return _doublings((1 - max(averages[:-_SMOOTHING])) / _HYSTERESIS)
        return self._doublings
