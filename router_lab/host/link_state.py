"""Reads, sets and watches the state of the devices in this process's network namespace, by rtnetlink(7).

It starts no program, so that carrier is passed on within a millisecond. A VM runs this file too.
"""

from __future__ import annotations

import errno
import os
import socket
import struct
from dataclasses import dataclass

_NEW_LINK, _GET_LINK, _ERROR = 16, 18, 2
_REQUEST, _ACKNOWLEDGE = 1, 4
_LINK_EVENTS = 1
_UP, _PROMISCUOUS, _LOWER_UP = 0x1, 0x100, 0x10000
_HEADER = struct.Struct("=IHHII")
_LINK = struct.Struct("=xxHiII")


@dataclass(frozen=True, slots=True)
class LinkState:
    is_up: bool = False
    has_carrier: bool = False
    is_promiscuous: bool = False


class LinkMonitor:
    """select() finds it readable when any device has changed. Then `discard_events` and read the states."""

    def __init__(self) -> None:
        self._commands = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._events.bind((0, _LINK_EVENTS))
        self._events.setblocking(False)

    def fileno(self) -> int:
        return self._events.fileno()

    def discard_events(self) -> None:
        while True:
            try:
                self._events.recv(1)
            except BlockingIOError:
                return
            except OSError as error:
                if error.errno != errno.ENOBUFS:  # an overrun is harmless, since the states are read again
                    raise

    def state(self, name: str) -> LinkState | None:
        """None if there is no such device."""
        reply = self._request(_GET_LINK, _REQUEST, name, 0, 0)
        if reply is None:
            return None
        flags = _LINK.unpack_from(reply)[2]
        return LinkState(bool(flags & _UP), bool(flags & _LOWER_UP), bool(flags & _PROMISCUOUS))

    def set_up(self, name: str, up: bool) -> None:
        self._request(_NEW_LINK, _REQUEST | _ACKNOWLEDGE, name, _UP * up, _UP)

    def _request(self, kind: int, options: int, name: str, flags: int, mask: int) -> bytes | None:
        try:
            body = _LINK.pack(0, socket.if_nametoindex(name), flags, mask)
        except OSError:
            return None
        self._commands.send(_HEADER.pack(_HEADER.size + len(body), kind, options, 0, 0) + body)
        reply = self._commands.recv(1 << 15)
        answer = reply[_HEADER.size :]
        if _HEADER.unpack_from(reply)[1] == _ERROR and (code := -struct.unpack_from("=i", answer)[0]):
            if code == errno.ENODEV:
                return None
            raise OSError(code, os.strerror(code), name)
        return answer
