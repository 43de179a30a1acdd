"""A router's own errands, repeated until they are answered. It is driven like an engine."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from router_agent.core.engine import Datagram, Neighbor, Notice, Peer
from router_agent.core.router import Phase, Router
from router_agent.messaging.hops import best_address, local_address
from router_agent.messaging.introductions import Introductions
from router_agent.messaging.packet import Kind, Packet
from router_agent.messaging.relay import Message, Relay
from router_agent.protocols.refusals import MalformedError
from router_agent.protocols.token_bucket import TokenBucket
from router_agent.security import SecurityLayer

TIMEOUT = 4.0  # seconds for a whole errand
_REPEAT_AFTER = 0.3
_MOST_PACKETS_A_SECOND = 1000  # then routing comes first


class Outcome(NamedTuple):
    errand: str
    failure: str | None = None  # a clause that says why
    path: tuple[str, ...] = ()
    neighbors: tuple[Neighbor, ...] = ()
    was_found: bool = True


MessengerOutput: TypeAlias = Datagram | Notice | Message | Outcome


@dataclass(slots=True)
class _Errand:
    request: Packet  # it has no address until the search is answered
    ends: float
    repeat_at: float
    failure: str = "no router of that name or id answers"


class Messenger:
    """It reads the router's settings, links and routes as they are at each input."""

    def __init__(self, router: Router, entropy: Callable[[int], bytes]) -> None:
        self._router, self._entropy = router, entropy
        self._settings = router.config.security
        self._security = SecurityLayer(self._settings, "messages", entropy, signs=True)
        self._outputs: list[MessengerOutput] = []
        self._relay = Relay(router, self._transmit, self._arrived)
        self._introductions = Introductions(router, self._transmit)
        self._errands: dict[str, _Errand] = {}
        self._counters: Counter[str] = Counter()
        self._now = 0.0
        self._rate = TokenBucket(_MOST_PACKETS_A_SECOND, 1 / _MOST_PACKETS_A_SECOND)

    def send_text(self, target: str, text: str, now: float) -> str:
        """Returns the errand, which an `Outcome` will name within `TIMEOUT`."""
        return self._begin(Kind.TEXT, target, text, now)

    def ask_neighbors(self, target: str, now: float) -> str:
        return self._begin(Kind.NEIGHBORS, target, "", now)

    def introduce(self, peer: Peer, now: float) -> None:
        self._at(now)
        self._introductions.ask(peer, now)

    def receive(self, datagram: Datagram, now: float) -> None:
        """Never raises, whatever the bytes."""
        self._at(now)
        peer = Peer(datagram.interface, datagram.source)
        if self._router.phase is not Phase.RUNNING or not local_address(self._router, peer):
            self._counters["dropped_off_link"] += 1
            return
        if not self._rate.allows(now):
            self._counters["dropped_over_rate"] += 1
            return
        opened = self._security.open(datagram, now)
        # A first packet waits for a handshake as a matter of course, which is not worth a line.
        said = self._security.outputs()
        self._outputs += [each for each in said if isinstance(each, Datagram) or each.level > logging.DEBUG]
        try:
            for each in opened:
                packet = Packet.decode(each.payload)
                taker = self._introductions if packet.kind in (Kind.WHO, Kind.I_AM) else self._relay
                taker.take(packet, peer)
        except MalformedError as error:
            self._counters["dropped_malformed"] += 1
            text = f"dropped a packet (messages) from {peer.address} on {peer.interface}: {error}"
            self._outputs.append(Notice(logging.WARNING, text, f"malformed message {peer.interface}"))

    def tick(self, now: float) -> None:
        self._at(now)
        self._introductions.tick(now)
        for name, errand in list(self._errands.items()):
            if now >= errand.ends:
                del self._errands[name]
                self._outputs.append(Outcome(name, errand.failure, was_found=bool(errand.request.addresses)))
            elif now >= errand.repeat_at:
                self._try(errand)

    def deadline(self) -> float | None:
        errands = [min(each.ends, each.repeat_at) for each in self._errands.values()]
        return min(errands + self._introductions.deadlines(), default=None)

    def outputs(self) -> list[MessengerOutput]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def counters(self) -> dict[str, int]:
        return {**self._counters, **self._security.counters()}

    def _at(self, now: float) -> None:
        self._now = now
        if self._settings != self._router.config.security:
            self._settings = self._router.config.security
            self._security.configure(self._settings)

    def _begin(self, kind: Kind, target: str, text: str, now: float) -> str:
        self._at(now)
        name = self._entropy(12).hex()
        self._errands[name] = _Errand(Packet(kind, name, "", target, (), text=text), now + TIMEOUT, now)
        self._try(self._errands[name])
        return name

    def _try(self, errand: _Errand) -> None:
        errand.repeat_at = self._now + _REPEAT_AFTER
        packet = errand.request._replace(trip=self._entropy(12).hex())
        if packet.addresses:
            packet = packet._replace(addresses=(best_address(self._router, packet.addresses),))
        else:
            packet = packet._replace(kind=Kind.SEARCH, text="")
        self._relay.take(packet, None)

    def _answered(self, answer: Packet) -> None:
        if (errand := self._errands.get(answer.errand)) is None:
            return
        if answer.kind is Kind.DONE:
            del self._errands[answer.errand]
            self._outputs.append(Outcome(answer.errand, None, answer.path, answer.neighbors))
        elif answer.kind is Kind.FAILED:  # routes may be on the move, so it is tried again
            errand.failure = answer.text
        elif not errand.request.addresses:
            errand.request = errand.request._replace(addresses=answer.addresses)
            errand.failure = "it was found, but no acknowledgment came back along the route"
            self._try(errand)

    def _transmit(self, packet: Packet, peer: Peer | None) -> None:
        if peer is None:
            self._answered(packet)
        elif local := local_address(self._router, peer):
            datagram = Datagram(peer.interface, local, peer.address, packet.encode())
            self._outputs.append(self._security.seal(datagram))

    def _arrived(self, message: Message) -> None:
        self._counters["texts_received"] += 1
        self._outputs += [message, Notice(logging.INFO, f"message from {message.path[0]}: {message.text}")]
