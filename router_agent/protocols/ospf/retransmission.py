"""The LSAs that a neighbour has yet to acknowledge (§13.6, §13.7)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from router_agent.protocols.ospf.constants import MIN_LS_ARRIVAL
from router_agent.protocols.ospf.lsa import Lsa, LsaKey
from router_agent.protocols.ospf.packet import Acknowledgment

if TYPE_CHECKING:
    from router_agent.protocols.ospf.neighbor import Neighbor

# Seconds. A peer that keeps to MinLSArrival ignores an LSA that comes too soon after the last instance.
# Such an LSA is sent again and again until that second is over, instead of a whole interval later.
_EARLY_RETRY = 0.2
_EARLY_FOR = MIN_LS_ARRIVAL + 0.5
_FIRST_RETRY = 1.25  # other routers hold acknowledgments back for a second
_TOGETHER = 0.05  # LSAs due this close to each other share packets


class RetransmissionList:
    def __init__(self, neighbor: Neighbor) -> None:
        self._neighbor = neighbor
        self._instance = neighbor.instance
        self._clock = neighbor.instance.clock
        self.waiting: dict[LsaKey, tuple[Lsa, float]] = {}  # each with the time of its next try
        self._timer = self._clock.timer(self._retransmit)

    def add(self, lsas: Mapping[LsaKey, Lsa]) -> None:
        if lsas:
            soon, later = self._clock.now + _EARLY_RETRY, self._clock.now + _FIRST_RETRY
            self.waiting |= {key: (lsa, soon if lsa.is_early else later) for key, lsa in lsas.items()}
            is_early = any(lsa.is_early for lsa in lsas.values())
            self._timer.start_within(_EARLY_RETRY if is_early else _FIRST_RETRY)

    def discard(self, lsas: Mapping[LsaKey, Lsa]) -> None:
        for key in self.waiting.keys() & lsas.keys():
            del self.waiting[key]

    def clear(self) -> None:
        self.waiting.clear()
        self._timer.stop()

    def receive_acknowledgment(self, packet: Acknowledgment) -> None:
        waiting, now = self.waiting, self._clock.now
        headers = self._instance.version.lsa.HEADER.iter_unpack(packet.headers)
        for age, _, lsa_type, lsa_id, advertiser, sequence, checksum, _ in headers:
            key = (lsa_type, lsa_id, advertiser)
            entry = waiting.get(key)
            if entry is not None and entry[0].compare(sequence, checksum, age, now) == 0:
                del waiting[key]
        if not waiting:
            self._timer.stop()

    def _retransmit(self) -> None:
        now, transmitter = self._clock.now, self._neighbor.interface.transmitter
        if transmitter.backlogged:  # some have not had their first try
            self._timer.start(_EARLY_RETRY)
            return
        if lsas := [lsa for lsa, due in self.waiting.values() if due <= now + _TOGETHER]:
            transmitter.queue(lsas, self._neighbor.address)
            self.waiting |= {lsa.key: (lsa, now + self._next_delay(lsa, now)) for lsa in lsas}
            self._instance.counters["lsas_retransmitted"] += len(lsas)
        if self.waiting:
            self._timer.start(min(due for _, due in self.waiting.values()) - now)

    def _next_delay(self, lsa: Lsa, now: float) -> float:
        """As long again as it has waited so far, up to retransmit_interval."""
        waited = now - lsa.arrived
        if lsa.is_early and waited < _EARLY_FOR:
            return _EARLY_RETRY
        return min(max(waited, _FIRST_RETRY), self._instance.config.ospf.retransmit_interval)
