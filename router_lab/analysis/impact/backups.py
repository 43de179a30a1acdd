"""The routes that a failure hits, and which of them have a backup ready.

The judge says which backups a router could have for the loss of a route's link. One is *ready* if its whole
way to the target, by the other routers' routes from before the failure, still works.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.by_tables import ByTables
from router_lab.analysis.impact.detours import Detour, detours_of
from router_lab.analysis.impact.forwarding import Forwarding
from router_lab.analysis.impact.wiring import NOBODY, Wiring
from router_lab.analysis.impact.workers import on_every_core
from router_lab.analysis.shortest import Indexes, Mask
from router_lab.topology import Daemon

_WORTH_FORKING_ROUTES = 10_000


class Backups:
    """Of the `healthy` network. The judge is asked about a router when a failure first hits it."""

    def __init__(self, wiring: Wiring, healthy: Forwarding, tables: ByTables | None) -> None:
        self._wiring, self._healthy, self._tables = wiring, healthy, tables
        self._arrives = healthy.costs < np.inf
        hops = healthy.next_hops
        self._routes = hops.targets * wiring.size + wiring.owners[hops.senders]
        self._backups = np.full((wiring.size, wiring.size, len(Detour._fields)), NOBODY, np.int32)
        agents = (node.name for node in wiring.plan.routers if node.daemon is Daemon.AGENT)
        self._unasked = {wiring.numbers[name] for name in agents} if tables else set()

    def ask_about(
        self,
        nodes: Iterable[int],
        progress: Callable[[int, int], None] | None = None,
        *,
        may_fork: bool = False,
    ) -> None:
        asked = sorted(self._unasked.intersection(nodes))
        are_many = may_fork and len(asked) * self._wiring.size > _WORTH_FORKING_ROUTES
        found = on_every_core(self._of, asked, 4) if are_many else map(self._of, asked)
        for done, (node, backups) in enumerate(zip(asked, found, strict=True), 1):
            self._backups[:, node] = backups
            self._unasked.remove(node)
            if progress:
                progress(done, len(asked))

    def under(self, failures: FailureState) -> tuple[Mask, Mask]:
        """By target and router: the routes that lose a next hop, and those of them with a backup ready."""
        wiring, hops = self._wiring, self._healthy.next_hops
        works = wiring.are_joined(failures, hops.senders, hops.receivers)
        affected, keeps_a_hop, keeps_a_bad_hop = np.zeros((3, wiring.size, wiring.size), bool)
        affected.flat[self._routes[~works]] = True
        is_intact = self._arrives & ~self._healthy.passing(affected)
        off = [wiring.numbers[name] for name in failures.off]
        affected &= self._arrives & wiring.forwards[:-1]
        affected[off], affected[:, off] = False, False

        kept = np.flatnonzero(affected.ravel()[self._routes] & works)
        is_bad = ~is_intact[hops.targets[kept], wiring.owners[hops.receivers[kept]]]
        keeps_a_hop.flat[self._routes[kept]], keeps_a_bad_hop.flat[self._routes[kept[is_bad]]] = True, True
        ready = keeps_a_hop & ~keeps_a_bad_hop

        targets, nodes = np.nonzero(affected & ~keeps_a_hop)
        if self._unasked:
            self.ask_about(nodes.tolist())
        ends, senders, receivers, releases = self._backups[targets, nodes].T
        goes_on = (releases != NOBODY) & is_intact[targets, releases]
        goes_on &= (ends == releases) | wiring.are_joined(failures, senders, receivers)
        ready[targets, nodes] = goes_on & (ends == nodes)
        # A tunnel's own packets may take another next hop or a neighbour, but no tunnel.
        ready[targets, nodes] |= goes_on & (is_intact[ends, nodes] | ready[ends, nodes])
        return affected, ready

    def _of(self, node: int) -> Indexes:
        assert self._tables is not None
        return detours_of(node, self._wiring, self._tables.healthy, self._healthy)
