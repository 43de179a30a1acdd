"""Reports what the queues of the node's rate limits (tc-tbf(8)) let through and drop.

It prints {"slices": [[interface, start, end, passed, dropped, was_removed]…]} while a queue is not empty,
and answers any line with the same and "now", the time up to which that is complete.
"""

import contextlib
import json
import os
import select
import socket
import struct
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

IDLE_SECONDS, BUSY_SECONDS = 0.1, 0.02  # between two readings
HEADER, ATTRIBUTE, QDISC = struct.Struct("=IHHII"), struct.Struct("=HH"), struct.Struct("=4xi4xI4x")
STATS = struct.Struct("=8xII12xI")  # of struct tc_stats (linux/pkt_sched.h): packets, drops, qlen
DONE, NEW_QDISC, DELETE_QDISC, GET_QDISC, DUMP_REQUEST = 3, 36, 37, 38, 0x301
TC_EVENTS, TCA_KIND, TCA_STATS, ROOT = 0x8, 1, 3, 0xFFFFFFFF


class Reading(NamedTuple):
    sent: int = 0
    dropped: int = 0
    waiting: int = 0


def parts(data: bytes, header: struct.Struct) -> Iterator[tuple[int, bytes]]:
    """Netlink's messages, or the attributes of one."""
    while data:
        length, kind, *_ = header.unpack_from(data)
        yield kind, data[header.size : length]
        data = data[(length + 3) & ~3 :]


class Queues:
    def __init__(self) -> None:
        # Events and replies share the socket, so they are read in the order in which they happened.
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._socket.bind((0, TC_EVENTS))
        self._last: dict[int, Reading] = {}  # by the interface's index
        self._read_at = time.time()

    def run(self) -> None:
        self._read()
        is_busy = False
        while True:
            wait = BUSY_SECONDS if is_busy else IDLE_SECONDS
            is_asked = 0 in select.select([self._socket.fileno(), 0], [], [], wait)[0]
            if is_asked and not os.read(0, 1 << 16):
                return
            report: dict[str, Any] = {"slices": self._read()}
            is_busy = bool(report["slices"])
            if is_busy or is_asked:
                print(json.dumps(report | {"now": self._read_at}, separators=(",", ":")), flush=True)

    def _read(self) -> list[list[Any]]:
        start, self._read_at = self._read_at, time.time()
        slices = []
        for index, now, was_removed in self._readings():
            last = self._last.pop(index, Reading())
            if not was_removed:
                self._last[index] = now
            dropped = max(0, now.dropped - last.dropped) + last.waiting * was_removed
            if dropped or now.waiting or was_removed:
                with contextlib.suppress(OSError):  # the interface is gone
                    passed = max(0, now.sent - last.sent + now.waiting - last.waiting)
                    name = socket.if_indextoname(index)
                    slices.append([name, start, self._read_at, passed, dropped, was_removed])
        return slices

    def _readings(self) -> Iterator[tuple[int, Reading, bool]]:
        """The event of a queue's removal has its last counters."""
        request = HEADER.pack(HEADER.size + QDISC.size, GET_QDISC, DUMP_REQUEST, 0, 0) + bytes(QDISC.size)
        self._socket.send(request)
        while True:
            for kind, body in parts(self._socket.recv(1 << 16), HEADER):
                if kind == DONE:
                    return
                if kind not in (NEW_QDISC, DELETE_QDISC):
                    continue
                index, parent = QDISC.unpack_from(body)
                fields = dict(parts(body[QDISC.size :], ATTRIBUTE))
                if fields[TCA_KIND] == b"tbf\0":
                    yield index, Reading(*STATS.unpack_from(fields[TCA_STATS])), kind == DELETE_QDISC
                elif kind == DELETE_QDISC and parent == ROOT and index in self._last:
                    yield index, self._last[index], True  # it was below a delay, and has no event of its own


if __name__ == "__main__":
    Queues().run()
