"""Work that no packet waits for, which steps aside while the network reroutes.

Closing a socket, ending a BFD session and writing the log take as long as the rerouting itself. In a lab
they would also take the processor from the other routers, which are rerouting at the same moment.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import ParamSpec

from router_agent.linux.timer import Timer

_REROUTING_TIME = 0.03  # seconds

P = ParamSpec("P")


class DeferredWork:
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
