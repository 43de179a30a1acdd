"""Bringing a new neighbour's database into step with ours (§10.6 to §10.9).

Each side describes its LSAs, in packets that the master numbers and the slave echoes, and asks for those
that it lacks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from router_agent.protocols.ospf.constants import MAX_LSAS
from router_agent.protocols.ospf.lsa import HEADER_SIZE, Lsa, LsaHeader, LsaKey
from router_agent.protocols.ospf.packet import INIT, MASTER, MORE, REQUEST, Description, Request
from router_agent.protocols.ospf.states import NeighborEvent, NeighborState
from router_agent.protocols.refusals import DisagreementError

if TYPE_CHECKING:
    from router_agent.protocols.ospf.neighbor import Neighbor

_FIRST_RETRY = 0.25  # seconds; doubles up to retransmit_interval
_LATE_COPIES = 16  # how many packets behind a copy may be
_OPENING = INIT | MORE | MASTER


class Exchange:
    def __init__(self, neighbor: Neighbor) -> None:
        self._neighbor = neighbor
        self._interface = neighbor.interface
        self._transmitter = neighbor.interface.transmitter
        self._instance = neighbor.instance
        self.options = 0  # the neighbour's
        self.requests: dict[LsaKey, LsaHeader] = {}  # what it has that is newer than ours
        self._asked: set[LsaKey] = set()  # those of them in the request that is under way
        self._summary_list: dict[LsaKey, None] = {}  # what we have yet to describe, as an ordered set
        self._is_master = True
        self._sequence = int(self._instance.clock.now * 1000) & 0x7FFFFFFF
        self._last_received: tuple[int, int, int] | None = None
        self._last_sent = Description(0, 0, 0, 0, ())
        self._description_retry = self._request_retry = _FIRST_RETRY
        self._description_timer = self._instance.clock.timer(self._repeat_description)
        self._request_timer = self._instance.clock.timer(self._repeat_request)

    def supported(self, lsas: Mapping[LsaKey, Lsa]) -> Mapping[LsaKey, Lsa]:
        """Opaque LSAs are only for neighbours that set the O-bit (RFC 5250 §3.1)."""
        version = self._instance.version
        if self.options & version.description_options == version.description_options:
            return lsas
        return {key: lsa for key, lsa in lsas.items() if key[0] not in version.opaque_types}

    def clear(self) -> None:
        self.requests.clear()
        self._asked.clear()
        self._summary_list.clear()
        self._last_received = None
        self._description_timer.stop()
        self._request_timer.stop()

    def negotiate(self) -> None:
        """On entering ExStart, each side claims to be master (§10.8)."""
        self._is_master = True
        self._sequence = (self._sequence + 1) & 0xFFFFFFFF
        self._send_description(_OPENING, [])

    def summarize(self) -> None:
        """On entering Exchange, list what there is to describe (§10.3)."""
        for database in dict.fromkeys(self._interface.scopes.databases.values()):
            lsas = self.supported(database.lsas)
            self._summary_list |= {key: None for key, lsa in lsas.items() if not lsa.flushed}
            self._neighbor.retransmissions.add({key: lsa for key, lsa in lsas.items() if lsa.flushed})

    def receive_description(self, packet: Description) -> None:
        """§10.6"""
        neighbor = self._neighbor
        if not self._interface.is_virtual:
            self._check_mtu(packet.mtu)
        neighbor.handle(NeighborEvent.TWO_WAY_RECEIVED)
        if neighbor.state is NeighborState.EXSTART:
            self._receive_in_exstart(packet)
        elif neighbor.state < NeighborState.EXSTART:
            return
        elif self._last_received == (packet.flags, packet.options, packet.sequence):
            if not self._is_master:  # our answer was lost
                self._send_description(self._last_sent.flags, self._last_sent.headers)
        elif neighbor.state is NeighborState.EXCHANGE and self._is_next(packet):
            self._accept(packet)
        elif not self._is_overtaken(packet):
            neighbor.handle(NeighborEvent.SEQUENCE_MISMATCH)
            if packet.flags & INIT and neighbor.router_id > self._instance.router_id:
                self._receive_in_exstart(packet)  # it has begun again: answer at once

    def _check_mtu(self, theirs: int) -> None:
        ours = self._transmitter.mtu
        if theirs > ours:
            raise DisagreementError.over("MTU", ours, theirs)
        if 0 < theirs < ours and self._neighbor.state < NeighborState.LOADING:  # then it will refuse us
            self._instance.refusals.disagree(self._neighbor.peer, DisagreementError.over("MTU", ours, theirs))

    def _receive_in_exstart(self, packet: Description) -> None:
        outranks_us = self._neighbor.router_id > self._instance.router_id
        is_opening = packet.flags & _OPENING == _OPENING and not packet.headers
        is_echo = not packet.flags & (INIT | MASTER) and packet.sequence == self._sequence
        if is_opening if outranks_us else is_echo:
            self._is_master = not outranks_us
            self.options = packet.options
            self._neighbor.handle(NeighborEvent.NEGOTIATION_DONE)
            self._accept(packet)
        elif is_opening:  # it is ready now, and may not have been when we opened
            self._transmitter.send(self._last_sent, self._neighbor.address)

    def _is_next(self, packet: Description) -> bool:
        expected = self._sequence if self._is_master else (self._sequence + 1) & 0xFFFFFFFF
        return (
            packet.flags & (INIT | MASTER) == (0 if self._is_master else MASTER)
            and packet.options == self.options
            and packet.sequence == expected
        )

    def _is_overtaken(self, packet: Description) -> bool:
        """Whether this is a late copy of a packet that we have had. The RFC would start again over it."""
        is_midway = self._neighbor.state is NeighborState.EXCHANGE and not packet.flags & INIT
        return is_midway and 0 < self._sequence - packet.sequence <= _LATE_COPIES

    def _accept(self, packet: Description) -> None:
        self._last_received = (packet.flags, packet.options, packet.sequence)
        self._description_timer.stop()
        self._consider(packet.headers)
        self._sequence = (packet.sequence + self._is_master) & 0xFFFFFFFF
        if not self._is_master:  # a slave answers every packet, the last one too
            self._describe_next()
        if not (packet.flags | self._last_sent.flags) & MORE:
            self._neighbor.handle(NeighborEvent.EXCHANGE_DONE)
            return
        if self._is_master:
            self._describe_next()
        self.request_more()

    def _consider(self, headers: Sequence[LsaHeader]) -> None:
        """Ask for the newer LSAs. The RFC would start again over an unknown type, and so for ever."""
        scopes, now = self._interface.scopes, self._instance.clock.now
        has_room = len(self.requests) < 2 * MAX_LSAS
        for header in headers:
            key = header.key
            if (database := scopes[key[0]]) is None:
                self._instance.counters["lsas_of_unused_type"] += 1
                continue
            ours = database.lsas.get(key)
            order = ours.compare(header.sequence, header.checksum, header.age, now) if ours else -1
            if order <= 0:
                self._summary_list.pop(key, None)  # it does not need ours (RFC 5243)
            if order < 0 and has_room:
                self.requests[key] = header

    def _describe_next(self) -> None:
        now, headers = self._instance.clock.now, []
        fit = (self._transmitter.room - self._instance.version.description_size) // HEADER_SIZE
        for key in list(islice(self._summary_list, fit)):
            del self._summary_list[key]
            if lsa := self._look_up(key):
                headers.append(lsa.header(now))
        self._send_description(MASTER * self._is_master | MORE * bool(self._summary_list), headers)

    def _send_description(self, flags: int, headers: Sequence[LsaHeader]) -> None:
        options = self._interface.area.options | self._instance.version.description_options
        self._last_sent = Description(self._transmitter.mtu, options, flags, self._sequence, headers)
        self._transmitter.send(self._last_sent, self._neighbor.address)
        if self._is_master:
            self._description_retry = _FIRST_RETRY
            self._description_timer.start(_FIRST_RETRY)
        else:
            self._description_timer.start(2 * self._instance.config.ospf.retransmit_interval)

    def _repeat_description(self) -> None:
        """A slave repeats nothing. But one that a late packet misled would wait for its master for ever."""
        if not self._is_master:
            if self._neighbor.state is NeighborState.EXCHANGE:
                self._neighbor.handle(NeighborEvent.SEQUENCE_MISMATCH)
            return
        self._last_sent = self._last_sent._replace(mtu=self._transmitter.mtu)
        self._transmitter.send(self._last_sent, self._neighbor.address)
        self._description_retry = self._longer(self._description_retry)
        self._description_timer.start(self._description_retry)

    def cancel_request(self, key: LsaKey) -> None:
        """The LSA is here, from this neighbour or another."""
        self.requests.pop(key, None)
        if key in self._asked:
            self._asked.remove(key)
            if not self._asked:
                self._request_retry = _FIRST_RETRY / 2
                self._request_timer.start(0)

    def request_more(self) -> None:
        """One request is under way at a time (§10.9)."""
        if not self._asked:
            self._request_retry = _FIRST_RETRY / 2
            self._repeat_request()

    def _repeat_request(self) -> None:
        if not self.requests:
            self._neighbor.handle(NeighborEvent.LOADING_DONE)
            return
        keys = list(islice(self.requests, self._transmitter.room // REQUEST.size))
        self._asked = set(keys)
        self._transmitter.send(Request(keys), self._neighbor.address)
        self._request_retry = self._longer(self._request_retry)
        self._request_timer.start(self._request_retry)

    def receive_request(self, packet: Request) -> None:
        """§10.7"""
        if self._neighbor.state < NeighborState.EXCHANGE:
            return
        lsas = [self._look_up(key) for key in dict.fromkeys(packet.keys)]
        if all(lsas):
            self._transmitter.queue(filter(None, lsas), self._neighbor.address)
        else:
            self._neighbor.handle(NeighborEvent.BAD_REQUEST)

    def _look_up(self, key: LsaKey) -> Lsa | None:
        database = self._interface.scopes[key[0]]
        return database.lsas.get(key) if database else None

    def _longer(self, retry: float) -> float:
        return min(2 * retry, self._instance.config.ospf.retransmit_interval)
