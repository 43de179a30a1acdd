"""What is remembered of each router that was heard, also after it has ceased to be a neighbour.

A lost router's packets may come back for two reasons: it has returned, or somebody replays them. A rising
sequence number shows the first (RFC 4822 §2.3.2). But FRR counts from 1 at each start, so a lower number
cannot be refused for good.
"""

from dataclasses import dataclass
from math import inf

from router_agent.core.addresses import mask_of, parse_dotted
from router_agent.core.bounded import remember
from router_agent.core.engine import Peer
from router_agent.protocols.periodic import MAX_NEIGHBORS
from router_agent.protocols.rip.packet import FAMILY_IP, Entry

MEMORY = 3600.0  # seconds after a router's last good packet
_BURST = 1.0  # seconds for which packets may share a sequence number, if their sender is no neighbour
_UNROUTED = parse_dotted("198.18.0.0")  # kept for tests of equipment (RFC 2544)


@dataclass(slots=True)
class Sender:
    heard_at: float
    is_suspect: bool = False  # its path failed, and it has yet to show that it hears us again
    offers_the_link: bool = False  # it advertises the subnet in which it speaks to us
    answers: bool = False  # it has answered a signed request, which FRR never does
    lowest: float = inf  # the sequence numbers that we have accepted from it
    highest: int = -1
    raised_at: float = -inf
    refused: float = inf  # the last number that was too low
    challenge: Entry | None = None  # the route that we asked it for, to tell it from a recording

    def accept(self, sequence: int, *, is_neighbor: bool, now: float) -> bool:
        """Whether a signed packet is taken for new. If so, its number is noted."""
        may_repeat = is_neighbor or now < self.raised_at + _BURST
        if sequence < self.highest or (sequence == self.highest and not may_repeat):
            # A router that has started again counts upwards, where one replayed packet stands still.
            is_rising, self.refused = sequence > self.refused, sequence
            if is_neighbor or self.can_be_challenged(sequence) or not is_rising:
                return False
            self.answers = False  # it may be another program now
        if sequence != self.highest:
            self.raised_at = now
        self.lowest, self.highest = min(self.lowest, sequence), sequence
        self.refused, self.challenge = inf, None
        return True

    def can_be_challenged(self, sequence: int) -> bool:
        """Whether this number may be from a recording of a router that can prove itself by an answer."""
        return self.answers and sequence >= self.lowest

    def has_met_challenge(self, entries: list[Entry]) -> bool:
        """An answer repeats the route that was asked for, with a metric filled in (RFC 2453 §3.9.1)."""
        return [entry._replace(metric=0) for entry in entries] == [self.challenge]


def challenge(nonce: int) -> Entry:
    """A route to ask for that differs for each 32-bit number."""
    return Entry(FAMILY_IP, nonce & 0xFFFF, _UNROUTED | nonce >> 16 & 0xFFFF, mask_of(32), 0, 0)


class Senders:
    def __init__(self) -> None:
        self._known: dict[Peer, Sender] = {}  # the one whose last good packet is oldest comes first

    def get(self, peer: Peer, now: float, *, is_neighbor: bool) -> Sender:
        known = self._known.get(peer)
        return known if known and (is_neighbor or now < known.heard_at + MEMORY) else Sender(now)

    def keep(self, peer: Peer, sender: Sender, now: float) -> None:
        sender.heard_at = now
        remember(self._known, peer, sender, 2 * MAX_NEIGHBORS)
