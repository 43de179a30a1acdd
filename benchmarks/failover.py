"""Runs the agent, FRR and BIRD in turn on the same networks, and holds the agent against its targets.

Needs root. Exits with 1 if a target is missed. docs/performance.md has the method and the figures.
"""

import json
import math
import os
import sys
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import TextIO

import click

PROJECT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(PROJECT))

from benchmarks.failover_suite.every_link import measure_every_link  # noqa: E402
from benchmarks.failover_suite.externals import measure_externals  # noqa: E402
from benchmarks.failover_suite.footprint import measure_footprint  # noqa: E402
from benchmarks.failover_suite.outages import measure_outages  # noqa: E402
from benchmarks.failover_suite.targets import FEWEST_SAMPLES, Row, Samples, table, verdict  # noqa: E402
from benchmarks.failover_suite.testbed import DAEMONS, Testbed  # noqa: E402
from benchmarks.failover_suite.topologies import TOPOLOGIES  # noqa: E402

# With its share of the trials: BFD's jitter spreads silent failures over 45 ms, so their median needs most.
OUTAGES = {"backup": (Row.BACKUP, 0.5), "no-backup": (Row.NO_BACKUP, 1), "silent": (Row.SILENT, 1.5)}
MEASURES = ["cuts", "start", "idle", *OUTAGES, "externals"]
IDLE_SECONDS = 10
SLOW_SHARE = 1 / 4  # of the trials, for whatever takes many seconds each: starts, external routes, BIRD


def counts_for(daemon: str, trials: int) -> dict[Row, int]:
    few = math.ceil(trials * SLOW_SHARE)
    if daemon == "bird":
        trials, few = few, math.ceil(few * SLOW_SHARE)
    of_outages = {row: math.ceil(trials * share) for row, share in OUTAGES.values()}
    counts = {Row.START: few, Row.LEARNED: 1, Row.MOVED: few, **of_outages}
    return {row: max(count, FEWEST_SAMPLES) for row, count in counts.items()}


def run(
    topology: str,
    daemon: str,
    family: str,
    measures: tuple[str, ...],
    counts: dict[Row, int],
    seed: int,
    samples: Samples,
) -> None:
    graph, kind, is_ipv6 = TOPOLOGIES[topology](), DAEMONS[daemon], family == "ipv6"
    if "cuts" in measures:
        measure_every_link(graph, kind, is_ipv6, counts.get(Row.CUT), seed, samples)
    if set(measures) == {"cuts"}:
        return
    with ExitStack() as cleanup:
        testbed = Testbed(graph, kind, cleanup, is_ipv6)
        if "start" in measures:
            samples[Row.START] = [testbed.start() for _ in range(counts[Row.START])]
        else:
            testbed.start()
        if set(measures) <= {"cuts", "start"}:
            return
        testbed.settle()
        if "idle" in measures:
            measure_footprint(testbed, IDLE_SECONDS, samples)
        for name, (row, _) in OUTAGES.items():
            if name in measures:
                measure_outages(testbed, row, counts[row], seed, samples)
        if "externals" in measures:
            measure_externals(testbed, counts[Row.MOVED], counts[Row.LEARNED], samples)


def each_of(flag: str, name: str, choices: list[str], but: str = "") -> click.Option:
    help_text = f"Repeat it for several. Default: all{but and ' but '}{but}."
    default = [choice for choice in choices if choice != but]
    return click.Option(
        [flag, name], type=click.Choice(choices), multiple=True, default=default, help=help_text
    )


@click.command(
    help=__doc__,
    params=[
        each_of("--topology", "topologies", list(TOPOLOGIES), but="ring"),
        each_of("--daemon", "daemons", list(DAEMONS)),
        each_of("--measure", "measures", MEASURES),
    ],
)
@click.option(
    "--trials",
    type=click.IntRange(1),
    default=12,
    show_default=True,
    help="Of no-backup. The other measures scale with it, down to five, and cuts takes each link once.",
)
@click.option(
    "--each",
    type=click.IntRange(1),
    help="Take so many samples of every measure, cuts too, in place of --trials.",
)
@click.option(
    "--family",
    type=click.Choice(["ipv4", "ipv6"]),
    default="ipv4",
    show_default=True,
    help="The only one that the routers have.",
)
@click.option("--seed", default=1, show_default=True, help="Chooses the flows.")
@click.option(
    "--samples", "samples_file", type=click.File("w", lazy=False), help="Write every sample as JSON."
)
def main(
    topologies: tuple[str, ...],
    daemons: tuple[str, ...],
    measures: tuple[str, ...],
    trials: int,
    each: int | None,
    family: str,
    seed: int,
    samples_file: TextIO | None,
) -> None:
    if os.geteuid() != 0:
        raise click.ClickException("network namespaces need root")
    results: dict[str, dict[str, Samples]] = {topology: {} for topology in topologies}
    finished = True
    for topology, daemon in product(topologies, daemons):
        click.echo(f"{topology}: {daemon}", err=True)
        samples = results[topology][daemon] = {row: [] for row in Row}
        try:
            counts = dict.fromkeys(Row, each) if each else counts_for(daemon, trials)
            run(topology, daemon, family, measures, counts, seed, samples)
        except (TimeoutError, AssertionError, KeyboardInterrupt) as error:  # the samples so far still count
            click.echo(f"{topology}: {daemon} did not finish: {str(error) or 'interrupted'}")
            finished = False
            if isinstance(error, KeyboardInterrupt):
                break
    for topology, by_daemon in results.items():
        if by_daemon:
            click.echo(f"\n{topology}, {family}: median / worst (samples)\n\n{table(by_daemon)}")
    if samples_file:
        rows = [
            {
                "topology": topology,
                "family": family,
                "daemon": daemon,
                "measure": row.name.lower(),
                "samples": values,
            }
            for topology, by_daemon in results.items()
            for daemon, samples in by_daemon.items()
            for row, values in samples.items()
            if values
        ]
        json.dump(rows, samples_file)
    missed = any(verdict(row, by_daemon)[1] is False for by_daemon in results.values() for row in Row)
    sys.exit(1 if missed or not finished else 0)


if __name__ == "__main__":
    main()
