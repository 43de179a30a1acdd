"""The authentication trailer, with HMAC-SHA-256. Section numbers here are those of RFC 7166."""

import struct

from router_agent.core.addresses import Address
from router_agent.core.engine import Datagram
from router_agent.core.settings import Config, Key, SecurityMode, SecuritySettings
from router_agent.protocols.keys import DIGEST_SIZES, KeyChain
from router_agent.protocols.ospf.packet import TYPES, Description, Header, Hello
from router_agent.protocols.ospf.v3.lsa import OPTION_SIGNALING
from router_agent.protocols.ospf.v3.packet import HEADER, checksum
from router_agent.protocols.refusals import MalformedError, RefusedError

TRAILER = struct.Struct("!HHxxHQ")  # type, length with the digest, key id, sequence number (§4.1)
_HMAC = 1
_PROTOCOL_ID = b"\0\1"  # ends every key, so that no other protocol's digest can be reused (§4.4)
_OPTIONS_AT = {TYPES[Hello]: HEADER.size + 5, TYPES[Description]: HEADER.size + 1}


def key_chain(config: Config) -> KeyChain:
    """Version 3 has neither passwords nor MD5, so it signs with HMAC-SHA-256 in those modes too."""
    if not (config.security.mode.is_in_packets and config.ospf.authentication_trailer):
        return KeyChain(SecuritySettings())
    keys = tuple(Key(key.id, key.secret + _PROTOCOL_ID) for key in config.security.keys)
    return KeyChain(SecuritySettings(SecurityMode.HMAC_SHA256, keys))


def signed(keys: KeyChain, packet: bytes, source: Address, sequence: int) -> bytes:
    trailer = TRAILER.pack(_HMAC, TRAILER.size + keys.digest_size, keys.signing_id, sequence)
    return keys.signed(packet + trailer, source.packed)


def verify(keys: KeyChain, header: Header, datagram: Datagram) -> int:
    """§4.6. A packet with a trailer needs no checksum (§4.2)."""
    data = datagram.payload
    start = header.length + _signaling_size(header, data)
    if len(data) < start + TRAILER.size:
        if checksum(data[: header.length], datagram.source, datagram.destination):
            raise RefusedError("checksum", "the packet's checksum is wrong")
        keys.check_mode(SecurityMode.NONE)
        return 0
    kind, length, key_id, sequence = TRAILER.unpack_from(data, start)
    if kind != _HMAC or start + length != len(data):
        raise MalformedError("what follows the packet is no authentication trailer")
    size = length - TRAILER.size
    is_sha256 = size == DIGEST_SIZES[SecurityMode.HMAC_SHA256]
    keys.check_mode(SecurityMode.HMAC_SHA256 if is_sha256 else f"a {size}-byte digest")
    keys.verify(key_id, data[:-size], data[-size:], datagram.source.packed)
    return int(sequence)


def _signaling_size(header: Header, data: bytes) -> int:
    """Of the block that some routers put between the packet and its trailer (RFC 5613 §2.2)."""
    at = _OPTIONS_AT.get(header.type)
    if at is None or not int.from_bytes(data[at : at + 3]) & OPTION_SIGNALING:
        return 0
    return 4 * int.from_bytes(data[header.length + 2 : header.length + 4])
