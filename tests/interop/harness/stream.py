"""A numbered stream of 1,000 UDP packets a second between two nodes, which counts its losses.

Run as a script, this file is the process that holds both ends.
"""

import contextlib
import json
import os
import select
import socket
import subprocess
import sys
import time
from dataclasses import dataclass

INTERVAL = 0.001
LONGEST_STREAM = 600
STRAGGLER_WAIT = 0.05
IPV6_AUTOFLOWLABEL = 70


@dataclass(frozen=True)
class Count:
    sent: int
    lost: int


class Stream:
    """Flows from its construction until `stop`, to the target's loopback or to another address of it."""

    def __init__(self, source, target, address=None):
        family = socket.AF_INET6 if source.is_ipv6 else socket.AF_INET
        with target.entered():
            receiver = socket.socket(family, socket.SOCK_DGRAM)
        with source.entered():
            sender = socket.socket(family, socket.SOCK_DGRAM)
        with sender, receiver:
            receiver.bind((address or target.address, 0))
            if source.is_ipv6:  # a random label would take part in the choice among equal paths
                sender.setsockopt(socket.IPPROTO_IPV6, IPV6_AUTOFLOWLABEL, 0)
            sender.bind((source.address, 0))
            ends = (sender.fileno(), receiver.fileno())
            self._process = source.spawn(
                *(sys.executable, "-I", "-S", __file__, *ends),
                pass_fds=ends,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        self._process.stdout.readline()

    def wait_until_flowing(self, packets=100):
        """Return once that many packets in a row, all sent after this call, have arrived."""
        self._process.stdin.write(b"%d\n" % packets)
        self._process.stdin.flush()
        assert self._process.stdout.readline() == b"flowing\n", "the stream's packets do not arrive"

    def stop(self):
        return Count(**json.loads(self._process.communicate()[0]))


def _flow(sender, receiver):
    # A sender that waited for the CPU would miss the very outage that keeps the CPU busy.
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))
    receiver.setblocking(False)
    sender.setblocking(False)
    destination, arrived, sent = receiver.getsockname(), set(), 0
    question = None  # the first packet that counts, how many must arrive in a row, when to give up

    def collect():
        with contextlib.suppress(BlockingIOError):
            while True:
                arrived.add(int.from_bytes(receiver.recv(8)))

    print("started", flush=True)
    start = time.monotonic()
    while sent * INTERVAL < LONGEST_STREAM:
        if select.select([0], [], [], max(0, start + sent * INTERVAL - time.monotonic()))[0]:
            if not (line := os.read(0, 100)):
                break
            question = (sent, int(line), time.monotonic() + 60)
            continue
        with contextlib.suppress(OSError):  # no route: the packet is lost
            sender.sendto(sent.to_bytes(8), destination)
        sent += 1
        collect()
        if question:
            first, length, limit = question
            flowing = sent - first > length and arrived.issuperset(range(sent - length - 1, sent - 1))
            if flowing or time.monotonic() > limit:
                print("flowing" if flowing else "stalled", flush=True)
                question = None
    time.sleep(STRAGGLER_WAIT)
    collect()
    print(json.dumps({"sent": sent, "lost": sent - len(arrived)}))


if __name__ == "__main__":
    _flow(*(socket.socket(fileno=int(descriptor)) for descriptor in sys.argv[1:]))
