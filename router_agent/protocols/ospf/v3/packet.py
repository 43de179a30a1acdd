"""The packets as version 3 has them on the wire (§A.3)."""

import struct
from typing import NamedTuple

from router_agent.core.addresses import Address, AreaId, RouterId
from router_agent.protocols.ospf import packet as shared
from router_agent.protocols.ospf.checksum import internet_checksum
from router_agent.protocols.ospf.packet import TYPES, Description, Hello, Packet
from router_agent.protocols.ospf.v3.lsa import HEADER as LSA_HEADER

ALL_SPF_ROUTERS = Address.parse("ff02::5")
ALL_D_ROUTERS = Address.parse("ff02::6")

VERSION = 3
HEADER = struct.Struct("!BBHIIHBx")
DESCRIPTION = struct.Struct("!IHxBI")
_HELLO = struct.Struct("!IIHHII")
_IP_PROTOCOL = 89
_OPTIONS = 0xFFFFFF


class Header(NamedTuple):
    version: int
    type: int
    length: int
    router_id: RouterId
    area: AreaId
    checksum: int
    instance_id: int


def _decode_hello(data: bytes) -> Hello:
    interface_id, word, interval, dead, dr, bdr = _HELLO.unpack_from(data)
    heard = shared.unpack_ids(data[_HELLO.size :])
    return Hello(
        0, interval, word & _OPTIONS, word >> 24, dead, Address(dr), Address(bdr), heard, interface_id
    )


def _decode_description(data: bytes) -> Description:
    options, mtu, flags, sequence = DESCRIPTION.unpack_from(data)
    headers = shared.unpack_lsa_headers(LSA_HEADER, data[DESCRIPTION.size :])
    return Description(mtu, options & _OPTIONS, flags, sequence, headers)


_DECODERS: shared.Decoders = {
    Hello: _decode_hello,
    Description: _decode_description,
    **shared.SHARED_DECODERS,
}


def decode_header(data: bytes) -> Header:
    return Header._make(shared.unpack_header(HEADER, VERSION, data))


def decode_packet(header: shared.Header, data: bytes) -> Packet:
    return shared.decode_body(_DECODERS, header, data[HEADER.size : header.length])


def encode_body(packet: Packet, options: int = 0) -> bytes:
    """`options` are added to those of a packet that has any."""
    if isinstance(packet, Hello):
        word = packet.priority << 24 | packet.options | options
        timers = packet.hello_interval, packet.dead_interval
        return _HELLO.pack(packet.interface_id, word, *timers, packet.dr, packet.bdr) + shared.pack_ids(
            packet.neighbors
        )
    if isinstance(packet, Description):
        start = DESCRIPTION.pack(packet.options | options, packet.mtu, packet.flags, packet.sequence)
        return start + b"".join([LSA_HEADER.pack(*each) for each in packet.headers])
    return packet.encode()


def encode_packet(packet: Packet, router_id: RouterId, area: AreaId, options: int = 0) -> bytes:
    """Its checksum is left blank."""
    body = encode_body(packet, options)
    return HEADER.pack(VERSION, TYPES[type(packet)], HEADER.size + len(body), router_id, area, 0, 0) + body


def checksum(data: bytes, source: Address, destination: Address) -> int:
    """It covers the addresses too (RFC 8200 §8.1), and is 0 over a packet that holds its own."""
    return internet_checksum(
        source.packed + destination.packed + struct.pack("!II", len(data), _IP_PROTOCOL) + data
    )


def with_checksum(blank: bytes, source: Address, destination: Address) -> bytes:
    return blank[:12] + checksum(blank, source, destination).to_bytes(2) + blank[14:]
