"""Who sent packets through a tunnel to whom, and from when until when."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field

from router_lab.analysis.paths import Repair


@dataclass(slots=True)
class RepairUse:
    """The time from the first route that a router moved into one tunnel until the last one left it."""

    router: str
    repair: Repair
    start: float
    stop: float | None = None
    prefixes: set[Hashable] = field(default_factory=set)  # all that were ever in it


class RepairLog:
    """Is told of each change of a route in use, in the order of time."""

    def __init__(self) -> None:
        self._uses: dict[tuple[str, Repair], RepairUse] = {}  # those that go on
        self._inside: dict[tuple[str, Repair], set[Hashable]] = {}
        self._repairs: dict[tuple[str, Hashable], Repair] = {}

    def note(self, time: float, router: str, prefix: Hashable, repair: Repair | None) -> list[RepairUse]:
        """The route now goes through this tunnel, or through none. Returns the uses that end or begin."""
        before, changed = self._repairs.pop((router, prefix), None), []
        if before and before != repair:
            self._inside[router, before].remove(prefix)
            if not self._inside[router, before]:
                changed.append(self._uses.pop((router, before)))
                changed[-1].stop = time
        if repair:
            if (router, repair) not in self._uses:
                changed.append(self._uses.setdefault((router, repair), RepairUse(router, repair, time)))
            self._repairs[router, prefix] = repair
            self._inside.setdefault((router, repair), set()).add(prefix)
            self._uses[router, repair].prefixes.add(prefix)
        return changed

    def keep_only(self, routers: Collection[str], time: float) -> None:
        """The others are down, and have no routes."""
        for router, prefix in list(self._repairs):
            if router not in routers:
                self.note(time, router, prefix, None)
