"""Outage after lost carrier on a ring of six, under the RIP of the agent, FRR and BIRD.

Needs root. Exits with 1 if the agent's median is over half of the better peer's. docs/performance.md has the
method and the figures.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import click

PROJECT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(PROJECT))

from benchmarks.failover_suite.outages import measure_outages  # noqa: E402
from benchmarks.failover_suite.targets import FEWEST_SAMPLES, Row, Samples  # noqa: E402
from benchmarks.failover_suite.testbed import DAEMONS, Testbed  # noqa: E402
from benchmarks.failover_suite.topologies import TOPOLOGIES  # noqa: E402
from tests.interop.harness import Agent, Interface, Settings  # noqa: E402

TARGET = 0.5
PEERS = ("frr", "bird")


class RipTestbed(Testbed):
    # FRR's shortest update interval. The peers wait for an update, so the standard 30 s would flatter us.
    settings = Settings(protocol="rip", round=5)

    def wait_until_watched(self, interfaces: list[Interface]) -> None:
        """There is no adjacency and no BFD session to wait for."""

    def rest(self) -> None:
        """The peers hold a triggered update back for up to 5 s after the last."""
        time.sleep(1.2 if self.kind is Agent else 5.2)


def outages(daemon: str, trials: int, seed: int) -> list[float]:
    samples: Samples = {row: [] for row in Row}
    with ExitStack() as cleanup:
        testbed = RipTestbed(TOPOLOGIES["ring"](), DAEMONS[daemon], cleanup)
        testbed.start()
        testbed.settle()
        measure_outages(testbed, Row.NO_BACKUP, trials, seed, samples)
    return samples[Row.NO_BACKUP]


@click.command(help=__doc__)
@click.option("--trials", type=click.IntRange(FEWEST_SAMPLES), default=6, show_default=True, help="Cuts.")
@click.option("--seed", default=1, show_default=True, help="Chooses the flows.")
def main(trials: int, seed: int) -> None:
    if os.geteuid() != 0:
        raise click.ClickException("network namespaces need root")
    results = {"agent": outages("agent", trials, seed)}
    with ProcessPoolExecutor() as pool:  # the peers spend their outages waiting for timers, not for the CPU
        runs = {peer: pool.submit(outages, peer, trials, seed) for peer in PEERS}
        results |= {peer: run.result() for peer, run in runs.items()}
    click.echo("| Daemon | Median, ms | Worst, ms | Failures |\n| --- | --- | --- | --- |")
    for daemon, lost in results.items():
        click.echo(f"| {daemon} | {median(lost):g} | {max(lost):g} | {len(lost)} |")
    ours, theirs = median(results["agent"]), min(median(results[peer]) for peer in PEERS)
    holds = ours <= TARGET * theirs
    click.echo(
        f"\n{ours:g} ms is {'within' if holds else 'over'} {TARGET:g} × the better peer's {theirs:g} ms."
    )
    sys.exit(0 if holds else 1)


if __name__ == "__main__":
    main()
