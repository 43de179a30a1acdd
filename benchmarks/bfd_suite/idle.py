"""CPU time and false failures while nothing happens."""

import socket
import time
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple

from benchmarks.failover_suite.footprint import cpu_seconds
from benchmarks.failover_suite.testbed import Testbed
from tests.interop.harness import Agent, wait_for

RTMGRP_IPV4_ROUTE, RTMGRP_IPV6_ROUTE = 0x40, 0x400


class Idle(NamedTuple):
    cpu: list[float]  # percent of a core, for each router
    false_failures: int
    overloads: int  # the times that an agent raised its multiplier


class RouteWatch:
    """A failure is a run of looks that each find some kernel's routes changed, whatever the daemons log."""

    def __init__(self, testbed: Testbed) -> None:
        self.failures, self._was_changing = 0, False
        self._listeners = []
        for node in testbed.network.nodes:
            with node.entered():
                self._listeners.append(socket.socket(socket.AF_NETLINK, socket.SOCK_RAW))
            self._listeners[-1].bind((0, RTMGRP_IPV6_ROUTE if node.is_ipv6 else RTMGRP_IPV4_ROUTE))

    def look(self) -> bool:
        is_changing = False
        for listener in self._listeners:
            with suppress(BlockingIOError):
                while listener.recv(1, socket.MSG_DONTWAIT):
                    is_changing = True
        self.failures += is_changing and not self._was_changing
        self._was_changing = is_changing
        return is_changing

    def close(self) -> None:
        for listener in self._listeners:
            listener.close()


def measure_idle(testbeds: list[Testbed], seconds: int) -> list[Idle]:
    """The networks run side by side, so that each stall of the host meets them all."""

    def used() -> list[list[float]]:
        return [[cpu_seconds(daemon) for daemon in testbed.daemons] for testbed in testbeds]

    with ExitStack() as cleanup:
        watches = [cleanup.enter_context(closing(RouteWatch(testbed))) for testbed in testbeds]
        overloads = list(map(_overloads, testbeds))
        began, before = time.monotonic(), used()
        for _ in range(seconds):
            time.sleep(1)
            for watch in watches:
                watch.look()
        after, elapsed = used(), time.monotonic() - began
        results = []
        for number, testbed in enumerate(testbeds):
            cpu = [100 * (b - a) / elapsed for a, b in zip(before[number], after[number], strict=True)]
            results.append(Idle(cpu, watches[number].failures, _overloads(testbed) - overloads[number]))
        for testbed, watch in zip(testbeds, watches, strict=True):
            testbed.network.segments[0].silence()
            wait_for(watch.look, "the benchmark to notice a true failure")
    return results


def _overloads(testbed: Testbed) -> int:
    agents = (daemon for daemon in testbed.daemons if isinstance(daemon, Agent))
    return sum(agent.command("counters")["bfd"]["bfd_overloads"] for agent in agents)
