"""Keyed MD5 and HMAC-SHA-256 (RFC 4822)."""

from router_agent.core.settings import SecurityMode
from router_agent.protocols.keys import KeyChain, mode_with_digest
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.rip.packet import MOST_ENTRIES, Command, Packet, to_be_signed

_MODES = {None: SecurityMode.NONE, 2: "a plain-text password"}  # by authentication type


def most_entries(keys: KeyChain) -> int:
    """How many routes leave room for the signature within RIP's 512 bytes."""
    return MOST_ENTRIES - {0: 0, 16: 2, 32: 3}[keys.digest_size]


def sign(keys: KeyChain, packet: bytes, sequence: int) -> bytes:
    if not keys.digest_size:
        return packet
    return keys.signed(to_be_signed(packet, keys.signing_id, keys.digest_size, sequence))


def verify(keys: KeyChain, packet: Packet) -> int | None:
    """The packet's sequence number, if it needs one. Raises `RefusedError`."""
    if keys.digest_size and packet.command is Command.REQUEST and packet.auth_type is None:  # FRR signs none
        raise RefusedError("unsigned_request", "a request is not signed")
    if packet.signature is None:
        keys.check_mode(_MODES.get(packet.auth_type) or f"type {packet.auth_type}")
        return None
    key_id, sequence, signed, digest = packet.signature
    keys.check_mode(mode_with_digest(len(digest)))
    keys.verify(key_id, signed, digest)
    return sequence
