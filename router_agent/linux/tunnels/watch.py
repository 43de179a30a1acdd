"""Hears when someone else changes what the tunnels have in the kernel."""

import asyncio
import contextlib
import errno
import socket
from collections.abc import Callable

from router_agent.linux.requests import messages_in


class Watch:
    def __init__(
        self, protocol: int, groups: int, disturbs: Callable[[int, bytes], bool], act: Callable[[], None]
    ) -> None:
        """`disturbs` is given the netlink port that caused each event, and the event's body."""
        self._disturbs, self._act = disturbs, act
        self._events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, protocol)
        self._events.bind((0, groups))
        asyncio.get_running_loop().add_reader(self._events, self._hear_events)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._events)
        self._events.close()

    def _hear_events(self) -> None:
        is_disturbed = False
        with contextlib.suppress(BlockingIOError):
            while True:
                try:
                    events = messages_in(self._events.recv(1 << 15))
                except OSError as error:
                    if error.errno != errno.ENOBUFS:
                        raise
                    is_disturbed = True
                    continue
                is_disturbed |= any(self._disturbs(port, body) for _, port, body in events)
        if is_disturbed:
            self._act()
