"""Neighbours tell each other their names and ids, where the routing protocol does not."""

from collections.abc import Callable

from router_agent.core.addresses import Address, RouterId
from router_agent.core.engine import Peer
from router_agent.core.router import Router
from router_agent.messaging.packet import Kind, Packet

# Seconds between tries. After the last, the neighbour is taken for another daemon and left in peace.
_PAUSES = (0.3, 0.5, 1.0, 2.0, 4.0, 8.0)


class Introductions:
    def __init__(self, router: Router, send: Callable[[Packet, Peer], None]) -> None:
        self._router, self._send = router, send
        self._unanswered: dict[Peer, tuple[float, int]] = {}  # when to try next, and the tries so far

    def ask(self, peer: Peer, now: float, tries: int = 0) -> None:
        self._tell(Kind.WHO, peer)
        if tries < len(_PAUSES):
            self._unanswered[peer] = now + _PAUSES[tries], tries + 1
        else:
            del self._unanswered[peer]

    def take(self, packet: Packet, sender: Peer) -> None:
        self._router.identify(sender, packet.path[0], RouterId(int(packet.addresses[0])))
        if packet.kind is Kind.WHO:
            self._tell(Kind.I_AM, sender)
        else:
            self._unanswered.pop(sender, None)

    def tick(self, now: float) -> None:
        for peer, (due, tries) in list(self._unanswered.items()):
            if due <= now:
                self.ask(peer, now, tries)

    def deadlines(self) -> list[float]:
        return [due for due, _ in self._unanswered.values()]

    def _tell(self, kind: Kind, peer: Peer) -> None:
        config = self._router.config
        self._send(Packet(kind, "", "", "", (config.name,), (Address(config.router_id),)), peer)
