"""A run for the terminal, as lines. A cell is a distance and the next hops; a star marks a change."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from router_agent.control.columns import columns
from router_lab.sim.notes import COARSE_START
from router_lab.sim.record import DijkstraTable, Entry, Kind, Match, Moment, Round, Run, StepRecord
from router_lab.sim.replay import State, replay

_WHOLE_UP_TO = 16  # destinations; with more, a round shows only those that it changed
_MOST_CELLS = 100_000  # in the rounds of one step; more are of no use to a reader
_MOST_ANOMALIES = 100  # that are listed for one step
_NOTE_WIDTH = 110


def describe(run: Run) -> Iterator[str]:
    if run.is_textbook:
        yield f'Lab "{run.name}" under the textbook\'s distance vector.'
    else:
        yield f'Lab "{run.name}" under {run.protocol}, seed {run.seed}.'
    yield "A cell is a distance and its next hop. * marks a change, and - is no route."
    if run.is_textbook and len(run.destinations) == 1:
        yield "In brackets, for each neighbour: the link's cost + the distance that the neighbour last sent."
    for note in run.notes:
        yield from textwrap.wrap(note, _NOTE_WIDTH)
    for index, group in groupby(replay(run), key=lambda item: item[0]):
        step, rounds = run.steps[index], (_Shown(run, each, state) for _, each, state in group)
        yield from ("", f"Step {index}: {step.action}")
        if len(run.destinations) == 1:
            yield from _one_destination(run, rounds)
        elif _count_cells(run, step) > _MOST_CELLS:
            changes = sum(len(each.changes) for each in step.rounds)
            yield (
                f"{changes:,} routes change in {len(step.rounds):,} rounds, which is too many to list."
                " Choose a destination with -d, or use --html or --json."
            )
        else:
            for shown in rounds:
                yield shown.heading()
                yield from shown.vectors() if run.is_textbook else shown.tables(step)
        yield from _outcome(run, index)
        for table in step.dijkstra:
            yield from _dijkstra(run, table)


def _seconds(time: float) -> str:
    return f"{time:.3f} s"


def _what(kind: Kind, routers: Sequence[str]) -> str:
    return f"{kind} {'between' if kind is Kind.LOOP else 'at'} {', '.join(routers)}"


def _route(entry: Entry | None) -> str:
    if entry is None:
        return "-"
    words = [str(entry.metric), "+".join(dict.fromkeys(hop.router for hop in entry.next_hops))]
    words.append("(backup)" * entry.uses_backup)
    if isinstance(entry, Match):
        words[0] = entry.source if entry.source in ("static", "discard") else words[0]
        words.append(entry.prefix[entry.prefix.index("/") :])
    return " ".join(filter(None, words))


def _count_cells(run: Run, step: StepRecord) -> int:
    if run.is_textbook or len(run.destinations) <= _WHOLE_UP_TO:
        return len(step.rounds) * len(run.destinations) * len(run.routers)
    rows = sum(len({change.destination for change in each.changes}) for each in step.rounds)
    return (rows + len(run.destinations)) * len(run.routers)


class _Shown:
    """One round, in the ways that it can be shown."""

    def __init__(self, run: Run, each: Round, state: State) -> None:
        self._run, self.round, self._state = run, each, state
        self._changed = {(change.router, change.destination) for change in each.changes}
        self.note = each.note if each.number else ""  # the first round's is the step's title

    def heading(self) -> str:
        time = "" if self._run.is_textbook else f", at {_seconds(self.round.time_s)}"
        return f"Round {self.round.number}{time}{self.note and ': '}{self.note}"

    def anomalies(self, prefix: str) -> list[str]:
        return [_what(*each) for each in self._state.anomalies[prefix].values()]

    def cell(self, router: str, prefix: str) -> str:
        table = self._state.tables[router]
        if not table and router in self.round.nodes_down:
            return "off"
        return _route(table.get(prefix)) + "*" * ((router, prefix) in self._changed)

    def sums(self, router: str, prefix: str) -> str:
        """What a textbook router takes the least of."""
        kept = self._state.vectors[router].items()
        if self._run.destinations[prefix] == router or not kept:
            return ""
        terms = (f"{name} {each.cost}+{_distance(each.distances.get(prefix), 'inf')}" for name, each in kept)
        return f"({', '.join(terms)})"

    def tables(self, step: StepRecord) -> Iterator[str]:
        run = self._run
        is_whole = len(run.destinations) <= _WHOLE_UP_TO or self.round is step.rounds[-1]
        changed = {prefix for _, prefix in self._changed}
        rows = [
            [
                f"  {label}",
                *(self.cell(name, prefix) for name in run.routers),
                "; ".join(self.anomalies(prefix)),
            ]
            for prefix, label in run.destinations.items()
            if is_whole or prefix in changed
        ]
        return columns([["  To", *run.routers, ""], *rows])

    def vectors(self) -> Iterator[str]:
        """Each router's own vector, and below it those that it keeps of its neighbours."""
        prefixes = self._run.destinations
        heard = {(each.router, each.neighbor, p) for each in self.round.vectors for p in each.distances}
        rows = [["  At", "Vector of", "Link", *prefixes.values()]]
        for name in self._run.routers:
            rows.append([f"  {name}", name, "", *(self.cell(name, prefix) for prefix in prefixes)])
            for far, kept in self._state.vectors[name].items():
                cells = (
                    _distance(kept.distances.get(p), "-") + "*" * ((name, far, p) in heard) for p in prefixes
                )
                rows.append(["", far, str(kept.cost), *cells])
        yield from columns(rows)
        yield from (f"  To {label}: {what}" for p, label in prefixes.items() for what in self.anomalies(p))


