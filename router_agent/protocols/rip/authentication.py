"""Keyed MD5 and HMAC-SHA-256 (RFC 4822)."""

from __future__ import annotations

from router_agent.core.settings import SecurityMode, SecuritySettings
from router_agent.protocols.digests import DIGEST_SIZES, is_authentic, keyed_digest, mode_with_digest
from router_agent.protocols.refusals import DisagreementError, RefusedError
from router_agent.protocols.rip.packet import MOST_ENTRIES, Command, Packet, to_be_signed

_SETTING = "authentication"
_PASSWORD = 2


class Authentication:
    """Signs and checks packets. In mode "encrypt" the layer below does that, and RIP's own is off."""

    def __init__(self, settings: SecuritySettings) -> None:
        self._digest_size = DIGEST_SIZES.get(settings.mode, 0)
        self._mode = settings.mode if self._digest_size else SecurityMode.NONE
        self._secrets = {key.id: key.secret for key in settings.keys}
        if self._digest_size and not (self._secrets and all(self._secrets.values())):
            raise ValueError(f'security mode "{settings.mode}" needs a key')
        self._signing_id = settings.keys[0].id if settings.keys else 0

    @property
    def most_entries(self) -> int:
        """How many routes leave room for the signature within RIP's 512 bytes."""
        return MOST_ENTRIES - {0: 0, 16: 2, 32: 3}[self._digest_size]

    def sign(self, packet: bytes, sequence: int) -> bytes:
        if not self._digest_size:
            return packet
        signed = to_be_signed(packet, self._signing_id, self._digest_size, sequence)
        return signed + keyed_digest(self._mode, signed, self._secrets[self._signing_id])

    def verify(self, packet: Packet) -> int | None:
        """The packet's sequence number, if it needs one. Raises `RefusedError`."""
        if (theirs := _mode_of(packet)) != self._mode:
            if packet.command is Command.REQUEST and theirs == SecurityMode.NONE:  # FRR signs none
                raise RefusedError("unsigned_request", "a request is not signed")
            raise DisagreementError.over(_SETTING, self._mode, theirs)
        if packet.signature is None:
            return None
        key_id, sequence, signed, digest = packet.signature
        if key_id not in self._secrets:
            ours = " or ".join(map(str, self._secrets))
            raise DisagreementError(_SETTING, f"key_id differs: {ours} here, {key_id} there")
        if not is_authentic(digest, self._mode, signed, self._secrets[key_id]):
            raise DisagreementError(_SETTING, f"key differs: key_id {key_id} is another secret there")
        return sequence


def _mode_of(packet: Packet) -> str:
    if packet.signature:
        return mode_with_digest(len(packet.signature.digest))
    if packet.auth_type is None:
        return SecurityMode.NONE
    return "a plain-text password" if packet.auth_type == _PASSWORD else f"type {packet.auth_type}"
