"""Keeping our own LSAs in the databases equal to what we have to advertise (§12.4, §13.4, §14.1)."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

from router_agent.core.addresses import dotted
from router_agent.protocols.ospf.constants import (
    INITIAL_SEQUENCE,
    LS_REFRESH_TIME,
    MAX_SEQUENCE,
    MIN_LS_ARRIVAL,
)
from router_agent.protocols.ospf.lsa import Body, LinkStateId, Lsa, LsaKey
from router_agent.protocols.ospf.lsdb import Database

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance

_BURST = 10  # instances of one LSA that go out at once; after those, one every MinLSArrival
_BATCH = 1000  # LSAs made in one tick, so that the driver is never kept for long
_FLUSH_GAP = MIN_LS_ARRIVAL + 0.1
_REFRESH_CHECK = 60  # seconds
_TOLERATED_CLASHES = 3  # a restart explains this many foreign copies of our router-LSA, and no more
_LONGEST_HOLD_DOWN = 120  # seconds

_Slot: TypeAlias = tuple[Database, LsaKey]


class Originator:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._clock = instance.clock
        self._wanted: dict[tuple[Database, int], Mapping[LinkStateId, Body]] = {}
        self._due: dict[_Slot, None] = {}  # an ordered set
        self._held: dict[_Slot, float] = {}
        self._paid_until: dict[_Slot, float] = {}  # each instance puts this off by MinLSArrival
        self._clashes = 0
        self._last_clash = self._hold_down_end = float("-inf")
        self._release_timer = self._clock.timer(self._release)
        self._refresh_timer = self._clock.timer(self._refresh)

    @property
    def has_work(self) -> bool:
        return bool(self._due)

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def originate(self, database: Database, lsa_type: int, bodies: Mapping[LinkStateId, Body]) -> None:
        """From now on, exactly these are our LSAs of this type, by link state id."""
        before, router_id = self._wanted.get((database, lsa_type), {}), self._instance.router_id
        self._wanted[database, lsa_type] = bodies
        for lsa_id in {**bodies, **before}:
            if before.get(lsa_id) != bodies.get(lsa_id):
                self._due[database, (int(lsa_type), lsa_id, router_id)] = None
        self._refresh_timer.start_within(_REFRESH_CHECK)

    def withdraw(self, database: Database) -> None:
        for scope, lsa_type in list(self._wanted):
            if scope is database:
                self.originate(database, lsa_type, {})
                del self._wanted[database, lsa_type]

    def receive_self_originated(self, database: Database, lsas: Iterable[Lsa]) -> None:
        """Where a newly received LSA is in our name, overtake it or flush it (§13.4).

        It is left from an earlier run, unless it keeps happening. Then another router has our id, and
        the two would replace each other's LSAs as fast as they can flood.
        """
        instance, version = self._instance, self._instance.version
        for lsa in lsas:
            kind, _, advertiser = lsa.key
            is_topology = kind in version.topology_types
            if advertiser != instance.router_id and not (is_topology and version.is_left_by(instance, lsa)):
                continue
            if kind == version.router_type and lsa.flushed:  # if another router had our id, it has left
                self._clashes, self._hold_down_end = 0, float("-inf")
                self.release_all()
            elif kind == version.router_type:
                self._count_clash()
            if self._hold_down_end > self._clock.now:
                self._hold((database, lsa.key), self._hold_down_end)
            else:
                self._due[database, lsa.key] = None

    def release_all(self) -> None:
        self._due |= dict.fromkeys(self._held)

    def work(self) -> None:
        made: defaultdict[Database, dict[LsaKey, Lsa]] = defaultdict(dict)
        for slot in list(islice(self._due, _BATCH)):
            del self._due[slot]
            self._held.pop(slot, None)
            if lsa := self._next_instance(slot):
                made[slot[0]][lsa.key] = lsa
        for database, lsas in made.items():
            database.announce(lsas)
            self._instance.counters["lsas_originated"] += len(lsas)

    def _next_instance(self, slot: _Slot) -> Lsa | None:
        """What has to be flooded now for the database to say what we want, if anything."""
        database, key = slot
        now, current = self._clock.now, database.lsas.get(key)
        is_ours = key[2] == self._instance.router_id
        body = self._wanted.get((database, key[0]), {}).get(key[1]) if is_ours else None
        if body is None:
            return None if current is None or current.flushed else self._flush(slot, current)
        if current is None:
            return self._make(slot, INITIAL_SEQUENCE, body)
        if current.own and current.body == body and not self._needs_refresh(current):
            return None
        if current.sequence == MAX_SEQUENCE:  # it has to vanish before the numbers begin again (§12.1.6)
            self._hold(slot, now + MIN_LS_ARRIVAL)
            return None if current.flushed else current.aged_out(now)
        paid_until = max(now, self._paid_until.get(slot, now))
        if (allowed := paid_until - _BURST * MIN_LS_ARRIVAL) > now:
            self._hold(slot, allowed)
            return None
        self._paid_until[slot] = paid_until + MIN_LS_ARRIVAL
        return self._make(slot, current.sequence + 1, body)

    def _flush(self, slot: _Slot, lsa: Lsa) -> Lsa | None:
        """Flush an LSA, but not while it is so young that a router would ignore that (MinLSArrival).

        FRR does not repeat a flush that it passes on, so the route would stay for an hour behind it.
        Meanwhile an infinite metric withdraws the route at routers that accept it.
        """
        now, body = self._clock.now, lsa.body
        is_young = lsa.own and now - lsa.born < _FLUSH_GAP and lsa.sequence < MAX_SEQUENCE
        if not is_young or self._instance.lifecycle.is_gone:
            return lsa.aged_out(now)
        if (unreachable := self._instance.version.unreachable(body)) != body:
            self._hold(slot, now + _FLUSH_GAP)
            return self._make(slot, lsa.sequence + 1, unreachable)
        self._hold(slot, lsa.born + _FLUSH_GAP)
        return None

    def _make(self, slot: _Slot, sequence: int, body: Body) -> Lsa:
        (database, key), version = slot, self._instance.version
        return version.lsa(
            version.encode_lsa(key, sequence, database.options, body), self._clock.now, own=True
        )

    def _count_clash(self) -> None:
        now = self._clock.now
        self._clashes = self._clashes + 1 if now - self._last_clash < 2 * _LONGEST_HOLD_DOWN else 1
        self._last_clash = now
        if (excess := self._clashes - _TOLERATED_CLASHES * len(self._instance.areas)) > 0:
            self._hold_down_end = now + min(2 ** min(excess, 10), _LONGEST_HOLD_DOWN)
            self._instance.counters["router_id_clashes"] += 1
            clash = f"another router has our router_id {dotted(self._instance.router_id)}"
            self._instance.notice(logging.ERROR, f"{clash}: it keeps replacing our LSAs", "ospf router_id")

    def _hold(self, slot: _Slot, until: float) -> None:
        self._held[slot] = until
        self._release_timer.start_within(until - self._clock.now + 0.001)

    def _release(self) -> None:
        held, self._held = self._held, {}
        for slot, until in held.items():
            if until <= self._clock.now:
                self._due[slot] = None
            else:
                self._hold(slot, until)

    def _needs_refresh(self, lsa: Lsa) -> bool:
        return lsa.age(self._clock.now) >= LS_REFRESH_TIME - _REFRESH_CHECK

    def _refresh(self) -> None:
        now, router_id = self._clock.now, self._instance.router_id
        for (database, lsa_type), bodies in self._wanted.items():
            for lsa_id in bodies:
                lsa = database.lsas.get((lsa_type, lsa_id, router_id))
                if lsa is not None and lsa.own and self._needs_refresh(lsa):
                    self._due[database, lsa.key] = None
        self._paid_until = {slot: until for slot, until in self._paid_until.items() if until > now}
        self._refresh_timer.start(_REFRESH_CHECK)
