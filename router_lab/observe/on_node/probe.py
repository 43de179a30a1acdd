"""Sends numbered UDP packets at a steady rate, and notes when those of others arrive.

The argument is JSON: `rate`, `first` (the first number), `send` ([source, target, port] each), `receive`
([family, port] each) and `report_seconds` (the time between reports). All flows of a node share each number.
A report has:

now      the time up to which it is complete
first    the number of the first of `sent`
sent     when each number left, in microseconds
arrived  by port: number, microseconds, number, microseconds…
"""

import json
import random
import select
import socket
import struct
import sys
import time
from typing import Any

CATCH_UP_SECONDS = 0.005  # later than this, the missed packets are not sent: a burst would measure nothing
NUMBER = struct.Struct("!Q")
TIMESPEC = struct.Struct("ll")
IP_FREEBIND, SO_TIMESTAMPNS, SO_MEMINFO, MEMINFO_DROPS = 15, 35, 55, 8
IPV6_AUTOFLOWLABEL = 70
FAMILIES = {"ipv4": socket.AF_INET, "ipv6": socket.AF_INET6}


class Receiver:
    def __init__(self, family: str, port: int) -> None:
        self.port = port
        self._socket = socket.socket(FAMILIES[family], socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)  # so that reading can wait
        self._socket.bind(("", port))
        self._next = self._excused = 0

    def drain(self) -> list[int]:
        arrived: list[int] = []
        while True:
            try:
                data, extra, _, _ = self._socket.recvmsg(NUMBER.size, 64)
            except BlockingIOError:
                return arrived
            if len(data) == NUMBER.size:
                (number,) = NUMBER.unpack(data)
                if number > self._next > 0:
                    for overflowed in range(self._next, self._next + self._overflowed(number - self._next)):
                        arrived += (overflowed, 0)
                self._next = max(self._next, number + 1)
                seconds, nanoseconds = TIMESPEC.unpack(extra[0][2])
                arrived += (number, seconds * 1_000_000 + nanoseconds // 1000)

    def _overflowed(self, missing: int) -> int:
        """How many of the missing packets did arrive, but found this socket full. They get the time 0."""
        counters = memoryview(self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36)).cast("I")
        excused = min(missing, counters[MEMINFO_DROPS] - self._excused)
        self._excused += excused
        return excused


def open_sender(source: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in source else socket.AF_INET
    sender = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    if ":" in source:
        # Routers choose among equal paths by the flow label too, and a trace could not know a random one.
        sender.setsockopt(socket.IPPROTO_IPV6, IPV6_AUTOFLOWLABEL, 0)
    sender.setsockopt(socket.IPPROTO_IP, IP_FREEBIND, 1)  # a fault may have taken the address away
    sender.bind((source, 0))
    return sender


def run(job: dict[str, Any]) -> None:
    senders = [(open_sender(source).sendto, (target, port)) for source, target, port in job["send"]]
    receivers = [Receiver(*each) for each in job["receive"]]
    interval = 1 / job["rate"] if senders else job["report_seconds"]
    number = job["first"]
    sent: list[int] = []
    next_packet = next_report = time.monotonic()
    while True:
        now = time.monotonic()
        if now >= next_packet:
            payload = NUMBER.pack(number)
            number += 1
            sent.append(time.time_ns() // 1000)
            random.shuffle(senders)  # or a full queue would always drop the same flow's packet
            for send, target in senders:
                try:  # noqa: SIM105 (a context manager would double the cost of a packet)
                    send(payload, target)
                except OSError:
                    pass  # no route, or a full queue: the packet is lost
            next_packet = (next_packet if now - next_packet < CATCH_UP_SECONDS else now) + interval
        elif now >= next_report:
            report = {"now": time.time(), "first": number - len(sent), "sent": sent}
            report["arrived"] = {receiver.port: receiver.drain() for receiver in receivers}
            print(json.dumps(report, separators=(",", ":")), flush=True)
            sent, next_report = [], now + job["report_seconds"]
        elif select.select([0], [], [], min(next_packet, next_report) - now)[0]:
            return


if __name__ == "__main__":
    run(json.loads(sys.argv[1]))
