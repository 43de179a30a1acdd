"""The rows of the table, their targets, and the printed report."""

from dataclasses import dataclass
from enum import Enum
from statistics import median
from typing import TypeAlias


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    most: float | None = None  # the agent's worst case may not exceed this
    lossless: float = 0  # and at least this share of its samples must be 0
    ratio: float | None = None  # or its median may not exceed this many of FRR's


class Row(Enum):
    CUT = Measure("Carrier lost, every link in turn", "packets", most=1, lossless=0.95)
    BACKUP = Measure("Carrier lost, a neighbour is loop-free", "packets", most=1)
    NO_BACKUP = Measure("Carrier lost, no neighbour is loop-free", "ms", ratio=0.5)
    SILENT = Measure("Silent failure", "ms")  # benchmarks/bfd.py holds it against BFD's own detection
    REPAIR = Measure("Link repaired", "packets", most=0)
    START = Measure("Start of all daemons to all routes", "s", ratio=2)
    CPU = Measure("Idle CPU per router", "%", ratio=0.5)
    MEMORY = Measure("Memory per router (PSS)", "MB", ratio=1.5)
    BYTES = Measure("Idle bytes per link", "kB/s", ratio=1.05)
    LEARNED = Measure("10,000 external routes learned and installed", "s", ratio=1)
    MOVED = Measure("10,000 external routes moved after a cut", "s", ratio=1)


Samples: TypeAlias = dict[Row, list[float]]
FEWEST_SAMPLES = 5
ANSWERS = {True: "yes", False: "**no**", None: ""}


def verdict(row: Row, results: dict[str, Samples]) -> tuple[str, bool | None]:
    """The agent's figure against the target, and whether it holds. None: there are too few samples."""
    measure = row.value
    ours, theirs = (results.get(daemon, {}).get(row, []) for daemon in ("agent", "frr"))
    if measure.most is not None:
        target = f"worst ≤ {measure.most:g}" + f", 0 in {measure.lossless:.0%}" * bool(measure.lossless)
        if len(ours) < FEWEST_SAMPLES:
            return target, None
        return target, max(ours) <= measure.most and ours.count(0) >= measure.lossless * len(ours)
    if measure.ratio is None:
        return "", None
    if min(len(ours), len(theirs)) < FEWEST_SAMPLES:
        return f"≤ {measure.ratio:g} × FRR", None
    ratio = f"{median(ours) / median(theirs):.2f}" if median(theirs) else "–"
    return f"{ratio} ≤ {measure.ratio:g} × FRR", median(ours) <= measure.ratio * median(theirs)


def table(results: dict[str, Samples]) -> str:
    """Markdown. A cell is "median / worst (samples)"."""
    lines = []
    for row in Row:
        if any(samples[row] for samples in results.values()):
            target, holds = verdict(row, results)
            cells = [cell(samples[row]) + _lossless(row, samples[row]) for samples in results.values()]
            lines.append([f"{row.value.title}, {row.value.unit}", *cells, target, ANSWERS[holds]])
    return markdown(["Measure", *results, "Target", "Holds"], lines)


def _lossless(row: Row, values: list[float]) -> str:
    return f", 0 in {values.count(0)}" if row.value.lossless and values else ""


def markdown(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def cell(values: list[float]) -> str:
    return f"{_figure(median(values))} / {_figure(max(values))} ({len(values)})" if values else ""


def _figure(value: float) -> str:
    return f"{value:.3g}" if value < 1000 else f"{value:.0f}"
