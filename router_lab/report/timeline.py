"""A step's faults, route changes and losses on one axis of time, ready for the page to draw."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from router_lab.failover.results import FlowResult, RouteChange, StepResult
from router_lab.report import words

WIDTH, ROW, TOP = 900, 17, 22
_RIGHT = 24
_MOST_ROUTERS, _MOST_TITLE_LINES = 8, 8


@dataclass(frozen=True, slots=True)
class Bar:
    x: float
    width: float
    title: str


@dataclass(frozen=True, slots=True)
class Row:
    label: str
    kind: str  # "routes", "repair", "loss", "cut-off" or "congestion"
    bars: Sequence[Bar]


class Timeline:
    """It shows the span in which things happen, so 5 ms can be seen as well as 5 s."""

    width, row_height, top = WIDTH, ROW, TOP

    def __init__(self, step: StepResult, flows: Sequence[FlowResult]) -> None:
        lossy = [flow for flow in flows if flow.losses or flow.congested_spans]
        ends = [20, *step.changes_ms, *(change.at_ms for change in step.route_changes)]
        ends += [each.at_ms + (each.duration_ms or 0) for each in step.repairs]
        for flow in lossy:
            ends += [start + ms * flow.status.has_a_route for start, ms in flow.losses]
            ends += [start + ms for start, ms in flow.congested_spans]
        self._end = min(max(ends) * 1.08, max(step.watched_ms[1], 20))
        self._start = min([-self._end * 0.04, *(flow.losses[0][0] for flow in lossy if flow.losses)])
        routers = _by_router(step.route_changes)
        tunnels = [(f"tunnel {each.node} to {each.end}", each) for each in step.repairs[:_MOST_ROUTERS]]
        labels = [*routers, *dict(tunnels), *(str(flow.flow) for flow in lossy), "C1 → C2"]
        self.left = 16 + 6.6 * max(map(len, labels))

        self.rows = [Row(name, "routes", self._ticks(changes)) for name, changes in routers.items()]
        for label, each in tunnels:
            length = self._end if each.duration_ms is None else each.duration_ms
            (bar,) = self._bars([(each.at_ms, length)])
            self.rows.append(Row(label, "repair", [replace(bar, title=words.repair(each))]))
        for flow in lossy:
            kinds = {"loss" if flow.status.has_a_route else "cut-off": flow.losses}
            kinds["congestion"] = [span for span in flow.congested_spans if span[0] >= self._start]
            self.rows += [
                Row(str(flow.flow), kind, self._bars(spans)) for kind, spans in kinds.items() if spans
            ]
        self.height = TOP + ROW * len(self.rows) + 20
        self.changes = [self.x(moment) for moment in step.changes_ms]
        self.converged = self.x(step.converged_ms) if step.converged_ms else None
        rough = self._end / 7
        unit = 10 ** math.floor(math.log10(rough))
        stride = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        moments = [stride * number for number in range(int(self._end / stride) + 1)]
        self.axis = [(self.x(ms), f"{ms:g} ms" if self._end < 1500 else f"{ms / 1000:g} s") for ms in moments]

    def x(self, ms: float) -> float:
        share = (min(ms, self._end) - self._start) / (self._end - self._start)
        return round(self.left + share * (WIDTH - _RIGHT - self.left), 1)

    def _ticks(self, changes: Iterable[RouteChange]) -> list[Bar]:
        together: dict[int, list[str]] = defaultdict(list)
        for change in changes:
            way = "withdrawn" if change.next_hops is None else " + ".join(change.next_hops) or "discard"
            line = f"{words.duration(change.at_ms)}: {change.node}: {change.prefix} {way}"
            together[round(self.x(change.at_ms) / 2) * 2].append(line)
        return [
            Bar(x - 1.5, 3, "\n".join(lines[:_MOST_TITLE_LINES] + ["…"] * (len(lines) > _MOST_TITLE_LINES)))
            for x, lines in together.items()
        ]

    def _bars(self, spans: Iterable[tuple[float, float]]) -> list[Bar]:
        bars: list[Bar] = []
        for start, length in spans:
            x, end = self.x(start), max(self.x(start + length), self.x(start) + 1.5)
            if not bars or end > bars[-1].x + bars[-1].width + 1:
                bars.append(
                    Bar(x, round(end - x, 1), f"{words.duration(length)} from {words.duration(start)}")
                )
        return bars


def _by_router(changes: Sequence[RouteChange]) -> dict[str, list[RouteChange]]:
    """The first routers to change have a row each, and the others share one."""
    names = list(dict.fromkeys(change.node for change in changes))
    alone = names if len(names) <= _MOST_ROUTERS else names[: _MOST_ROUTERS - 1]
    rows: dict[str, list[RouteChange]] = defaultdict(list)
    for change in changes:
        rows[change.node if change.node in alone else f"{len(names) - len(alone)} others"].append(change)
    return rows
