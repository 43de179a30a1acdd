"""Key derivation (HKDF, RFC 5869) and the AEAD (ChaCha20-Poly1305, RFC 8439)."""

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from router_agent.core.engine import Datagram
from router_agent.security.envelope import HEADER_BYTES, Header, not_authentic

_NONCE_BYTES = 12


class Cipher:
    """One session's key. No other session shares it, so the session's counter alone is a safe nonce."""

    def __init__(self, secret: bytes, session: bytes, protocol: str) -> None:
        derivation = HKDF(SHA256(), length=32, salt=session, info=f"router-agent 1 {protocol}".encode())
        self._aead = ChaCha20Poly1305(derivation.derive(secret))

    def seal(self, header: Header, datagram: Datagram) -> bytes:
        clear = header.encode()
        context = clear + datagram.source.packed + datagram.destination.packed
        return clear + self._aead.encrypt(header.counter.to_bytes(_NONCE_BYTES), datagram.payload, context)

    def open(self, header: Header, datagram: Datagram) -> bytes:
        packet = datagram.payload
        context = packet[:HEADER_BYTES] + datagram.source.packed + datagram.destination.packed
        try:
            return self._aead.decrypt(header.counter.to_bytes(_NONCE_BYTES), packet[HEADER_BYTES:], context)
        except InvalidTag:
            raise not_authentic(header) from None
