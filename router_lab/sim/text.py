"""A run for the terminal, as lines. A cell is a distance and the next hops; a star marks a change."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

from router_agent.control.columns import columns
from router_lab.sim import bgp_text, words
from router_lab.sim.notes import COARSE_START
from router_lab.sim.record import Anomaly, DijkstraTable, Kind, Moment, Round, Run, StepRecord
from router_lab.sim.replay import State, replay

_WHOLE_UP_TO = 16  # destinations; with more, a round shows only those that it changed
_MOST_CELLS = 100_000  # in the rounds of one step; more are of no use to a reader
_MOST_ANOMALIES = 100  # that are listed for one step
_NOTE_WIDTH = 110


def describe(run: Run) -> Iterator[str]:
    if run.is_textbook:
        yield f'Lab "{run.name}" under the textbook\'s distance vector.'
    else:
        yield f'Lab "{run.name}" under {run.title}, seed {run.seed}.'
    length = "a protocol, a distance" if run.has_several_igps else "a distance"
    if run.has_bgp:
        length = f"{length} or an [AS path]," if run.protocols[1:] else "an [AS path]"
    yield f"A cell is {length} and its next hop. * marks a change, and - is no route."
    if run.has_bgp and len(run.destinations) > 1:
        yield "Choose one destination with -d to see its UPDATEs, and why each router chose its path."
    if run.is_textbook and len(run.destinations) == 1:
        yield "In brackets, for each neighbour: the link's cost + the distance that the neighbour last sent."
    for note in run.notes:
        yield from textwrap.wrap(note, _NOTE_WIDTH)
    for index, group in groupby(replay(run), key=lambda item: item[0]):
        step = run.steps[index]
        rounds = (_Shown(run, each, state) for _, each, state in islice(group, len(_first_rounds(step))))
        yield from ("", f"Step {index}: {step.action}")
        if len(run.destinations) == 1:
            yield from _one_destination(run, step, rounds)
        elif _count_cells(run, step) > _MOST_CELLS:
            changes = sum(len(each.changes) for each in step.rounds)
            yield (
                f"{changes:,} routes change in {len(step.rounds):,} rounds, which is too many to list."
                " Choose a destination with -d, or use --html or --json."
            )
        else:
            # Rounds in which only UPDATEs arrive are left out.
            listed = [each for each in _first_rounds(step) if each.changes or each.note or not run.has_bgp]
            numbers = {each.number for each in listed}
            for shown in rounds:
                if shown.round.number in numbers:
                    yield shown.heading()
                    yield from shown.vectors() if run.is_textbook else shown.tables(listed[-1])
        yield from _outcome(run, index)
        for table in step.dijkstra:
            yield from _dijkstra(run, table)


def _first_rounds(step: StepRecord) -> Sequence[Round]:
    """All, or those of an oscillation until it repeats."""
    return step.rounds[: step.oscillations[0].round] if step.oscillations else step.rounds


def _count_cells(run: Run, step: StepRecord) -> int:
    if run.is_textbook or len(run.destinations) <= _WHOLE_UP_TO:
        return len(step.rounds) * len(run.destinations) * len(run.routers)
    rows = sum(len({change.destination for change in each.changes}) for each in step.rounds)
    return (rows + len(run.destinations)) * len(run.routers)


class _Shown:
    """One round, in the ways that it can be shown."""

    def __init__(self, run: Run, each: Round, state: State) -> None:
        self._run, self.round, self.state = run, each, state
        self._changed = {(change.router, change.destination) for change in each.changes}
        self.note = each.note if each.number else ""  # the first round's is the step's title

    def heading(self) -> str:
        time = "" if self._run.is_textbook else f", at {words.seconds(self.round.time_s)}"
        return f"Round {self.round.number}{time}{self.note and ': '}{self.note}"

    def anomalies(self, prefix: str) -> list[str]:
        return [words.what(*each) for each in self.state.anomalies[prefix].values()]

    def cell(self, router: str, prefix: str) -> str:
        table = self.state.tables[router]
        if not table and router in self.round.nodes_down:
            return "off"
        return words.route(self._run, table.get(prefix)) + "*" * ((router, prefix) in self._changed)

    def sums(self, router: str, prefix: str) -> str:
        """What a textbook router takes the least of."""
        kept = self.state.vectors[router].items()
        if self._run.destinations[prefix] == router or not kept:
            return ""
        terms = (f"{name} {each.cost}+{_distance(each.distances.get(prefix), 'inf')}" for name, each in kept)
        return f"({', '.join(terms)})"

    def tables(self, last: Round) -> Iterator[str]:
        run = self._run
        is_whole = len(run.destinations) <= _WHOLE_UP_TO or self.round is last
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
            for far, kept in self.state.vectors[name].items():
                cells = (
                    _distance(kept.distances.get(p), "-") + "*" * ((name, far, p) in heard) for p in prefixes
                )
                rows.append(["", far, str(kept.cost), *cells])
        yield from columns(rows)
        yield from (f"  To {label}: {what}" for p, label in prefixes.items() for what in self.anomalies(p))


def _distance(distance: int | None, infinity: str) -> str:
    return infinity if distance is None else str(distance)


def _one_destination(run: Run, step: StepRecord, rounds: Iterable[_Shown]) -> Iterator[str]:
    ((prefix, label),) = run.destinations.items()
    if run.is_textbook:
        rows = [["Round", *(head for name in run.routers for head in (name, "")), f"Routes to {label}"]]
    else:
        rows = [["Round", "Time", *run.routers, f"Routes to {label}"]]
    for shown in rounds:
        if run.is_textbook:
            cells = [text(name, prefix) for name in run.routers for text in (shown.cell, shown.sums)]
        else:
            cells = [words.seconds(shown.round.time_s), *(shown.cell(name, prefix) for name in run.routers)]
        remarks = filter(None, (shown.note, *shown.anomalies(prefix)))
        rows.append([str(shown.round.number), *cells, "; ".join(remarks)])
    yield from bgp_text.without_empty_columns(rows)
    yield from bgp_text.updates(_first_rounds(step))
    if any(each.bgp_tables for each in step.rounds) and not step.oscillations:
        yield from bgp_text.choices(run, shown.state, prefix)
    if figures := step.bgp.get(prefix):
        yield from ("", words.bgp_figures(label, figures))


def _is_news(anomaly: Anomaly, step: int) -> bool:
    """A hijack is listed again for each step in which it captures other routers, unless that ends it."""
    goes_on = anomaly.hijacker and (anomaly.end is None or anomaly.end.step > step)
    return any(phase.start.step == step for phase in anomaly.phases[: None if goes_on else 1])


def _outcome(run: Run, index: int) -> Iterator[str]:
    def when(moment: Moment) -> str:
        of_step = f" of step {moment.step}" * (moment.step != index)
        return f"round {moment.round}{of_step}" + f" ({words.seconds(moment.time_s)})" * (not run.is_textbook)

    step, begun = run.steps[index], [anomaly for anomaly in run.anomalies if _is_news(anomaly, index)]
    listed = _first_rounds(step)
    if left_out := len(step.rounds) - len(listed):
        yield f"The routes repeat, so {left_out:,} more rounds are left out. The page and the JSON have them."
        begun = [anomaly for anomaly in begun if anomaly.start.round < len(listed)]
    for anomaly in begun[:_MOST_ANOMALIES]:
        end = f"to {when(anomaly.end)}" if anomaly.end else "and never ends"
        phases = [phase for phase in anomaly.phases if phase.start.step <= index]
        what = words.what(anomaly, phases[-1].routers if anomaly.hijacker else anomaly.routers)
        yield f"! To {run.destinations[anomaly.destination]}: {what}, from {when(anomaly.start)} {end}"
    if len(begun) > _MOST_ANOMALIES:
        yield f"! And {len(begun) - _MOST_ANOMALIES:,} more. Choose a destination with -d to see its own."
    yield from words.how_it_ended(run, step)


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
                    *("not seen" if s.converged_s is None else words.seconds(s.converged_s) for s in steps),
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
            yield from (f"Oscillation under {run.protocol}: {each.prefix}" for each in step.oscillations)
