"""Timers on a clock that the caller advances."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from itertools import count


class Timer:
    """Calls its action once, some time after it is started."""

    __slots__ = ("action", "clock", "due", "queued")

    def __init__(self, clock: Clock, action: Callable[[], None]) -> None:
        self.clock = clock
        self.action = action
        self.due: float | None = None
        self.queued: float | None = None  # its place in the clock's heap, never later than `due`

    @property
    def running(self) -> bool:
        return self.due is not None

    def start(self, delay: float) -> None:
        self.due = self.clock.now + delay
        if self.queued is None or self.due < self.queued:
            self.clock.enqueue(self, self.due)

    def start_within(self, delay: float) -> None:
        """Start, unless it is due sooner already."""
        if self.due is None or self.clock.now + delay < self.due:
            self.start(delay)

    def stop(self) -> None:
        self.due = None


class Clock:
    """The time of the latest input, and the timers that wait on it.

    Putting a timer off, as every hello does, costs nothing: its entry is moved when it reaches the top.
    """

    def __init__(self, now: float) -> None:
        self.now = now
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = count()

    def timer(self, action: Callable[[], None]) -> Timer:
        return Timer(self, action)

    def enqueue(self, timer: Timer, when: float) -> None:
        timer.queued = when
        heapq.heappush(self._heap, (when, next(self._order), timer))

    def deadline(self) -> float | None:
        while self._heap:
            when, _, timer = self._heap[0]
            if timer.due == when == timer.queued:
                return when
            heapq.heappop(self._heap)
            if timer.queued == when:
                timer.queued = None
                if timer.due is not None:
                    self.enqueue(timer, timer.due)
        return None

    def run_due(self) -> None:
        while (when := self.deadline()) is not None and when <= self.now:
            timer = heapq.heappop(self._heap)[2]
            timer.due = timer.queued = None
            timer.action()
