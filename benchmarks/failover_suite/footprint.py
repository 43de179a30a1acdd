"""CPU, memory and bytes of an idle network: one sample for each router, or for each link."""

import time
from pathlib import Path

from benchmarks.failover_suite.targets import Row, Samples
from benchmarks.failover_suite.testbed import Testbed
from tests.interop.harness import Daemon, Interface, Segment


def measure_footprint(testbed: Testbed, seconds: float, samples: Samples) -> None:
    def read() -> tuple[float, list[float], list[int]]:
        cpu = [cpu_seconds(daemon) for daemon in testbed.daemons]
        return time.monotonic(), cpu, [_bytes_carried(cable) for cable in testbed.network.segments]

    began, cpu_before, bytes_before = read()
    time.sleep(seconds)
    ended, cpu_after, bytes_after = read()
    elapsed = ended - began
    samples[Row.CPU] += [100 * (b - a) / elapsed for a, b in zip(cpu_before, cpu_after, strict=True)]
    samples[Row.BYTES] += [(b - a) / elapsed / 1000 for a, b in zip(bytes_before, bytes_after, strict=True)]
    samples[Row.MEMORY] += [pss_megabytes(daemon) for daemon in testbed.daemons]


def cpu_seconds(daemon: Daemon) -> float:
    threads = [
        path for each in daemon.processes for path in Path(f"/proc/{each.pid}/task").glob("*/schedstat")
    ]
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def pss_megabytes(daemon: Daemon) -> float:
    rollups = (Path(f"/proc/{process.pid}/smaps_rollup").read_text() for process in daemon.processes)
    return sum(int(rollup.partition("\nPss:")[2].split()[0]) for rollup in rollups) * 1024 / 1e6


def _bytes_carried(cable: Segment) -> int:
    return sum(map(_bytes_sent, cable.interfaces))


def _bytes_sent(interface: Interface) -> int:
    with interface.node.entered():
        table = Path("/proc/thread-self/net/dev").read_text()
    return int(table.partition(f" {interface.name}:")[2].split()[8])
