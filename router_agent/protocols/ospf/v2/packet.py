"""The packets as version 2 has them on the wire (§A.3)."""

import struct
from enum import IntEnum
from typing import NamedTuple

from router_agent.core.addresses import Address, AreaId, Dotted, RouterId
from router_agent.protocols.ospf import packet as shared
from router_agent.protocols.ospf.checksum import internet_checksum
from router_agent.protocols.ospf.packet import TYPES, Description, Hello, Packet
from router_agent.protocols.ospf.v2.lsa import HEADER as LSA_HEADER

ALL_SPF_ROUTERS = Address.parse("224.0.0.5")
ALL_D_ROUTERS = Address.parse("224.0.0.6")

VERSION = 2
HEADER = struct.Struct("!BBHIIHH8s")
DESCRIPTION = struct.Struct("!HBBI")
_HELLO = struct.Struct("!IHBBIII")


class AuthType(IntEnum):
    NULL = 0
    SIMPLE_PASSWORD = 1
    CRYPTOGRAPHIC = 2


class Header(NamedTuple):
    version: int
    type: int
    length: int  # without a digest or anything else that follows the packet
    router_id: RouterId
    area: AreaId
    checksum: int
    auth_type: int
    auth_data: bytes


def _decode_hello(data: bytes) -> Hello:
    mask, interval, options, priority, dead, dr, bdr = _HELLO.unpack_from(data)
    neighbors = shared.unpack_ids(data[_HELLO.size :])
    return Hello(mask, interval, options, priority, dead, Address(dr), Address(bdr), neighbors)


def _decode_description(data: bytes) -> Description:
    fields = DESCRIPTION.unpack_from(data)
    return Description._make((*fields, shared.unpack_lsa_headers(LSA_HEADER, data[DESCRIPTION.size :])))


_DECODERS: shared.Decoders = {
    Hello: _decode_hello,
    Description: _decode_description,
    **shared.SHARED_DECODERS,
}


def decode_header(data: bytes) -> Header:
    return Header._make(shared.unpack_header(HEADER, VERSION, data))


def decode_packet(header: shared.Header, data: bytes) -> Packet:
    return shared.decode_body(_DECODERS, header, data[HEADER.size : header.length])


def hello_mask(data: bytes) -> Dotted | None:
    """The network mask, if the bytes look like a hello. Nothing in them is checked."""
    is_hello = data[1:2] == bytes([TYPES[Hello]])
    return int.from_bytes(data[HEADER.size : HEADER.size + 4]) if is_hello else None


def is_intact(header: Header, data: bytes) -> bool:
    """Whether the checksum holds. It leaves out the authentication field (§D.4.1)."""
    return internet_checksum(data[:16] + data[HEADER.size : header.length]) == 0


def encode_body(packet: Packet) -> bytes:
    if isinstance(packet, Hello):
        return _HELLO.pack(*packet[:-2]) + shared.pack_ids(packet.neighbors)
    if isinstance(packet, Description):
        return DESCRIPTION.pack(*packet[:-1]) + b"".join([LSA_HEADER.pack(*each) for each in packet.headers])
    return packet.encode()


def encode_packet(
    packet: Packet, router_id: RouterId, area: AreaId, auth_type: int = AuthType.NULL, auth_data: bytes = b""
) -> bytes:
    """A cryptographic packet has no checksum: a digest is to follow it."""
    body = encode_body(packet)
    start = (VERSION, TYPES[type(packet)], HEADER.size + len(body), router_id, area)
    checksum = 0
    if auth_type != AuthType.CRYPTOGRAPHIC:
        checksum = internet_checksum(HEADER.pack(*start, 0, auth_type, b"") + body)
    return HEADER.pack(*start, checksum, auth_type, auth_data) + body
