"""The time until a switch that has come back forwards again, under the OSPF of the agent, FRR and BIRD.

Needs root. Exits with 1 if the agents take a second or lose a packet. docs/performance.md has the method and
the figures.
"""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import click
import networkx as nx

PROJECT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(PROJECT))

from benchmarks.failover_suite.forwarding import time_when_met  # noqa: E402
from benchmarks.failover_suite.targets import ANSWERS, FEWEST_SAMPLES, cell, markdown  # noqa: E402
from benchmarks.failover_suite.testbed import DAEMONS, Testbed  # noqa: E402
from tests.interop.harness import Stream  # noqa: E402

TARGET = 1.0  # seconds
ON_THE_SWITCH = 4
DETOUR_COST = 100


def returns(family: str, daemon: str, trials: int) -> tuple[list[float], list[float]]:
    """The seconds until all routes cross the switch again, and the packets that were lost meanwhile."""
    detours = nx.star_graph(ON_THE_SWITCH)
    nx.set_edge_attributes(detours, DETOUR_COST, "weight")
    seconds: list[float] = []
    lost: list[float] = []
    with ExitStack() as cleanup:
        testbed = Testbed(detours, DAEMONS[daemon], cleanup, is_ipv6=family == "ipv6")
        routers = testbed.network.nodes[1:]
        switch = testbed.network.switch(*routers)
        for each in testbed.daemons:
            each.write_configuration()
        testbed.start()
        across = testbed.expectations()
        for _ in range(trials):
            testbed.rest()
            switch.power(False)
            time_when_met(testbed.expectations())
            testbed.rest()
            stream = Stream(routers[0], routers[1])
            stream.wait_until_flowing(20)
            began = time.monotonic()
            switch.power(True)
            seconds.append(time_when_met(across) - began)
            stream.wait_until_flowing(200)
            lost.append(stream.stop().lost)
    return seconds, lost


@click.command(help=__doc__)
@click.option("--daemon", "daemons", type=click.Choice(list(DAEMONS)), multiple=True, default=list(DAEMONS))
@click.option("--family", "families", type=click.Choice(["ipv4", "ipv6"]), multiple=True, default=["ipv4"])
@click.option("--trials", type=click.IntRange(FEWEST_SAMPLES), default=5, show_default=True)
def main(daemons: tuple[str, ...], families: tuple[str, ...], trials: int) -> None:
    if os.geteuid() != 0:
        raise click.ClickException("network namespaces need root")
    rows, missed = [], False
    runs = [(family, daemon) for family in families for daemon in daemons]
    # The agents run alone. FRR and BIRD mostly wait for their timers, so they then run side by side.
    results = {run: returns(*run, trials) for run in runs if run[1] == "agent"}
    others = [run for run in runs if run not in results]
    with ThreadPoolExecutor(len(runs)) as pool:
        results.update(zip(others, pool.map(lambda run: returns(*run, trials), others), strict=True))
    for family, daemon in runs:
        seconds, lost = results[family, daemon]
        holds = max(seconds) < TARGET and not any(lost) if daemon == "agent" else None
        missed |= holds is False
        rows.append([family, daemon, cell(seconds), cell(lost), ANSWERS[holds]])
    heading = ["Family", "Daemon", "Forwards again, s", "Packets lost", f"Worst < {TARGET:g} s, none lost"]
    click.echo(f"median / worst (samples)\n\n{markdown(heading, rows)}")
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
