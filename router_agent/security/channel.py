"""Sealing, and the handshake by which a sender proves that it is no recording.

A counter shows a replay only to a receiver that remembers the sender. One that has just started remembers
nobody, so it believes a session only once that session has sent back a random challenge.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from router_agent.core.addresses import Address
from router_agent.core.bounded import remember
from router_agent.core.engine import Datagram, Peer
from router_agent.core.settings import Key
from router_agent.security.envelope import (
    CHALLENGE_BYTES,
    NO_CHALLENGE,
    OVERHEAD,
    SESSION_BYTES,
    Handshake,
    Header,
    Kind,
    Seal,
)
from router_agent.security.refusals import Reason, Refused
from router_agent.security.replay import ReplayWindow

MOST_PEERS = 4096  # in each table; only packets sealed with the key make entries
CHALLENGE_LIFETIME = 5.0
HANDSHAKE_GAP = 0.2  # between two challenges, or two answers, to a session that is not yet believed


@dataclass(slots=True)
class _Proven:
    """A peer's session that has answered a challenge."""

    session: bytes
    window: ReplayWindow
    ciphers: dict[int, Seal] = field(default_factory=dict)


@dataclass(slots=True)
class _Claim:
    """A session that holds the key, or once did."""

    challenge: bytes
    made_at: float
    challenged_at: float = -inf
    answered_at: float = -inf
    held: tuple[int, Datagram] | None = None  # its newest packet, with the counter


class Channel:
    overhead = OVERHEAD

    def __init__(
        self,
        keys: tuple[Key, ...],
        protocol: str,
        entropy: Callable[[int], bytes],
        send: Callable[[Datagram], None],
        sealing: type[Seal],
    ) -> None:
        self.sealing = sealing
        self._protocol = protocol
        self._entropy = entropy
        self._send = send
        self._session = entropy(SESSION_BYTES)
        self._counter = 0
        self._last_data: dict[Peer, int] = {}  # the counter of the newest packet from each of our addresses
        self._answered: set[Peer] = set()
        self._proven: dict[Peer, _Proven] = {}
        self._claims: dict[tuple[Peer, bytes], _Claim] = {}
        self.rekey(keys)

    def rekey(self, keys: tuple[Key, ...]) -> None:
        """Sessions and counters go on, so a rollover needs no handshake and reopens no window."""
        if not keys or not all(key.secret for key in keys):
            raise ValueError("encryption needs a key")
        self._secrets = {key.id: key.secret for key in keys}
        self._key_id = keys[0].id
        self._cipher = self.sealing(keys[0].secret, self._session, self._protocol)
        self._claims.clear()
        for proven in self._proven.values():
            proven.ciphers.clear()

    def seal(self, datagram: Datagram) -> Datagram:
        sealed = self._seal(Kind.DATA, datagram)
        remember(self._last_data, Peer(datagram.interface, datagram.source), self._counter, MOST_PEERS)
        return sealed

    def open(self, datagram: Datagram, local: Callable[[Datagram], Address], now: float) -> Datagram | None:
        """The packet to pass up, if any. `local` gives our address for a reply. Raises `Refused`."""
        header = Header.decode(datagram.payload)
        peer = Peer(datagram.interface, datagram.source)
        proven = self._proven.get(peer)
        if proven is None or proven.session != header.session:
            return self._open_unproven(header, datagram, local(datagram), now)
        if header.key_id not in proven.ciphers:
            proven.ciphers[header.key_id] = self._cipher_of(header)
        plaintext = proven.ciphers[header.key_id].open(header, datagram)
        if not proven.window.admit(header.counter):
            raise Refused(Reason.REPLAYED, "it is a replay")
        if header.kind is Kind.DATA:
            return datagram._replace(payload=plaintext)
        if (challenge := Handshake.decode(plaintext).challenge) != NO_CHALLENGE:
            self._reply(datagram, local(datagram), NO_CHALLENGE, challenge)
        return None

    def _open_unproven(
        self, header: Header, datagram: Datagram, local: Address, now: float
    ) -> Datagram | None:
        plaintext = self._cipher_of(header).open(header, datagram)
        if header.session == self._session:
            raise Refused(Reason.REPLAYED, "it is our own, sent back")
        peer = Peer(datagram.interface, datagram.source)
        claim = self._claims.get((peer, header.session))
        if claim is None or now - claim.made_at > CHALLENGE_LIFETIME:
            claim = _Claim(self._entropy(CHALLENGE_BYTES), now)
            remember(self._claims, (peer, header.session), claim, MOST_PEERS)

        if header.kind is Kind.DATA:
            if claim.held is None or header.counter > claim.held[0]:
                claim.held = header.counter, datagram._replace(payload=plaintext)
        elif (handshake := Handshake.decode(plaintext)).answer == claim.challenge:
            if handshake.challenge != NO_CHALLENGE:
                self._reply(datagram, local, NO_CHALLENGE, handshake.challenge)
            return self._believe(peer, header, handshake.first_fresh)
        elif handshake.challenge != NO_CHALLENGE and now - claim.answered_at >= HANDSHAKE_GAP:
            claim.answered_at = claim.challenged_at = now
            self._reply(datagram, local, claim.challenge, handshake.challenge)
            return None

        if now - claim.challenged_at >= HANDSHAKE_GAP:
            claim.challenged_at = now
            self._reply(datagram, local, claim.challenge, NO_CHALLENGE)
        raise Refused(Reason.UNPROVEN, "its sender has yet to answer a challenge")

    def _believe(self, peer: Peer, header: Header, first_fresh: int) -> Datagram | None:
        held = self._claims.pop((peer, header.session)).held
        window = ReplayWindow(first_fresh)
        remember(self._proven, peer, _Proven(header.session, window), MOST_PEERS)
        released = held[1] if held and window.admit(held[0]) else None
        window.admit(header.counter)
        return released

    def _reply(self, to: Datagram, local: Address, challenge: bytes, answer: bytes) -> None:
        first_fresh = self._counter + 1
        peer = Peer(to.interface, to.source)
        if answer != NO_CHALLENGE and peer not in self._answered and len(self._answered) < MOST_PEERS:
            # Nobody at that address can have accepted a packet of this session, so our newest one is no
            # replay there. Vouching for it saves the wait for the next hello.
            self._answered.add(peer)
            first_fresh = self._last_data.get(Peer(to.interface, local), first_fresh)
        handshake = Handshake(challenge, answer, first_fresh).encode()
        self._send(self._seal(Kind.HANDSHAKE, Datagram(to.interface, local, to.source, handshake, to.ttl)))

    def _seal(self, kind: Kind, datagram: Datagram) -> Datagram:
        self._counter += 1
        header = Header(kind, self._key_id, self._session, self._counter)
        return datagram._replace(payload=self._cipher.seal(header, datagram))

    def _cipher_of(self, header: Header) -> Seal:
        if header.key_id not in self._secrets:
            ours = ", ".join(map(str, self._secrets))
            raise Refused(
                Reason.UNKNOWN_KEY, f"security.key_id differs: ours is {ours}, theirs is {header.key_id}"
            )
        return self.sealing(self._secrets[header.key_id], header.session, self._protocol)
