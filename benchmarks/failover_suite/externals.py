"""10,000 external routes: how soon every router has them, and has moved them after a cut."""

import time
from ipaddress import IPv4Address, IPv6Address

from benchmarks.failover_suite.footprint import cpu_seconds
from benchmarks.failover_suite.forwarding import Expectation, time_when_met
from benchmarks.failover_suite.targets import Row, Samples
from benchmarks.failover_suite.testbed import Testbed
from tests.interop.harness import Node, shortest_paths, wait_for

ROUTES = 10_000
IDLE_SHARE = 0.06  # of a core, for each router
WATCHED = slice(None, None, -101)  # the clock stops on these; all are checked afterwards


def measure_externals(testbed: Testbed, trials: int, learnings: int, samples: Samples) -> None:
    """The routes stay, so this is the last use of a running testbed."""
    source = testbed.network.nodes[0]
    addresses, length = _addresses(source), 64 if source.is_ipv6 else 28
    batch = [f"route add blackhole {address}/{length} proto static" for address in addresses]
    watched = addresses[WATCHED]
    expected = _expectations(testbed, source, watched)
    for learning in range(learnings):
        if learning:
            testbed.flush(source, "static")
            time_when_met([each._replace(gateways={None}) for each in expected])
            _wait_until_idle(testbed)
        began = time.monotonic()
        source.ip(*batch)
        samples[Row.LEARNED].append(time_when_met(expected) - began)
        _check_all(testbed, source)

    for trial in range(trials):
        end = source.interfaces[trial % len(source.interfaces)]
        _wait_until_idle(testbed)
        before = _expectations(testbed, source, watched)
        end.up = False
        moving = [
            new
            for new, old in zip(_expectations(testbed, source, watched), before, strict=True)
            if new != old
        ]
        began = time.monotonic()
        end.shut()
        samples[Row.MOVED].append(time_when_met(moving) - began)
        _check_all(testbed, source)
        end.restore()
        time_when_met(before)


def _addresses(source: Node) -> list[str]:
    if source.is_ipv6:
        return [str(IPv6Address("2001:db8:100::") + (number << 64)) for number in range(ROUTES)]
    return [str(IPv4Address("172.16.0.0") + 16 * number) for number in range(ROUTES)]


def _expectations(testbed: Testbed, source: Node, addresses: list[str]) -> list[Expectation]:
    tables = shortest_paths(testbed.network)
    return [
        Expectation(testbed.forwarding[node], address, tables[node][source.loopback])
        for node in testbed.network.nodes
        if node is not source
        for address in addresses
    ]


def _check_all(testbed: Testbed, source: Node) -> None:
    time_when_met(_expectations(testbed, source, _addresses(source)))


def _wait_until_idle(testbed: Testbed) -> None:
    """Until the work of the last change is done, so that it is not charged to the next."""

    def is_idle() -> bool:
        before = sum(map(cpu_seconds, testbed.daemons))
        time.sleep(0.5)
        return sum(map(cpu_seconds, testbed.daemons)) - before < 0.5 * IDLE_SHARE * len(testbed.daemons)

    testbed.settle()
    wait_for(is_idle, "the daemons to be idle")
