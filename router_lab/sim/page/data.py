"""A run in the compact form that the page's scripts read.

A large run has half a million changes. So they are plain numbers, filed by destination, and the page replays
only the destinations that it shows. A frame is a round, counted through all steps. A router is its place in
`routers`, except where the drawing needs its name.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import accumulate
from typing import Any

from pydantic_core import to_jsonable_python

from router_agent.core.settings import RipMetric
from router_lab.sim import words
from router_lab.sim.record import Entry, Match, Moment, PortCost, Run
from router_lab.topology import Plan, Protocol

_LONGEST_ON_A_NODE = 13  # characters


def page_data(plan: Plan, run: Run) -> dict[str, Any]:
    rounds = [(index, each) for index, step in enumerate(run.steps) for each in step.rounds]
    first_frames = [0, *accumulate(len(step.rounds) for step in run.steps)]
    faults: dict[tuple[object, object, tuple[PortCost, ...]], int] = {}
    frames = []
    for index, each in rounds:
        broken = faults.setdefault((each.nodes_down, each.ports_down, each.costs), len(faults))
        frames.append([index, each.number, each.time_s, each.messages, each.bytes, each.note, broken])

    def frame(moment: Moment | None) -> int | None:
        return first_frames[moment.step] + moment.round if moment else None

    return {
        "protocol": run.title,
        "hasBgp": run.has_bgp,
        "isTextbook": run.is_textbook,
        "notes": run.notes,
        "routers": run.routers,
        "destinations": list(run.destinations.items()),
        "steps": [
            {
                "action": step.action,
                "outcome": list(words.how_it_ended(run, step)),
                "bgp": {
                    key: words.bgp_figures(run.destinations[key], each) for key, each in step.bgp.items()
                },
                "dijkstra": to_jsonable_python(step.dijkstra),
            }
            for step in run.steps
        ],
        "frames": frames,
        "faults": [[*to_jsonable_python(down), _link_costs(plan, run, costs)] for *down, costs in faults],
        "anomalies": [
            [
                *(each.destination, words.what(each, each.routers), frame(each.end)),
                [
                    [frame(p.start), p.routers, each.hijacker and words.what(each, p.routers)]
                    for p in each.phases
                ],
            ]
            for each in run.anomalies
        ],
        **_changes(run),
        **_vectors(run),
        **_bgp(run),
    }


def _link_costs(plan: Plan, run: Run, changed: tuple[PortCost, ...]) -> list[tuple[str, str]]:
    """The words for each link's cost. There are none where the protocol counts hops, or all costs are 1."""
    set_to = {(each.node, each.interface): each.cost for each in changed}
    costs: defaultdict[str, list[int]] = defaultdict(list)
    for node in plan.routers:
        for end in node.interfaces:
            counts_hops = node.routing and node.routing.rip.metric is not RipMetric.COST
            if counts_hops and node.protocol_on(end.name) is Protocol.RIP:
                continue
            if cost := set_to.get((node.name, end.name)) or node.cost_of(end.name):
                costs[end.link].append(cost)
    if all(max(each) == 1 for each in costs.values()):
        return []
    return [(link, "-".join(map(str, sorted({min(each), max(each)})))) for link, each in costs.items()]


def _changes(run: Run) -> dict[str, Any]:
    """`changes`: by prefix, [frame, router, metric, way, router, metric, way...]. A metric of -1 is no route.

    `ways`: by router, the next hops that its routes ever have, each with the words that stand in place of
    the metric, if any do, the same for the drawing, and the prefix that an address matched.
    """
    places = {name: place for place, name in enumerate(run.routers)}
    ways: dict[str, dict[object, int]] = {name: {} for name in run.routers}
    changes: dict[str, list[list[int]]] = {prefix: [] for prefix in run.destinations}
    for frame, each in enumerate(each for step in run.steps for each in step.rounds):
        numbers: defaultdict[str, list[int]] = defaultdict(list)
        for change in each.changes:
            entry, known = change.entry or Entry(-1, ()), ways[change.router]
            text = words.distance(run, entry) if change.entry else ""
            matched = entry.prefix if isinstance(entry, Match) else None
            texts = (None, None) if text.isdigit() or not text else (text, _for_the_drawing(text))
            way = known.setdefault((entry.next_hops, *texts, matched), len(known))
            numbers[change.destination] += places[change.router], entry.metric, way
        for prefix, values in numbers.items():
            changes[prefix].append([frame, *values])
    return {"changes": changes, "ways": [to_jsonable_python(list(known)) for known in ways.values()]}


def _for_the_drawing(distance: str) -> str:
    """A long AS path keeps its two ends."""
    parts = distance.split()
    return f"{parts[0]}…{parts[-1]}" if len(distance) > _LONGEST_ON_A_NODE and parts[2:] else distance


def _bgp(run: Run) -> dict[str, Any]:
    """By destination. `updates`: [frame, sender, receiver, prefix, AS path or null for a withdrawal].

    `paths`: [frame, router, prefix, [[neighbour, AS path, place in `decisions`]...]].
    `decisions`: [local preference, role, reason].
    """
    updates: dict[str, list[object]] = {prefix: [] for prefix in run.destinations}
    paths: dict[str, list[object]] = {prefix: [] for prefix in run.destinations}
    decisions: dict[tuple[int | None, str, str], int] = {}
    for frame, each in enumerate(each for step in run.steps for each in step.rounds):
        for heard in each.updates:
            updates[heard.destination].append(
                [frame, heard.sender, heard.receiver, heard.prefix, heard.as_path]
            )
        for table in each.bgp_tables:
            rows = [
                [
                    p.neighbor,
                    p.as_path,
                    decisions.setdefault((p.local_pref, p.role, p.reason), len(decisions)),
                ]
                for p in table.paths
            ]
            paths[table.destination].append([frame, table.router, table.prefix, rows])
    return {"updates": updates, "paths": paths, "decisions": list(decisions)}


def _vectors(run: Run) -> dict[str, Any]:
    """`vectors`: by router, [frame, neighbour, cost, destination, distance, destination, distance...]."""
    places = {prefix: place for place, prefix in enumerate(run.destinations)}
    vectors: dict[str, list[list[object]]] = {name: [] for name in run.routers}
    for frame, each in enumerate(each for step in run.steps for each in step.rounds):
        for heard in each.vectors:
            distances = (
                n for prefix, distance in heard.distances.items() for n in (places[prefix], distance)
            )
            vectors[heard.router].append([frame, heard.neighbor, heard.cost, *distances])
    return {"vectors": list(vectors.values())}
