"""Work that no packet waits for, which steps aside while the network reroutes.

Closing a socket, ending a BFD session and writing the log take as long as the rerouting itself. In a lab
they would also take the processor from the other routers, which are rerouting at the same moment.
"""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import ParamSpec

_REROUTING_TIME = 0.03  # seconds

P = ParamSpec("P")


class DeferredWork:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[Callable[[], object]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    def postpone(self) -> None:
        """Something has failed. Further failures do not lengthen the wait."""
        if self._timer is None:
            self._timer = self._loop.call_later(_REROUTING_TIME, self.catch_up)

    def do(self, chore: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
        """Now, or in order once the wait is over."""
        if self._timer is None:
            chore(*args, **kwargs)
        else:
            self._waiting.append(partial(chore, *args, **kwargs))

    def catch_up(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        while self._waiting:
            self._waiting.popleft()()
