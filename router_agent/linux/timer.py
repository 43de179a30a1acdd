"""Work for the event loop: a timer whose time can be moved, and a task that must not fail unseen."""

import asyncio
from collections.abc import Callable, Coroutine


def start_task(job: Coroutine[object, None, None]) -> asyncio.Task[None]:
    """If it fails, a callback raises its error, which ends the agent like any other bug."""
    task = asyncio.create_task(job)
    task.add_done_callback(lambda task: task.cancelled() or task.result())
    return task


class Timer:
    """Calls a function once each time that it is set and runs out. Times are those of the event loop."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._loop, self._callback = asyncio.get_running_loop(), callback
        self._handle: asyncio.TimerHandle | None = None
        self.when: float | None = None

    def set(self, when: float | None) -> None:
        """None cancels it."""
        if when != self.when:
            if self._handle:
                self._handle.cancel()
            self.when = when
            self._handle = None if when is None else self._loop.call_at(when, self._run_out)

    def set_within(self, seconds: float) -> None:
        """Run out after this long, unless it is already set to do so sooner."""
        when = self._loop.time() + seconds
        self.set(when if self.when is None else min(when, self.when))

    def _run_out(self) -> None:
        self._handle = self.when = None
        self._callback()
