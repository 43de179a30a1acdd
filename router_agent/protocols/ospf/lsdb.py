"""The LSAs of one flooding scope: a link, an area or the whole AS (§12.2), and their ageing (§14)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from router_agent.protocols.ospf.constants import MAX_AGE, MIN_LS_ARRIVAL
from router_agent.protocols.ospf.flooding import flood
from router_agent.protocols.ospf.lsa import OPTION_EXTERNAL, Lsa, LsaKey, Scope
from router_agent.protocols.ospf.states import NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.neighbor import Neighbor

_MOST_TYPES = 64  # that are remembered: a packet can name any number
_SWEEP_INTERVAL = 1.0  # seconds between looks at flushed LSAs, while there are any
_EARLY_WINDOW = MIN_LS_ARRIVAL + 0.25  # with room for a peer that is slow to read its socket


class Scopes(dict[int, "Database | None"]):
    """The database for each type of LSA that an interface may receive. None: that type is not kept."""

    def __init__(self, databases: Mapping[Scope, Database], scope_of: Callable[[int], Scope | None]) -> None:
        self.databases, self._scope_of = databases, scope_of

    def __missing__(self, lsa_type: int) -> Database | None:
        scope = self._scope_of(lsa_type)
        database = self.databases.get(scope) if scope else None
        if len(self) < _MOST_TYPES:
            self[lsa_type] = database
        return database


class Database:
    def __init__(
        self,
        instance: Instance,
        interfaces: list[Interface],
        on_change: Callable[[Lsa | None, Lsa], None] = lambda old, new: None,
        options: int = OPTION_EXTERNAL,
    ) -> None:
        """`on_change` is told of new contents: the instance in use until now, and its successor."""
        self.instance = instance
        self.interfaces = interfaces  # those that it is flooded on
        self.options = options  # of the LSAs that we originate in it
        self.lsas: dict[LsaKey, Lsa] = {}
        self._on_change = on_change
        self._flushed: set[LsaKey] = set()
        self._oldest = math.inf  # no LSA was born before this
        self._expiry = instance.clock.timer(self._expire)
        self._sweep = instance.clock.timer(self._remove_flushed)

    def neighbors(self) -> list[Neighbor]:
        return [neighbor for interface in self.interfaces for neighbor in interface.neighbors.values()]

    def is_synchronizing(self) -> bool:
        return any(NeighborState.EXCHANGE <= n.state < NeighborState.FULL for n in self.neighbors())

    def install(self, lsa: Lsa) -> None:
        """§13.2"""
        old = self.lsas.get(lsa.key)
        self.lsas[lsa.key] = lsa
        if old is not None:
            old.replaced = True
            lsa.is_early = lsa.arrived - old.sent < _EARLY_WINDOW
            if old.flushed:
                self._flushed.discard(lsa.key)
                old = None
        if lsa.flushed:
            self._flushed.add(lsa.key)
            self._sweep.start_within(_SWEEP_INTERVAL)
            if old is not None:
                self._on_change(old, lsa)
        else:
            if lsa.born < self._oldest:
                self._oldest = lsa.born
                self._expiry.start(lsa.born + MAX_AGE - lsa.arrived)
            if old is None or old.body != lsa.body:
                self._on_change(old, lsa)

    def announce(self, lsas: Mapping[LsaKey, Lsa]) -> None:
        """Install and flood instances that were made here."""
        for lsa in lsas.values():
            self.install(lsa)
        flood(self, lsas)

    def _expire(self) -> None:
        """Runs when the oldest LSA would reach MaxAge: twice an hour, if all are being refreshed."""
        now = self.instance.clock.now
        expired = (lsa for lsa in self.lsas.values() if not lsa.flushed and lsa.age(now) == MAX_AGE)
        self.announce({lsa.key: lsa.aged_out(now) for lsa in expired})
        self._oldest = min((lsa.born for lsa in self.lsas.values() if not lsa.flushed), default=math.inf)
        if self._oldest < math.inf:
            self._expiry.start(max(1, self._oldest + MAX_AGE - now))

    def _remove_flushed(self) -> None:
        """A flushed LSA stays while a neighbour has yet to acknowledge it, or may ask for it (§14)."""
        if not self.is_synchronizing():
            awaited = (neighbor.retransmissions.waiting for neighbor in self.neighbors())
            for key in self._flushed.difference(*awaited):
                self._flushed.remove(key)
                del self.lsas[key]
        if self._flushed:
            self._sweep.start(_SWEEP_INTERVAL)
