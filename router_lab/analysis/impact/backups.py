"""The routes that a failure hits, and which of them have a backup ready."""

from __future__ import annotations

import numpy as np

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.by_tables import ByTables
from router_lab.analysis.impact.wiring import NOBODY, NextHops, Wiring
from router_lab.analysis.protection import Backup
from router_lab.analysis.shortest import Mask


class Backups:
    """Of the routers' routes in the healthy network. The judge is asked once for each router."""

    def __init__(self, wiring: Wiring, healthy: NextHops, tables: ByTables | None) -> None:
        self._wiring, self._tables = wiring, tables
        nodes = wiring.owners[healthy.senders]
        self._hops = healthy.only(wiring.forwards[nodes] & (healthy.receivers != NOBODY))
        self._routes = self._hops.targets * wiring.size + wiring.owners[self._hops.senders]
        self._is_ready = np.zeros((wiring.size, wiring.size), bool)
        self._unasked = set(np.flatnonzero(wiring.forwards).tolist())

    def ask_all(self) -> None:
        for node in sorted(self._unasked):
            self._ask(node)

    def under(self, failures: FailureState) -> tuple[Mask, Mask]:
        """By target and router: the routes that lose a next hop, and those of them that are protected."""
        wiring = self._wiring
        works = wiring.are_joined(failures, self._hops.senders, self._hops.receivers)
        affected, keeps_a_hop = np.zeros((2, wiring.size, wiring.size), bool)
        affected.flat[self._routes[~works]] = True
        keeps_a_hop.flat[self._routes[works]] = True
        off = [wiring.numbers[name] for name in failures.off]
        affected[off], affected[:, off] = False, False
        for node in self._unasked.intersection(np.flatnonzero(affected.any(axis=0)).tolist()):
            self._ask(node)
        return affected, affected & (keeps_a_hop | self._is_ready)

    def _ask(self, node: int) -> None:
        self._unasked.remove(node)
        if self._tables:
            expected, name = self._tables.healthy, self._wiring.names[node]
            for target, (prefix, _) in self._wiring.longest_matches(expected.routes(name)).items():
                backup = expected.protection.backup(name, prefix)
                self._is_ready[target, node] = backup not in (None, Backup.EQUAL_COST)
