"""Authentication without secrecy, for traffic that has none of its own: HMAC-SHA-256, cut to a tag."""

import hmac

from router_agent.core.engine import Datagram
from router_agent.security.envelope import HEADER_BYTES, TAG_BYTES, Header, not_authentic


class Signature:
    """Takes a `Cipher`'s place, and leaves the payload readable."""

    def __init__(self, secret: bytes, session: bytes, protocol: str) -> None:
        self._key = hmac.digest(secret, f"router-agent 1 signed {protocol}".encode() + session, "sha256")

    def seal(self, header: Header, datagram: Datagram) -> bytes:
        signed = header.encode() + datagram.payload
        return signed + self._tag(signed, datagram)

    def open(self, header: Header, datagram: Datagram) -> bytes:
        signed, tag = datagram.payload[:-TAG_BYTES], datagram.payload[-TAG_BYTES:]
        if not hmac.compare_digest(tag, self._tag(signed, datagram)):
            raise not_authentic(header)
        return signed[HEADER_BYTES:]

    def _tag(self, signed: bytes, datagram: Datagram) -> bytes:
        addresses = datagram.source.packed + datagram.destination.packed
        return hmac.digest(self._key, addresses + signed, "sha256")[:TAG_BYTES]
