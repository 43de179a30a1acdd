"""Cryptographic authentication: keyed MD5 (§D.3) and HMAC-SHA-256 (RFC 5709)."""

from __future__ import annotations

import struct

from router_agent.core.addresses import AreaId, RouterId
from router_agent.core.settings import SecurityMode, SecuritySettings
from router_agent.protocols.digests import DIGEST_SIZES, is_authentic, keyed_digest, mode_with_digest
from router_agent.protocols.ospf.packet import AuthType, Header, Packet, encode_packet, is_intact
from router_agent.protocols.refusals import DisagreementError, RefusedError

_AUTH_DATA = struct.Struct("!xxBBI")  # key id, length of the digest, sequence number
_SETTING = "authentication"


class Authentication:
    """Signs and checks packets. In mode "encrypt" the layer below does that, and OSPF's own is null."""

    def __init__(self, settings: SecuritySettings) -> None:
        self.digest_size = DIGEST_SIZES.get(settings.mode, 0)
        self._mode = settings.mode if self.digest_size else SecurityMode.NONE
        self._secrets = {key.id: key.secret for key in settings.keys}
        if self.digest_size and not (self._secrets and all(self._secrets.values())):
            raise ValueError(f'security mode "{settings.mode}" needs a key')
        self._signing_id = settings.keys[0].id if settings.keys else 0

    def seal(self, packet: Packet, router_id: RouterId, area: AreaId, sequence: int) -> bytes:
        if not self.digest_size:
            return encode_packet(packet, router_id, area)
        auth_data = _AUTH_DATA.pack(self._signing_id, self.digest_size, sequence & 0xFFFFFFFF)
        data = encode_packet(packet, router_id, area, auth_data)
        return data + keyed_digest(self._mode, data, self._secrets[self._signing_id])

    def verify(self, header: Header, data: bytes) -> int:
        """The packet's cryptographic sequence number, or 0 if it needs none. Raises RefusedError (§D.5)."""
        if header.auth_type != AuthType.CRYPTOGRAPHIC and not is_intact(header, data):
            raise RefusedError("checksum", "the packet's checksum is wrong")
        if (theirs := _mode_of(header)) != self._mode:
            raise DisagreementError.over(_SETTING, self._mode, theirs)
        if not self.digest_size:
            return 0
        key_id, _, sequence = _AUTH_DATA.unpack(header.auth_data)
        if key_id not in self._secrets:
            ours = " or ".join(map(str, self._secrets))
            raise DisagreementError(_SETTING, f"key_id differs: {ours} here, {key_id} there")
        digest = data[header.length : header.length + self.digest_size]
        if not is_authentic(digest, self._mode, data[: header.length], self._secrets[key_id]):
            raise DisagreementError(_SETTING, f"key differs: key_id {key_id} is another secret there")
        return int(sequence)


def _mode_of(header: Header) -> str:
    """How a packet is authenticated, in the words of the `mode` setting where it has one."""
    if header.auth_type == AuthType.NULL:
        return SecurityMode.NONE
    if header.auth_type == AuthType.SIMPLE_PASSWORD:
        return "a plain-text password"
    if header.auth_type != AuthType.CRYPTOGRAPHIC:
        return f"type {header.auth_type}"
    return mode_with_digest(header.auth_data[3])
