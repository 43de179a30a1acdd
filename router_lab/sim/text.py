"""A run for the terminal, as lines. A cell is a distance and the next hops; a star marks a change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeAlias

from rich.cells import cell_len

from router_lab.sim.record import Entry, Kind, Moment, Round, Run, StepRecord, Tables, Trouble

_Flags: TypeAlias = dict[tuple[int, int, str], list[str]]  # by step, round and destination
_WHOLE_UP_TO = 16  # destinations; with more, a round shows only those that it changed


def columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Never wrapped: a table that is wider than the terminal is for a pager."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True)
        ).rstrip()


def _seconds(time: float) -> str:
    return f"{time:.3f} s"


def _cell(entry: Entry | None) -> str:
    if entry is None:
        return "-"
    return f"{entry.metric} {'+'.join(dict.fromkeys(way.router for way in entry.next_hops))}".rstrip()


def _cells(run: Run, each: Round, tables: Tables, destination: str) -> list[str]:
    changed = {change.router for change in each.changes if change.destination == destination}
    off = {name for name in each.nodes_down if not tables.get(name)}
    cells = {name: _cell(tables[name].get(destination)) + "*" * (name in changed) for name in run.routers}
    return ["off" if name in off else cell for name, cell in cells.items()]


def _what(trouble: Trouble) -> str:
    return f"{trouble.kind} {'between' if trouble.kind is Kind.LOOP else 'at'} {', '.join(trouble.routers)}"


def _flags_by_round(run: Run) -> _Flags:
    flags: _Flags = defaultdict(list)
    places = [(index, each.number) for index, step in enumerate(run.steps) for each in step.rounds]
    order = {place: position for position, place in enumerate(places)}
    for trouble in run.troubles:
        end = order[trouble.end.step, trouble.end.round] if trouble.end else None
        for step, number in places[order[trouble.start.step, trouble.start.round] : end]:
            flags[step, number, trouble.destination].append(_what(trouble))
    return flags


def describe(run: Run) -> Iterator[str]:
    yield f'Lab "{run.name}" under {run.protocol}, seed {run.seed}.'
    yield "A cell is a distance and its next hop. * marks a change, and - is no route."
    flags = _flags_by_round(run)
    for index, rounds in groupby(run.replay(), key=lambda item: item[0]):
        step = run.steps[index]
        yield from ("", f"Step {index}: {step.action}")
        if len(run.destinations) == 1:
            ((prefix, label),) = run.destinations.items()
            rows = [["Round", "Time", *run.routers, f"Routes to {label}"]]
            for _, each, tables in rounds:
                remarks = filter(None, (each.note * bool(each.number), *flags[index, each.number, prefix]))
                cells = _cells(run, each, tables, prefix)
                rows.append([str(each.number), _seconds(each.time_s), *cells, "; ".join(remarks)])
            yield from columns(rows)
        for _, each, tables in rounds if len(run.destinations) > 1 else ():
            yield from _whole_round(run, index, each, tables, flags)
        yield from _outcome(run, index, step)


def _whole_round(run: Run, index: int, each: Round, tables: Tables, flags: _Flags) -> Iterator[str]:
    is_whole = len(run.destinations) <= _WHOLE_UP_TO or each is run.steps[index].rounds[-1]
    changed = {change.destination for change in each.changes}
    note = f": {each.note}" if each.note and each.number else ""
    yield f"Round {each.number}, at {_seconds(each.time_s)}{note}"
    rows = [
        [f"  {label}", *_cells(run, each, tables, prefix), "; ".join(flags[index, each.number, prefix])]
        for prefix, label in run.destinations.items()
        if is_whole or prefix in changed
    ]
    yield from columns([["  To", *run.routers, ""], *rows])


def _joined(troubles: Sequence[Trouble]) -> list[Trouble]:
    """A loop that gains or loses a router as it goes on is told as one."""
    joined: list[Trouble] = []
    by_end: dict[tuple[str, Moment | None], Trouble] = {}
    for trouble in troubles:
        earlier = by_end.get((trouble.destination, trouble.start)) if trouble.kind is Kind.LOOP else None
        if earlier and earlier.end == trouble.start and set(earlier.routers) & set(trouble.routers):
            earlier.routers, earlier.end = tuple(sorted({*earlier.routers, *trouble.routers})), trouble.end
        else:
            joined.append(earlier := replace(trouble))
        if trouble.kind is Kind.LOOP:
            by_end[trouble.destination, trouble.end] = earlier
    return joined


def _outcome(run: Run, index: int, step: StepRecord) -> Iterator[str]:
    def when(moment: Moment) -> str:
        of_step = f" of step {moment.step}" * (moment.step != index)
        return f"round {moment.round}{of_step} ({_seconds(moment.time_s)})"

    for trouble in _joined(run.troubles):
        if trouble.start.step == index:
            end = f"to {when(trouble.end)}" if trouble.end else "and never ends"
            label = run.destinations[trouble.destination]
            yield f"! To {label}: {_what(trouble)}, from {when(trouble.start)} {end}"
    rest = (
        "Not seen to rest, after"
        if step.converged_s is None
        else f"All tables rest after {_seconds(step.converged_s)},"
    )
    yield f"{rest} {step.messages:,} messages and {step.bytes:,} bytes."
    yield from (f"Wrong: {line}" for line in step.wrong_routes)


def compare(runs: Sequence[Run]) -> Iterator[str]:
    """The same steps under several protocols, side by side."""
    for index, steps in enumerate(zip(*(run.steps for run in runs), strict=True)):
        begun = [[trouble.kind for trouble in run.troubles if trouble.start.step == index] for run in runs]
        yield from [""] * bool(index)
        yield from columns(
            [
                [f"Step {index}: {steps[0].action}", *(run.protocol for run in runs)],
                [
                    "At rest after",
                    *("not seen" if s.converged_s is None else _seconds(s.converged_s) for s in steps),
                ],
                ["Messages until then", *(f"{step.messages:,}" for step in steps)],
                ["Bytes until then", *(f"{step.bytes:,}" for step in steps)],
                ["Loops", *(str(kinds.count(Kind.LOOP)) for kinds in begun)],
                ["Black holes", *(str(kinds.count(Kind.BLACK_HOLE)) for kinds in begun)],
                ["Messages a second at rest", *(f"{step.idle_messages_per_s:,.1f}" for step in steps)],
                ["Bytes a second at rest", *(f"{step.idle_bytes_per_s:,.0f}" for step in steps)],
            ]
        )
        for run, step in zip(runs, steps, strict=True):
            yield from (f"Wrong under {run.protocol}: {line}" for line in step.wrong_routes)
