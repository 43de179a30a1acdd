"""Gives the agent, FRR and BIRD the same BGP tables, and holds the agent against its targets.

Needs root. Exits with 1 if a target is missed. See docs/performance-tables.md.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median
from typing import TypeAlias

import click

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.bgp_suite.churn import measure_churn
from benchmarks.bgp_suite.measures import DAEMONS, measure_table, measure_uplink
from benchmarks.failover import each_of
from benchmarks.failover_suite.targets import ANSWERS, cell, markdown

UPLINK, SMALL, LARGE = 10_000, 100_000, 1_000_000
PARTS = ["uplink", "table", "million", "churn"]
LOST = f"Uplink loses carrier with {UPLINK:,} prefixes, packets lost"
DROPPED = f"Churn of {LARGE:,} prefixes, adjacencies and sessions lost"
PAUSE = f"Churn of {LARGE:,} prefixes, longest wait for `routerctl`, s"
FIGURES = "time, s", "CPU time, s", "memory (PSS), MB"  # as in `Footprint`
JUDGED = FIGURES[0], FIGURES[2]

Results: TypeAlias = defaultdict[str, defaultdict[str, list[float]]]  # by row and daemon


def title(size: int, figure: str) -> str:
    return f"{size:,} prefixes in the kernel, {figure}"


def sample(part: str, daemon: str, trial: int) -> Iterator[tuple[str, float]]:
    """The million's target compares the agent with itself, so the others take it only once."""
    if part == "uplink":
        yield LOST, measure_uplink(daemon, UPLINK, trial)
    elif part == "table" or (part == "million" and (daemon == "agent" or not trial)):
        size = SMALL if part == "table" else LARGE
        yield from zip((title(size, figure) for figure in FIGURES), measure_table(daemon, size), strict=True)
    elif part == "churn" and daemon == "agent" and not trial:
        yield from zip((DROPPED, PAUSE), measure_churn(LARGE), strict=True)


def verdict(row: str, results: Results) -> tuple[str, bool | None]:
    """The agent's figure against the target, and whether it holds. None: no target, or not measured."""
    ours, limits = results[row]["agent"], {LOST: 1, DROPPED: 0}
    if row in limits:
        return f"worst ≤ {limits[row]}", max(ours) <= limits[row] if ours else None
    for figure in JUDGED:
        small = results.get(title(SMALL, figure), {})
        ratios = {SMALL: (1.5, "FRR", small.get("frr")), LARGE: (12, f"{SMALL:,}", small.get("agent"))}
        for size, (most, name, base) in ratios.items():
            if row == title(size, figure) and ours and base:
                ratio = median(ours) / median(base)
                return f"{ratio:.2f} ≤ {most} × {name}", ratio <= most
    return "", None


@click.command(
    help=__doc__, params=[each_of("--part", "parts", PARTS), each_of("--daemon", "daemons", list(DAEMONS))]
)
@click.option("--trials", type=click.IntRange(1), default=5, show_default=True, help="Samples of each.")
def main(parts: tuple[str, ...], daemons: tuple[str, ...], trials: int) -> None:
    if os.geteuid() != 0:
        raise click.ClickException("network namespaces need root")
    results: Results = defaultdict(lambda: defaultdict(list))
    finished = True
    # Each trial has all of them in turn, so that a machine whose speed drifts favours none.
    for trial, part, daemon in product(range(trials), parts, daemons):
        try:
            for row, value in sample(part, daemon, trial):
                click.echo(f"{daemon}: {row}: {value:.4g}", err=True)
                results[row][daemon].append(value)
        except (OSError, AssertionError, KeyboardInterrupt) as error:  # the samples so far still count
            click.echo(f"{part}: {daemon} did not finish: {str(error) or 'interrupted'}")
            finished = False
            if isinstance(error, KeyboardInterrupt):
                break
    verdicts = {row: verdict(row, results) for row in results}
    rows = [
        [row, *(cell(results[row][daemon]) for daemon in daemons), target, ANSWERS[holds]]
        for row, (target, holds) in verdicts.items()
    ]
    click.echo(f"\nmedian / worst (samples)\n\n{markdown(['Measure', *daemons, 'Target', 'Holds'], rows)}")
    sys.exit(0 if finished and all(holds is not False for _, holds in verdicts.values()) else 1)


if __name__ == "__main__":
    main()
