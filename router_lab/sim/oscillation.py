"""Finds routers that take the same routes again and again, though nothing else changes.

Equal timing alone can do that: two routers that each prefer the other's path keep changing at the same
moment. Real routers drift apart and settle. So routes that repeat are at first only suspected. The run then
varies the routers' timing, and it is an oscillation if the routes go on repeating.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from router_agent.core.addresses import Prefix
from router_lab.sim.record import Entry, Oscillation

_SUSPECTED, _CERTAIN = 4, 30  # times that one router takes one route
_IN_THE_CYCLE = 3  # a route that is taken less often was only passed through


class Repeats:
    """How often each router has taken each route, since the faults last changed."""

    def __init__(self) -> None:
        self.suspected_in: int | None = None  # a round
        self._taken: defaultdict[tuple[Prefix, str], Counter[Entry | None]] = defaultdict(Counter)
        self._present: dict[tuple[Prefix, str], Entry | None] = {}
        self._most = 0

    def note(self, router: str, prefix: Prefix, entry: Entry | None) -> None:
        if entry != self._present.get(key := (prefix, router)):
            self._present[key] = entry
            self._taken[key][entry] += 1
            self._most = max(self._most, self._taken[key][entry])

    def are_too_many(self) -> bool:
        return self._most >= (_SUSPECTED if self.suspected_in is None else _CERTAIN)

    def count_anew(self, suspected_in: int | None = None) -> None:
        self.suspected_in, self._most = suspected_in, 0
        self._taken.clear()

    def oscillations(self, routers: Collection[str]) -> Iterator[Oscillation]:
        for prefix in sorted({prefix for prefix, _ in self._taken}):
            cycles = {name: cycle for name in routers if len(cycle := self._cycle(name, prefix)) > 1}
            if cycles and self.suspected_in is not None:
                yield Oscillation(str(prefix), cycles, self.suspected_in)

    def _cycle(self, router: str, prefix: Prefix) -> tuple[Entry | None, ...]:
        taken = self._taken.get((prefix, router), Counter())
        return tuple(entry for entry, times in taken.items() if times >= _IN_THE_CYCLE)
