"""Figures and outcomes, as every output words them."""

from __future__ import annotations

from collections.abc import Sequence

from router_lab.measure.results import Fate, Run, StepResult

NOTHING = "–"


def duration(ms: float | None) -> str:
    if ms is None:
        return NOTHING
    return f"{ms:.0f} ms" if ms < 999.5 else f"{ms / 1000:.2f} s" if ms < 9995 else f"{ms / 1000:.1f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def lost(step: StepResult) -> str:
    """By the flows that had a way before and after."""
    kept = [*step.with_fate(Fate.DELIVERED), *step.with_fate(Fate.BROKEN)]
    return f"{sum(flow.lost for flow in kept):,}" if kept else NOTHING


def remarks(step: StepResult) -> list[str]:
    found = []
    if cut_off := step.with_fate(Fate.UNREACHABLE):
        found.append(f"{counted(len(cut_off), 'flow')} {Fate.UNREACHABLE}")
    if back := step.with_fate(Fate.RECOVERED):
        times = [flow.outage_ms for flow in back if flow.outage_ms is not None]
        found.append(
            f"{counted(len(back), 'flow')} back" + (f" after {duration(max(times))}" if times else "")
        )
    for figure, what in (
        ("looped", "died in a loop"),
        ("duplicated", "duplicated"),
        ("reordered", "reordered"),
    ):
        if total := sum(getattr(flow, figure) for flow in step.flows):
            found.append(f"{total:,} {what}")
    return found


def outcome(runs: Sequence[Run]) -> str:
    scenarios = [scenario for run in runs for scenario in run.scenarios]
    failed = sum(not scenario.passed for scenario in scenarios)
    total = counted(len(scenarios), "scenario")
    return f"{failed} of {total} failed." if failed else f"{total} passed."
