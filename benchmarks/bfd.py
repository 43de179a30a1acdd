"""BFD on a ring of seven: how soon a silent failure is repaired, and what fast timers cost.

Needs root. Exits with 1 if a target is missed. docs/performance.md has the method and the figures.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
import networkx as nx

PROJECT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(PROJECT))

from benchmarks.bfd_suite.idle import measure_idle  # noqa: E402
from benchmarks.bfd_suite.silence import kernel_stamping, measure_silences  # noqa: E402
from benchmarks.failover_suite.targets import ANSWERS, FEWEST_SAMPLES, cell, markdown  # noqa: E402
from benchmarks.failover_suite.testbed import DAEMONS, Testbed  # noqa: E402

COMPARED = ("agent", "frr")
PARTS = ("50ms", "10ms", "idle")
FASTEST = 10  # the interval, in milliseconds
MOST_AFTER_DETECTION, OUTAGE_UNDER = 5, 40  # milliseconds


class Line(NamedTuple):
    measure: str
    cells: list[str]
    target: str = ""
    holds: bool | None = None


@contextmanager
def ring(daemon: str, interval_ms: int, is_ipv6: bool) -> Iterator[Testbed]:
    class Timed(Testbed):
        settings = replace(Testbed.settings, bfd_ms=interval_ms)

    graph = nx.cycle_graph(7)
    nx.set_edge_attributes(graph, 10, "weight")
    with ExitStack() as cleanup:
        testbed = Timed(graph, DAEMONS[daemon], cleanup, is_ipv6)
        testbed.start()
        testbed.settle()
        for _ in range(2):  # until the start's last routes are in, and no multiplier is still raised
            testbed.rest()
        yield testbed


def silences(interval_ms: int, is_ipv6: bool, trials: int, seed: int) -> Iterator[Line]:
    lost, late = [], []
    for daemon in COMPARED:
        with kernel_stamping(), ring(daemon, interval_ms, is_ipv6) as testbed:
            outages = list(measure_silences(testbed, trials, seed))
        lost.append([float(each.lost) for each in outages])
        late.append([each.after_detection for each in outages])
    outage = Line(f"3 × {interval_ms} ms: outage, ms", list(map(cell, lost)))
    delay = Line(f"3 × {interval_ms} ms: of that, after the detection time", list(map(cell, late)))
    if interval_ms == FASTEST:
        yield outage._replace(target=f"worst < {OUTAGE_UNDER}", holds=max(lost[0]) < OUTAGE_UNDER)
        yield delay
    else:
        yield outage
        yield delay._replace(
            target=f"worst ≤ {MOST_AFTER_DETECTION}, median ≤ FRR's",
            holds=max(late[0]) <= MOST_AFTER_DETECTION and median(late[0]) <= median(late[1]),
        )


def idle(is_ipv6: bool, seconds: int) -> Iterator[Line]:
    with ExitStack() as cleanup:
        # The agents come last, since the start of another ring could raise their multipliers.
        rings = [cleanup.enter_context(ring(daemon, FASTEST, is_ipv6)) for daemon in reversed(COMPARED)]
        theirs, ours = measure_idle(rings, seconds)
    timers, ratio = f"3 × {FASTEST} ms", median(ours.cpu) / median(theirs.cpu)
    cpu, failures = [cell(ours.cpu), cell(theirs.cpu)], [str(ours.false_failures), str(theirs.false_failures)]
    yield Line(f"{timers}: idle CPU per router, %", cpu, f"{ratio:.2f} ≤ 1 × FRR", ratio <= 1)
    yield Line(f"{timers}: false failures in {seconds} idle seconds", failures, "0", not ours.false_failures)
    yield Line(f"{timers}: times that a router raised its multiplier", [str(ours.overloads), ""])


@click.command(help=__doc__)
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS, help="Default: all.")
@click.option("--family", type=click.Choice(["ipv4", "ipv6"]), default="ipv4", show_default=True)
@click.option(
    "--trials", type=click.IntRange(FEWEST_SAMPLES), default=7, show_default=True, help="Silent failures."
)
@click.option("--seconds", type=click.IntRange(1), default=600, show_default=True, help="Of the idle part.")
@click.option("--seed", default=1, show_default=True, help="Chooses the moments of the failures.")
def main(parts: tuple[str, ...], family: str, trials: int, seconds: int, seed: int) -> None:
    if os.geteuid() != 0:
        raise click.ClickException("network namespaces need root")
    lines: list[Line] = []
    is_ipv6 = family == "ipv6"
    for part in parts:
        if part == "idle":
            lines += idle(is_ipv6, seconds)
        else:
            lines += silences(int(part.removesuffix("ms")), is_ipv6, trials, seed)
    rows = [[line.measure, *line.cells, line.target, ANSWERS[line.holds]] for line in lines]
    heading = [f"Ring of seven, {family}", *COMPARED, "Target", "Holds"]
    click.echo(f"median / worst (samples)\n\n{markdown(heading, rows)}")
    sys.exit(1 if any(line.holds is False for line in lines) else 0)


if __name__ == "__main__":
    main()
