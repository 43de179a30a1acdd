"""What a router does with errands, its own included: pass them on, or answer them."""

from collections.abc import Callable
from typing import NamedTuple

from router_agent.core.addresses import Address, dotted
from router_agent.core.bounded import remember
from router_agent.core.engine import Peer
from router_agent.core.router import Router
from router_agent.messaging.hops import next_peer, own_addresses
from router_agent.messaging.packet import LARGEST_PACKET, MOST_HOPS, Kind, Packet

_REMEMBERED = 8192  # trips, and texts: far more than may arrive while one errand lasts


class Message(NamedTuple):
    """A text that has arrived."""

    text: str
    path: tuple[str, ...]  # the sender first, this router last


class Relay:
    """`send` is given each packet with the peer that it goes to. None stands for this router itself."""

    def __init__(
        self, router: Router, send: Callable[[Packet, Peer | None], None], deliver: Callable[[Message], None]
    ) -> None:
        self._router, self._send, self._deliver = router, send, deliver
        self._came_from: dict[str, Peer | None] = {}  # by trip, until its answer has passed
        self._trips: dict[str, None] = {}
        self._paths: dict[str, tuple[str, ...]] = {}  # of the texts that have arrived, by errand

    def take(self, packet: Packet, sender: Peer | None) -> None:
        if packet.kind.is_answer:
            if packet.trip in self._came_from:
                self._send(packet, self._came_from.pop(packet.trip))
            return
        name = self._router.config.name
        packet = packet._replace(path=(*packet.path, name))
        if packet.trip in self._trips:  # as is usual for a flood
            if packet.kind is not Kind.SEARCH:
                self._send(_failure(packet, f"it ran into a routing loop at {name}"), sender)
            return
        remember(self._trips, packet.trip, None, _REMEMBERED)
        if packet.target.casefold() in (name.casefold(), dotted(self._router.config.router_id)):
            self._send(self._answer(packet), sender)
        elif len(packet.path) > MOST_HOPS:
            self._send(_failure(packet, f"it is more than {MOST_HOPS} hops away"), sender)
        elif peers := self._onward(packet, sender):
            remember(self._came_from, packet.trip, sender, _REMEMBERED)
            for peer in peers:
                self._send(packet, peer)
        elif packet.kind is not Kind.SEARCH:
            self._send(_failure(packet, f"{name} has no route to {packet.addresses[0]}"), sender)

    def _onward(self, packet: Packet, sender: Peer | None) -> list[Peer]:
        if packet.kind is Kind.SEARCH:
            return [each.peer for each in self._router.neighbors() if each.peer != sender]
        peer = next_peer(self._router, packet.addresses[0])
        return [peer] if peer else []

    def _answer(self, packet: Packet) -> Packet:
        answer = Packet(Kind.DONE, packet.errand, packet.trip, packet.target, packet.path)
        if packet.kind is Kind.SEARCH:
            addresses = own_addresses(self._router) or (Address(self._router.config.router_id),)
            return answer._replace(kind=Kind.FOUND, addresses=addresses)
        if packet.kind is Kind.NEIGHBORS:
            answer = answer._replace(neighbors=tuple(self._router.neighbors()))
            fits = len(answer.encode()) <= LARGEST_PACKET
            return answer if fits else _failure(packet, "its neighbours are too many for one packet")
        if packet.errand not in self._paths:
            remember(self._paths, packet.errand, packet.path, _REMEMBERED)
            self._deliver(Message(packet.text, packet.path))
        return answer._replace(path=self._paths[packet.errand])


def _failure(packet: Packet, why: str) -> Packet:
    return Packet(Kind.FAILED, packet.errand, packet.trip, packet.target, packet.path, text=why)
