"""Turns BFD on and off. Its thread and its engine are loaded only when it is first turned on."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING

from router_agent.core.engine import Notice, PeerLost
from router_agent.core.settings import Config

if TYPE_CHECKING:
    from router_agent.linux.bfd_thread import BfdThread


class BfdSwitch:
    def __init__(self, deliver: Callable[[PeerLost | Notice], None]) -> None:
        """`deliver` is called on the event loop."""
        self._loop, self._deliver = asyncio.get_running_loop(), deliver
        self.thread: BfdThread | None = None

    def configure(self, config: Config) -> None:
        """Raises OSError, with nothing changed, if BFD cannot start."""
        if not config.bfd.enabled:
            self.close()
        elif self.thread:
            self.thread.configure(config)
        else:
            from router_agent.linux.bfd_thread import BfdThread

            thread = BfdThread(config, lambda output: self._loop.call_soon_threadsafe(self._deliver, output))
            thread.start()
            self.thread = thread

    def close(self) -> None:
        if self.thread:
            self.thread.close()
            self.thread = None
