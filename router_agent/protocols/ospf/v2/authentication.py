"""Authentication in version 2: a password (§D.2), keyed MD5 (§D.3) and HMAC-SHA-256 (RFC 5709)."""

import struct

from router_agent.core.addresses import AreaId, RouterId
from router_agent.core.settings import SecurityMode
from router_agent.protocols.keys import KeyChain, mode_with_digest
from router_agent.protocols.ospf.packet import Packet
from router_agent.protocols.ospf.v2.packet import AuthType, Header, encode_packet, is_intact
from router_agent.protocols.refusals import RefusedError

_AUTH_DATA = struct.Struct("!xxBBI")  # key id, length of the digest, sequence number
_MODES: dict[int, str] = {AuthType.NULL: SecurityMode.NONE, AuthType.SIMPLE_PASSWORD: SecurityMode.PLAIN}


def encode_signed(keys: KeyChain, packet: Packet, router_id: RouterId, area: AreaId, sequence: int) -> bytes:
    if keys.password:
        return encode_packet(packet, router_id, area, AuthType.SIMPLE_PASSWORD, keys.password)
    if not keys.digest_size:
        return encode_packet(packet, router_id, area)
    auth_data = _AUTH_DATA.pack(keys.signing_id, keys.digest_size, sequence & 0xFFFFFFFF)
    return keys.signed(encode_packet(packet, router_id, area, AuthType.CRYPTOGRAPHIC, auth_data))


def verify(keys: KeyChain, header: Header, data: bytes) -> int:
    """The packet's cryptographic sequence number, or 0 if it needs none. Raises RefusedError (§D.5)."""
    if header.auth_type != AuthType.CRYPTOGRAPHIC:
        if not is_intact(header, data):
            raise RefusedError("checksum", "the packet's checksum is wrong")
        keys.check_mode(_MODES.get(header.auth_type) or f"type {header.auth_type}")
        if keys.password:
            keys.verify_password(header.auth_data.rstrip(b"\0"))
        return 0
    key_id, digest_size, sequence = _AUTH_DATA.unpack(header.auth_data)
    keys.check_mode(mode_with_digest(digest_size))
    keys.verify(key_id, data[: header.length], data[header.length : header.length + digest_size])
    return int(sequence)
