"""The outage after a silent failure, and how much of it comes after BFD's detection time."""

import socket
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import pairwise
from math import inf
from random import Random
from typing import NamedTuple

from benchmarks.failover_suite.forwarding import time_when_met
from benchmarks.failover_suite.testbed import Testbed
from tests.interop.harness import Agent, Interface, Node, Stream, wait_for_value

SO_RCVBUFFORCE, SO_TIMESTAMPNS = 33, 35
BFD_PORT = 3784
REROUTING_TIME = 0.5  # seconds in which the harness keeps off the CPU
_TIMESPEC = struct.Struct("@ll")


class _Layout(NamedTuple):
    family: socket.AddressFamily
    ethertype: int
    header: struct.Struct  # protocol, source, destination port


_IPV4 = _Layout(socket.AF_INET, 0x0800, struct.Struct("!9xB2x4s6xH"))
_IPV6 = _Layout(socket.AF_INET6, 0x86DD, struct.Struct("!6xBx16s18xH"))


class Outage(NamedTuple):
    """Each figure is that of the worse direction."""

    lost: int  # packets, and so milliseconds
    after_detection: float  # milliseconds from the end of the sender's detection time to the next arrival


class NoSampleError(Exception):
    """The cable was not healthy before it fell silent, as after a false failure."""


class Arrival(NamedTuple):
    time: float
    source: str
    port: int


class Tap:
    """The kernel's time stamps of the UDP packets that a node takes in, after its ingress filter."""

    def __init__(self, node: Node) -> None:
        self._layout = _IPV6 if node.is_ipv6 else _IPV4
        with node.entered():
            protocol = socket.htons(self._layout.ethertype)
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, protocol)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 26)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)

    def arrivals(self) -> Iterator[Arrival]:
        """Linux begins to stamp a moment after it is asked. Until then it gives the time of reading."""
        family, _, header = self._layout
        read_at = time.time()
        with suppress(BlockingIOError):
            while True:
                data, [(_, _, stamp)], _, _ = self._socket.recvmsg(header.size, 64, socket.MSG_DONTWAIT)
                protocol, source, port = header.unpack(data)
                seconds, nanoseconds = _TIMESPEC.unpack(stamp)
                if protocol == socket.IPPROTO_UDP and (at := seconds + nanoseconds / 1e9) < read_at:
                    yield Arrival(at, socket.inet_ntop(family, source), port)

    def close(self) -> None:
        self._socket.close()


@contextmanager
def kernel_stamping() -> Iterator[None]:
    """Linux stamps all packets while any socket asks for it, so a new `Tap` then misses none."""
    with socket.socket(type=socket.SOCK_DGRAM) as unused:
        unused.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        yield


def measure_silences(testbed: Testbed, trials: int, seed: int) -> Iterator[Outage]:
    """Silence one cable after another, while its two ends send each other 1,000 packets a second."""
    random, cables = Random(seed), testbed.network.segments
    done = repeats = 0
    while done < trials:
        cable, whole = cables[done % len(cables)], testbed.expectations()
        try:
            yield _silence(testbed, *cable.interfaces, delay=random.uniform(0, 0.05))
            done += 1
        except NoSampleError as error:
            print(f"  {error}; the trial is repeated", file=sys.stderr)
            if (repeats := repeats + 1) > trials:
                raise
        cable.unsilence()
        converged = time_when_met(whole)
        testbed.wait_until_watched(cable.interfaces)
        testbed.rest(since=converged)


def _silence(testbed: Testbed, one: Interface, other: Interface, delay: float) -> Outage:
    directions = [(one, other), (other, one)]
    streams = [Stream(near.node, far.node) for near, far in directions]
    detection_ms = testbed.settings.bfd_ms * testbed.settings.bfd_multiplier
    if testbed.kind is Agent:  # after a stall of the host, BFD's detection time is longer for a while
        wait_for_value(lambda: _detection_times(one, other), {detection_ms}, "the configured multiplier")
    with ExitStack() as cleanup:
        taps = {end: cleanup.enter_context(closing(Tap(end.node))) for end in (one, other)}
        for stream in streams:
            stream.wait_until_flowing(50)
        time.sleep(delay)  # no fixed phase to BFD's timer
        one.segment.silence()
        time.sleep(REROUTING_TIME)
        time_when_met(testbed.expectations())
        for stream in streams:
            stream.wait_until_flowing(20)
        lost = max(stream.stop().lost for stream in streams)
        seen = {end: list(tap.arrivals()) for end, tap in taps.items()}

    delays = []
    for near, far in directions:
        bfd = [each.time for each in seen[near] if (each.source, each.port) == (far.address, BFD_PORT)]
        delivered = [each.time for each in seen[far] if each.source == near.node.address]
        heard = max(bfd, default=inf)
        if not (gaps := [gap for gap in pairwise(delivered) if gap[1] > heard]):
            counts = f"{len(bfd)} BFD packets; none of its {len(delivered)} delivered ones came later"
            raise NoSampleError(f"{near.node.daemon} heard {counts}")
        _, resumed = max(gaps, key=lambda gap: gap[1] - gap[0])
        delays.append(1000 * (resumed - heard) - detection_ms)
    return Outage(lost, max(delays))


def _detection_times(*ends: Interface) -> set[int]:
    return {row["detection_ms"] for end in ends for row in end.node.daemon.command("bfd")}
