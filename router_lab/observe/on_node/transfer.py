"""Sends TCP transfers at a capped rate, and notes how far each has come. It reads and drops those of others.

The argument is JSON: `send` ([source, target, port, bytes a second] each), `receive` ([family, port] each)
and `report_seconds` (the time between reports). A report has:

now      the time up to which it is complete
samples  by port, lists with the fields of `throughput.Sample`, in order

A transfer is the kernel's own TCP. If its connection breaks, it opens another.
"""

import contextlib
import json
import selectors
import socket
import struct
import sys
import time
from typing import Any

TICK_SECONDS = 0.005  # between two samples, and two writes
BUFFER_SECONDS = 0.05  # so much unsent data may wait in the kernel, and so long a pause is made up for
CONNECT_SECONDS = 4.0  # then it begins again, so that a new connection does not back off
RETRY_SECONDS = 0.1
RECEIVE_BYTES = 1 << 22
IP_FREEBIND, SYN_SENT, CLOSED = 15, 2, 7
IPV6_AUTOFLOWLABEL = 70
# Of struct tcp_info (linux/tcp.h): state, backoff, rto, total_retrans, bytes_acked, data_segs_out, snd_wnd.
TCP_INFO = struct.Struct("=B3xB3xI88xI16xQ28xI68xI")
ROOM, DISCARD = bytearray(RECEIVE_BYTES), socket.MSG_TRUNC | socket.MSG_DONTWAIT


def new_socket(is_ipv6: bool) -> socket.socket:
    family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
    made = socket.socket(family, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
    if is_ipv6:
        # Routers choose among equal paths by the flow label too, and a trace could not know a random one.
        made.setsockopt(socket.IPPROTO_IPV6, IPV6_AUTOFLOWLABEL, 0)
    made.setsockopt(
        socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
    )  # nothing outlasts the probe
    return made


class Sender:
    def __init__(self, own_address: str, address: str, port: int, rate: int) -> None:
        self.port, self._own_address, self._address, self._rate = port, own_address, address, rate
        self._largest_write = memoryview(bytes(int(2 * rate * TICK_SECONDS)))
        self._written_until = 0.0
        self._socket: socket.socket | None = None
        self._next_attempt = 0.0
        self._totals: tuple[int, int, int] | None = None  # None until the connection is made

    def tick(self) -> list[float]:
        """Keep the transfer going, and return what it has done since the last tick."""
        if self._totals is None and time.monotonic() >= self._next_attempt:
            self._connect()
        idle = [time.time(), 0, 0, 0, 0, False, False]
        if not self._socket:
            return idle
        info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, TCP_INFO.size)
        state, backoff, timeout_us, repeated, acknowledged, segments, window = TCP_INFO.unpack(info)
        if state == SYN_SENT:
            return idle
        totals = (acknowledged, segments, repeated)
        news = [now - before for now, before in zip(totals, self._totals or totals, strict=True)]
        is_open = state != CLOSED and self._fill(self._socket)
        was_reset = not is_open and self._totals is not None
        self._totals = totals
        if not is_open:
            self._give_up()
        return [time.time(), *news, timeout_us / 1e6 if backoff else 0, is_open and not window, was_reset]

    def _connect(self) -> None:
        self._give_up()
        self._socket = made = new_socket(":" in self._address)
        made.setsockopt(socket.IPPROTO_IP, IP_FREEBIND, 1)  # a fault may have taken the address away
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")  # Debian's, on any host
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, int(self._rate * BUFFER_SECONDS))
        made.bind((self._own_address, 0))
        made.connect_ex((self._address, self.port))  # the socket's state tells what came of it
        self._next_attempt = time.monotonic() + CONNECT_SECONDS

    def _fill(self, connection: socket.socket) -> bool:
        """The kernel's pacing will not do: after a long cut, its estimate of the round trip chokes it."""
        now = time.monotonic()
        self._written_until = max(self._written_until, now - BUFFER_SECONDS)
        data = self._largest_write[: max(0, int((now - self._written_until) * self._rate))]
        try:
            self._written_until += connection.send(data) / self._rate
        except BlockingIOError:
            self._written_until = now
        except OSError:
            return False
        return True

    def _give_up(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = self._totals = None
        self._next_attempt = time.monotonic() + RETRY_SECONDS


class Receiver:
    def __init__(self, family: str, port: int, selector: selectors.BaseSelector) -> None:
        self._selector, self._listener = selector, new_socket(family == "ipv6")
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(("", port))
        self._listener.listen()
        self._connection: socket.socket | None = None
        selector.register(self._listener, selectors.EVENT_READ, self._accept)

    def _accept(self) -> None:
        """A new connection means that the sender has lost the old one."""
        with contextlib.suppress(OSError):
            connection, _ = self._listener.accept()
            self._hang_up()
            # Unlike SO_RCVBUF, a high mark enlarges the buffer past the limit that a container cannot raise.
            for mark in (RECEIVE_BYTES, 1):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, mark)
            self._connection = connection
            self._selector.register(connection, selectors.EVENT_READ, self._drain)

    def _drain(self) -> None:
        try:
            if self._connection and not self._connection.recv_into(ROOM, 0, DISCARD):
                self._hang_up()
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._connection:
            self._selector.unregister(self._connection)
            self._connection.close()
        self._connection = None


def run(job: dict[str, Any]) -> None:
    selector = selectors.DefaultSelector()
    selector.register(0, selectors.EVENT_READ, sys.exit)
    for family, port in job["receive"]:
        Receiver(family, port, selector)
    senders = [Sender(*each) for each in job["send"]]
    interval = TICK_SECONDS if senders else job["report_seconds"]
    samples: dict[int, list[list[float]]] = {}
    next_tick = next_report = time.monotonic()
    while True:
        if (now := time.monotonic()) >= next_tick:
            next_tick = now + interval
            for sender in senders:
                samples.setdefault(sender.port, []).append(sender.tick())
            if now >= next_report:
                print(json.dumps({"now": time.time(), "samples": samples}, separators=(",", ":")), flush=True)
                samples, next_report = {}, now + job["report_seconds"]
        for key, _ in selector.select(next_tick - time.monotonic()):
            key.data()


if __name__ == "__main__":
    run(json.loads(sys.argv[1]))
