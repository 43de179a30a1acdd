"""A recorded run played again: all that holds after each round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from router_lab.sim.record import Anomaly, BgpTable, Entry, Round, Run


@dataclass(slots=True)
class KeptVector:
    """What a textbook router keeps of one neighbour."""

    cost: int
    distances: dict[str, int | None] = field(default_factory=dict)


@dataclass(slots=True)
class State:
    tables: dict[str, dict[str, Entry]]  # by router, then by prefix
    vectors: dict[str, dict[str, KeptVector]]  # by router, then by neighbour
    # By prefix, with the routers that are in each now.
    anomalies: defaultdict[str, dict[int, tuple[Anomaly, tuple[str, ...]]]]
    # By router and destination, then by prefix.
    bgp_tables: dict[tuple[str, str], dict[str, BgpTable]] = field(default_factory=dict)


def replay(run: Run) -> Iterator[tuple[int, Round, State]]:
    """Each round with its step's index, and the state after it. That is good until the next round."""
    state = State({name: {} for name in run.routers}, {name: {} for name in run.routers}, defaultdict(dict))
    events: defaultdict[tuple[int, int], list[tuple[int, tuple[str, ...]]]] = defaultdict(list)
    for number, anomaly in enumerate(run.anomalies):
        for phase in anomaly.phases:
            events[phase.start.step, phase.start.round].append((number, phase.routers))
        if anomaly.end:
            events[anomaly.end.step, anomaly.end.round].append((number, ()))
    for index, step in enumerate(run.steps):
        for each in step.rounds:
            _apply(each, state)
            for number, routers in events[index, each.number]:
                anomaly = run.anomalies[number]
                if routers:
                    state.anomalies[anomaly.destination][number] = anomaly, routers
                else:
                    del state.anomalies[anomaly.destination][number]
            yield index, each, state


def _apply(each: Round, state: State) -> None:
    for change in each.changes:
        if change.entry:
            state.tables[change.router][change.destination] = change.entry
        else:
            del state.tables[change.router][change.destination]
    for table in each.bgp_tables:
        state.bgp_tables.setdefault((table.router, table.destination), {})[table.prefix] = table
    for heard in each.vectors:
        neighbors = state.vectors[heard.router]
        if heard.cost is None:
            del neighbors[heard.neighbor]
        else:
            kept = neighbors.setdefault(heard.neighbor, KeptVector(heard.cost))
            kept.cost = heard.cost
            kept.distances.update(heard.distances)
