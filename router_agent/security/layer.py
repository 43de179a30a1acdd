"""What a driver calls, in every security mode. It counts and explains each packet that it drops."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from router_agent.core.addresses import Address
from router_agent.core.bounded import remember
from router_agent.core.engine import Datagram, Link, Notice, Peer
from router_agent.core.settings import SecurityMode, SecuritySettings
from router_agent.security.refusals import MARK, Reason, Refused

if TYPE_CHECKING:
    from router_agent.security.channel import Channel
    from router_agent.security.envelope import Seal

MOST_DISAGREEMENTS = 256
DISAGREEMENT_LIFETIME = 60.0
_SETTINGS_DIFFER = {Reason.CLEAR_TEXT, Reason.ENCRYPTED, Reason.UNKNOWN_KEY, Reason.NOT_AUTHENTIC}


class SecurityLayer:
    """Stands between one protocol's engine and its socket. `entropy` is `os.urandom` outside a simulation.

    A protocol with no authentication of its own asks for `signs`, and gets it under md5 and hmac-sha256.
    """

    def __init__(
        self, settings: SecuritySettings, protocol: str, entropy: Callable[[int], bytes], signs: bool = False
    ) -> None:
        self._signs = signs
        self._protocol = protocol
        self._entropy = entropy
        self._channel: Channel | None = None
        self._links: dict[str, Link] = {}
        self._outputs: list[Datagram | Notice] = []
        self._counters = {reason.value: 0 for reason in Reason}
        self._disagreements: dict[Peer, tuple[float, str]] = {}
        self.configure(settings)

    def configure(self, settings: SecuritySettings) -> None:
        if (sealing := self._sealing(settings.mode)) is None:
            self._channel = None
        elif self._channel and self._channel.sealing is sealing:
            self._channel.rekey(settings.keys)
        else:
            from router_agent.security.channel import Channel

            self._channel = Channel(
                settings.keys, self._protocol, self._entropy, self._outputs.append, sealing
            )
        self._mode = settings.mode

    def _sealing(self, mode: SecurityMode) -> type[Seal] | None:
        if mode is SecurityMode.ENCRYPT:
            from router_agent.security.cipher import Cipher  # loads `cryptography`

            return Cipher
        if self._signs and mode is not SecurityMode.NONE:
            from router_agent.security.signature import Signature

            return Signature
        return None

    @property
    def overhead(self) -> int:
        """How many bytes `seal` adds."""
        return self._channel.overhead if self._channel else 0

    def link_changed(self, link: Link) -> None:
        """Learn from which address to answer a multicast packet."""
        if link.sources:
            self._links[link.name] = link
        else:
            self._links.pop(link.name, None)

    def seal(self, datagram: Datagram) -> Datagram:
        return self._channel.seal(datagram) if self._channel else datagram

    def open(self, datagram: Datagram, now: float) -> list[Datagram]:
        """What the engine is to receive. Never raises, whatever the bytes."""
        try:
            opened = self._open(datagram, now)
        except Refused as refusal:
            self._account(Peer(datagram.interface, datagram.source), refusal, now)
            return []
        if opened is None:
            return []
        if self._disagreements:
            self._disagreements.pop(Peer(datagram.interface, datagram.source), None)
        return [opened]

    def outputs(self) -> list[Datagram | Notice]:
        """Handshakes, already sealed, and lines for the log."""
        outputs = self._outputs.copy()
        self._outputs.clear()
        return outputs

    def counters(self) -> Mapping[str, int]:
        return dict(self._counters)

    def disagreements(self, now: float) -> Mapping[Peer, str]:
        """The routers heard lately whose mode or key is not ours."""
        return {
            peer: text for peer, (at, text) in self._disagreements.items() if now - at < DISAGREEMENT_LIFETIME
        }

    def _open(self, datagram: Datagram, now: float) -> Datagram | None:
        sealed = datagram.payload.startswith(MARK)
        if sealed and self._channel:
            return self._channel.open(datagram, self._reply_address, now)
        if sealed:
            theirs = "uses a key" if self._signs else "is encrypt"
            raise Refused(Reason.ENCRYPTED, f"security.mode differs: ours is {self._mode}, theirs {theirs}")
        if self._channel:
            raise Refused(
                Reason.CLEAR_TEXT, f"security.mode differs: ours is {self._mode}, theirs sends clear text"
            )
        return datagram

    def _reply_address(self, datagram: Datagram) -> Address:
        link = self._links.get(datagram.interface)
        if link is None or not datagram.destination.is_multicast:
            return datagram.destination
        return link.source_for(datagram.source).address

    def _account(self, peer: Peer, refusal: Refused, now: float) -> None:
        self._counters[refusal.reason.value] += 1
        if refusal.reason in _SETTINGS_DIFFER:
            remember(self._disagreements, peer, (now, str(refusal)), MOST_DISAGREEMENTS)
        level = logging.DEBUG if refusal.reason is Reason.UNPROVEN else logging.WARNING
        sender = f"{peer.address} on {peer.interface}"
        text = f"dropped a packet ({self._protocol}) from {sender}: {refusal}"
        self._outputs.append(Notice(level, text, topic=f"{refusal.reason.value} {peer.interface}"))
