"""Work that steps aside for more urgent work."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import ParamSpec, TypeVar

from router_agent.linux.timer import Timer

_REROUTING_TIME = 0.03  # seconds
_SLICE = 2048

P = ParamSpec("P")
T = TypeVar("T")


class DeferredWork:
    """What no packet waits for steps aside while the network reroutes.

    Closing a socket, ending a BFD session and writing the log take as long as the rerouting itself. In a lab
    they would also take the processor from the other routers, which are rerouting at the same moment.
    """

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], object]] = deque()
        self._timer = Timer(self.catch_up)

    def postpone(self) -> None:
        """Something has failed. Further failures do not lengthen the wait."""
        self._timer.set_within(_REROUTING_TIME)

    def do(self, work: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
        """Now, or in order once the wait is over."""
        if self._timer.when is None:
            work(*args, **kwargs)
        else:
            self._waiting.append(partial(work, *args, **kwargs))

    def catch_up(self) -> None:
        self._timer.set(None)
        while self._waiting:
            self._waiting.popleft()()


class SlicedWork:
    """Long jobs, one after another. Where a job yields, the event loop has a turn."""

    def __init__(self) -> None:
        self._jobs: deque[Iterator[None]] = deque()
        self._timer = Timer(self._go_on)

    def add(self, job: Iterator[None]) -> None:
        """It begins at once if no other is under way."""
        self._jobs.append(job)
        if len(self._jobs) == 1:
            self._go_on()

    def _go_on(self) -> None:
        while self._jobs:
            for _ in self._jobs[0]:
                self._timer.set_within(0)
                return
            self._jobs.popleft()


def in_slices(items: list[T], work: Callable[[list[T]], None]) -> Iterator[None]:
    """A job that uses up `items`, so that they are also freed a slice at a time."""
    while items:
        work(items[-_SLICE:])
        del items[-_SLICE:]
        if items:
            yield
