"""Keeping our own LSAs in the databases equal to what we have to say (§12.4, §13.4, §14.1)."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

from router_agent.ipv4 import Address, dotted
from router_agent.ospf.constants import (
    INITIAL_SEQUENCE,
    LS_INFINITY,
    LS_REFRESH_TIME,
    MAX_SEQUENCE,
    MIN_LS_ARRIVAL,
)
from router_agent.ospf.flooding import flood
from router_agent.ospf.lsa import Body, ExternalBody, Lsa, LsaKey, LsaType, SummaryBody, encode_lsa
from router_agent.ospf.lsdb import Database

if TYPE_CHECKING:
    from router_agent.ospf.instance import Instance

_BURST = 10  # instances of one LSA that go out at once; after those, one every MinLSArrival
_BATCH = 1000  # LSAs made in one tick, so that the driver is never kept for long
_FLUSH_GAP = MIN_LS_ARRIVAL + 0.1
_REFRESH_CHECK = 60  # seconds
_STRIKES = 3  # a restart explains this many strange copies of our router-LSA, and no more
_LONGEST_TRUCE = 120  # seconds

_Slot: TypeAlias = tuple[Database, LsaKey]


class Originator:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._clock = instance.clock
        self._wanted: dict[tuple[Database, int], Mapping[Address, Body]] = {}
        self._due: dict[_Slot, None] = {}  # an ordered set
        self._held: dict[_Slot, float] = {}
        self._paid_until: dict[_Slot, float] = {}  # each instance puts this off by MinLSArrival
        self._strikes = 0
        self._last_strike = self._truce_end = float("-inf")
        self._release_timer = self._clock.timer(self._release)
        self._refresh_timer = self._clock.timer(self._refresh)

    @property
    def has_work(self) -> bool:
        return bool(self._due)

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def offer(self, database: Database, lsa_type: int, bodies: Mapping[Address, Body]) -> None:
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
                self.offer(database, lsa_type, {})
                del self._wanted[database, lsa_type]

    def reclaim(self, database: Database, lsa: Lsa) -> None:
        """An LSA in our name is newer than ours: overtake it, or flush it (§13.4).

        It is left from an earlier run, unless it keeps happening. Then another router has our id, and
        the two would outbid each other as fast as they can flood.
        """
        if lsa.key[0] == LsaType.ROUTER and lsa.flushed:  # if there was a twin, it has left
            self._strikes, self._truce_end = 0, float("-inf")
            self.release_all()
        elif lsa.key[0] == LsaType.ROUTER:
            self._strike()
        if self._truce_end > self._clock.now:
            self._hold((database, lsa.key), self._truce_end)
        else:
            self._due[database, lsa.key] = None

    def release_all(self) -> None:
        self._due |= dict.fromkeys(self._held)

    def work(self) -> None:
        for slot in list(islice(self._due, _BATCH)):
            del self._due[slot]
            self._held.pop(slot, None)
            self._reconcile(slot)

    def _reconcile(self, slot: _Slot) -> None:
        database, key = slot
        now, current = self._clock.now, database.lsas.get(key)
        body = (
            self._wanted.get((database, key[0]), {}).get(key[1])
            if key[2] == self._instance.router_id
            else None
        )
        if body is None:
            if current is not None and not current.flushed:
                self._retract(database, current)
            return
        if current is not None:
            if current.own and current.body == body and not self._needs_refresh(current):
                return
            if current.sequence == MAX_SEQUENCE:  # it has to vanish before the numbers begin again (§12.1.6)
                if not current.flushed:
                    database.flush(current)
                self._hold(slot, now + MIN_LS_ARRIVAL)
                return
            paid_until = max(now, self._paid_until.get(slot, now))
            if (allowed := paid_until - _BURST * MIN_LS_ARRIVAL) > now:
                self._hold(slot, allowed)
                return
            self._paid_until[slot] = paid_until + MIN_LS_ARRIVAL
        self._originate(database, key, INITIAL_SEQUENCE if current is None else current.sequence + 1, body)

    def _originate(self, database: Database, key: LsaKey, sequence: int, body: Body) -> None:
        lsa = Lsa(encode_lsa(key, sequence, database.options, body), self._clock.now, own=True)
        database.install(lsa)
        flood(database, lsa)
        self._instance.counters["lsas_originated"] += 1

    def _retract(self, database: Database, lsa: Lsa) -> None:
        """Flush an LSA, but not while it is so young that a router would ignore that (MinLSArrival).

        FRR does not repeat a flush that it passes on, so the route would stay for an hour behind it.
        Meanwhile an infinite metric tells those who will listen.
        """
        now, body = self._clock.now, lsa.body
        if not lsa.own or now - lsa.born >= _FLUSH_GAP or self._instance.lifecycle.is_gone:
            database.flush(lsa)
        elif (
            isinstance(body, SummaryBody | ExternalBody)
            and body.metric != LS_INFINITY
            and lsa.sequence < MAX_SEQUENCE
        ):
            self._originate(database, lsa.key, lsa.sequence + 1, body._replace(metric=LS_INFINITY))
            self._hold((database, lsa.key), now + _FLUSH_GAP)
        else:
            self._hold((database, lsa.key), lsa.born + _FLUSH_GAP)

    def _strike(self) -> None:
        now = self._clock.now
        self._strikes = self._strikes + 1 if now - self._last_strike < 2 * _LONGEST_TRUCE else 1
        self._last_strike = now
        if (excess := self._strikes - _STRIKES * len(self._instance.areas)) > 0:
            self._truce_end = now + min(2 ** min(excess, 10), _LONGEST_TRUCE)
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
