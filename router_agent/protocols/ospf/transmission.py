"""Sending on one interface (§8.1). LSAs and acknowledgments wait for a tick, to share packets."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import TYPE_CHECKING

from router_agent.core.addresses import Address
from router_agent.core.engine import Datagram
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.constants import TRANSMIT_DELAY
from router_agent.protocols.ospf.hello import send_hello
from router_agent.protocols.ospf.lsa import HEADER_SIZE as LSA_HEADER_SIZE
from router_agent.protocols.ospf.lsa import Lsa
from router_agent.protocols.ospf.packet import SENT, Acknowledgment, Packet, Update
from router_agent.protocols.ospf.states import InterfaceState, NeighborState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface

_LARGEST_MTU = 0xFFFF
# Thousands of LSAs at once would overrun the peer's socket, which by default holds some 90 packets.
_BURST = 32  # updates
_BURST_GAP = 0.02  # seconds
# Seconds. An acknowledgment sent at once would wake the neighbour while it is rerouting (§13.5).
_ACKNOWLEDGMENT_DELAY = 0.04


class Transmitter:
    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._instance, self._version = interface.instance, interface.instance.version
        # Each interface counts for itself: at one hello a second, 32 bits last for 136 years.
        self._crypto_sequence = self._instance.crypto_sequence
        self._updates: defaultdict[Address, deque[Lsa]] = defaultdict(deque)
        self._acknowledgments: defaultdict[Address, list[bytes]] = defaultdict(list)
        self._hello_due = False
        self._allowance = _BURST
        self._burst_end = float("-inf")
        self._timer = self._instance.clock.timer(self._send_hello_and_updates)
        self._acknowledgment_timer = self._instance.clock.timer(self._send_acknowledgments)

    @property
    def mtu(self) -> int:
        return min(self._interface.link.mtu, _LARGEST_MTU)

    @property
    def room(self) -> int:
        """The bytes that fit behind the OSPF header."""
        return max(self.mtu, self._version.smallest_mtu) - self._version.overhead(self._instance.keys)

    @property
    def backlogged(self) -> bool:
        return bool(self._updates) and self._allowance <= 0

    def flooding_destinations(self) -> list[Address]:
        """Where flooded LSAs and their acknowledgments go (§13.3, §13.5)."""
        interface, version = self._interface, self._version
        if interface.settings.network is NetworkType.POINT_TO_MULTIPOINT:
            return [neighbor.address for neighbor in interface.neighbors_from(NeighborState.EXCHANGE)]
        return [
            version.all_d_routers if interface.state is InterfaceState.DR_OTHER else version.all_spf_routers
        ]

    def send(self, packet: Packet, destination: Address, source: Address | None = None) -> None:
        interface, instance, version = self._interface, self._instance, self._version
        if self._hello_due:  # first, or a new neighbour would not know who is talking
            self._hello_due = False
            send_hello(interface)
        if source is None:
            is_flooded = destination in (version.all_spf_routers, version.all_d_routers)
            source = (interface.sources[0] if is_flooded else interface.source_for(destination)).address
        if instance.keys.digest_size:
            self._crypto_sequence += 1
            instance.crypto_sequence = max(instance.crypto_sequence, self._crypto_sequence)
        link, destination, ttl = interface.envelope(destination)
        data = version.encode(packet, interface, source, destination, self._crypto_sequence)
        instance.emit(Datagram(link, source, destination, data, ttl))
        instance.counters[SENT[type(packet)]] += 1

    def trigger_hello(self) -> None:
        """Send a hello now, rather than at the next interval."""
        if self._interface.speaks:
            self._hello_due = True
            self._timer.start_within(0)

    def queue(self, lsas: Iterable[Lsa], destination: Address) -> None:
        if not self._updates:
            self._timer.start_within(0)
        self._updates[destination].extend(lsas)

    def acknowledge(self, headers: list[bytes], destination: Address, *, delayed: bool = False) -> None:
        self._acknowledgments[destination] += headers
        self._acknowledgment_timer.start_within(_ACKNOWLEDGMENT_DELAY if delayed else 0)

    def clear(self) -> None:
        self._hello_due = False
        self._updates.clear()
        self._acknowledgments.clear()
        self._timer.stop()
        self._acknowledgment_timer.stop()

    def transmit(self) -> None:
        """Send what is waiting, now."""
        self._send_hello_and_updates()
        self._send_acknowledgments()

    def _send_hello_and_updates(self) -> None:
        if self._hello_due:
            self._hello_due = False
            send_hello(self._interface)
        if self._updates:
            self._send_updates()

    def _send_acknowledgments(self) -> None:
        fit = self.room // LSA_HEADER_SIZE
        for destination, headers in self._acknowledgments.items():
            for start in range(0, len(headers), fit):
                self.send(Acknowledgment(b"".join(headers[start : start + fit])), destination)
        self._acknowledgments.clear()

    def _send_updates(self) -> None:
        now = self._instance.clock.now
        if now >= self._burst_end:
            self._allowance, self._burst_end = _BURST, now + _BURST_GAP
        while self._updates and self._allowance > 0:  # a packet for each destination in turn
            destination = next(iter(self._updates))
            queue = self._updates.pop(destination)
            if lsas := self._fill_update(queue, now):
                self.send(Update(lsas), destination)
                self._allowance -= 1
            if queue:
                self._updates[destination] = queue
        if self._updates:
            self._timer.start(max(self._burst_end - now, _BURST_GAP / 100))

    def _fill_update(self, queue: deque[Lsa], now: float) -> list[bytes]:
        """Take as many LSAs as fit. One that is too long for any packet goes alone, for IP to fragment."""
        lsas: list[bytes] = []
        room = self.room - 4
        while queue and (len(queue[0].raw) <= room or not lsas):
            lsa = queue.popleft()
            if not lsa.replaced:
                lsa.sent = now
                lsas.append(lsa.at_age(int(now - lsa.born) + TRANSMIT_DELAY))
                room -= len(lsa.raw)
        return lsas
