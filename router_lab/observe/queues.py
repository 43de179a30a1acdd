"""The record of what the queues of rate-limited interfaces let through and dropped."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from router_lab.observe.congestion import Slice
from router_lab.observe.probes import Probes
from router_lab.observe.route_watch import RouteWatch
from router_lab.remote.ssh import Hosts
from router_lab.topology import Interface, Plan


class Queues(Probes):
    program = "queues"

    def __init__(self, plan: Plan, hosts: Hosts, watch: RouteWatch) -> None:
        super().__init__(hosts, watch, ())
        self._ends = {(end.node, end.name): end for link in plan.links.values() for end in link.ends}
        self._slices: dict[Interface, list[Slice]] = defaultdict(list)

    def include(self, ends: Iterable[Interface]) -> None:
        """From the next `follow` on."""
        self._nodes |= {end.node for end in ends}

    def _job(self, name: str) -> None:
        return None

    def _record(self, name: str, report: dict[str, Any], ahead: float) -> None:
        for interface, start, end, *counts in report["slices"]:
            if own := self._ends.get((name, interface)):
                self._slices[own].append(Slice(start - ahead, end - ahead, *counts))

    def _wait_for(self, late: Collection[str]) -> None:
        """A node whose queues are empty is silent until it is asked."""
        for name in late:
            self._running[name].tell("report")
        asked = time.monotonic()
        self._reported.wait_for(lambda: all(self._complete_until.get(name, 0) > asked for name in late), 0.05)

    def with_drops(self) -> dict[Interface, list[Slice]]:
        with self._reported:
            return {end: [*own] for end, own in self._slices.items() if any(each.dropped for each in own)}

    def _drop_records(self, before: float) -> None:
        for slices in self._slices.values():
            slices[:] = [each for each in slices if each.end >= before]