def _distance(distance: int | None, infinity: str) -> str:
    return infinity if distance is None else str(distance)


def _one_destination(run: Run, rounds: Iterable[_Shown]) -> Iterator[str]:
    ((prefix, label),) = run.destinations.items()
    if run.is_textbook:
        rows = [["Round", *(head for name in run.routers for head in (name, "")), f"Routes to {label}"]]
    else:
        rows = [["Round", "Time", *run.routers, f"Routes to {label}"]]
    for shown in rounds:
        if run.is_textbook:
            cells = [text(name, prefix) for name in run.routers for text in (shown.cell, shown.sums)]
        else:
            cells = [_seconds(shown.round.time_s), *(shown.cell(name, prefix) for name in run.routers)]
        remarks = filter(None, (shown.note, *shown.anomalies(prefix)))
        rows.append([str(shown.round.number), *cells, "; ".join(remarks)])
    return columns([*zip(*filter(any, zip(*rows, strict=True)), strict=True)])  # without its empty columns


def _outcome(run: Run, index: int) -> Iterator[str]:
    def when(moment: Moment) -> str:
        of_step = f" of step {moment.step}" * (moment.step != index)
        return f"round {moment.round}{of_step}" + f" ({_seconds(moment.time_s)})" * (not run.is_textbook)

    step, begun = run.steps[index], [anomaly for anomaly in run.anomalies if anomaly.start.step == index]
    for anomaly in begun[:_MOST_ANOMALIES]:
        end = f"to {when(anomaly.end)}" if anomaly.end else "and never ends"
        what = _what(anomaly.kind, anomaly.routers)
        yield f"! To {run.destinations[anomaly.destination]}: {what}, from {when(anomaly.start)} {end}"
    if len(begun) > _MOST_ANOMALIES:
        yield f"! And {len(begun) - _MOST_ANOMALIES:,} more. Choose a destination with -d to see its own."
    yield how_it_ended(run, step)
    yield from (f"Wrong: {line}" for line in step.wrong_routes)


def how_it_ended(run: Run, step: StepRecord) -> str:
    sent = f"{step.messages:,} " + ("vectors." if run.is_textbook else f"messages and {step.bytes:,} bytes.")
    if step.converged_s is None:
        return f"Not seen to rest, after {sent}"
    return f"All tables rest after {f'{_seconds(step.converged_s)}, ' * (not run.is_textbook)}{sent}"


def _dijkstra(run: Run, table: DijkstraTable) -> Iterator[str]:
    area = f", area {table.area}" if table.area else ""
    yield from ("", f"Dijkstra at {table.router}{area}. A cell is a distance and the router before the end.")
    on_map = {row.settled for row in table.rows[1:]}
    others = [name for name in run.routers if name in on_map]
    rows, before = [["Row", "Settled", *others, "Route"]], table.rows[0]
    for number, row in enumerate(table.rows):
        on_map.discard(row.settled)
        cells = dict.fromkeys(on_map, "-")
        for name, way in row.candidates.items():
            is_new = not number or way != before.candidates.get(name)
            cells[name] = f"{way.distance} {'+'.join(way.previous)}{'*' * is_new}"
        route = f"{row.settled} is {row.distance} away, via {'+'.join(row.next_hops)}" if number else ""
        rows.append([str(number), row.settled, *(cells.get(name, "") for name in others), route])
        before = row
    yield from columns(rows)


def compare(runs: Sequence[Run]) -> Iterator[str]:
    """The same steps under several protocols, side by side."""
    if COARSE_START in runs[0].notes:
        yield from (*textwrap.wrap(COARSE_START, _NOTE_WIDTH), "")
    for index, steps in enumerate(zip(*(run.steps for run in runs), strict=True)):
        begun = [[anomaly.kind for anomaly in run.anomalies if anomaly.start.step == index] for run in runs]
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
