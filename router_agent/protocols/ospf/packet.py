"""The five OSPF packets as they are on the wire (§A.3)."""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Self, TypeAlias

from router_agent.core.addresses import Address, AreaId, Dotted, RouterId
from router_agent.protocols.ospf.checksum import internet_checksum
from router_agent.protocols.ospf.lsa import HEADER as LSA_HEADER
from router_agent.protocols.ospf.lsa import LsaHeader, LsaKey
from router_agent.protocols.refusals import MalformedError

VERSION = 2
HEADER = struct.Struct("!BBHIIHH8s")
REQUEST = struct.Struct("!III")
_HELLO = struct.Struct("!IHBBIII")
_DESCRIPTION = struct.Struct("!HBBI")

# The flags of a database description (§A.3.3)
MASTER = 0x01
MORE = 0x02
INIT = 0x04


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


def decode_lsa_headers(data: bytes) -> list[LsaHeader]:
    return list(map(LsaHeader._make, LSA_HEADER.iter_unpack(data)))


class Hello(NamedTuple):
    mask: Dotted
    hello_interval: int
    options: int
    priority: int
    dead_interval: int
    dr: Address
    bdr: Address
    neighbors: tuple[RouterId, ...]

    def encode(self) -> bytes:
        return _HELLO.pack(*self[:-1]) + struct.pack(f"!{len(self.neighbors)}I", *self.neighbors)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        *fields, dr, bdr = _HELLO.unpack_from(data)
        listed = data[_HELLO.size :]
        return cls._make((*fields, Address(dr), Address(bdr), struct.unpack(f"!{len(listed) // 4}I", listed)))


class Description(NamedTuple):
    mtu: int
    options: int
    flags: int
    sequence: int
    headers: Sequence[LsaHeader]

    def encode(self) -> bytes:
        return _DESCRIPTION.pack(*self[:-1]) + b"".join([LSA_HEADER.pack(*each) for each in self.headers])

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return cls._make((*_DESCRIPTION.unpack_from(data), decode_lsa_headers(data[_DESCRIPTION.size :])))


class Request(NamedTuple):
    keys: Sequence[LsaKey]

    def encode(self) -> bytes:
        return b"".join([REQUEST.pack(*key) for key in self.keys])

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return cls(list(REQUEST.iter_unpack(data)))


class Update(NamedTuple):
    """Its LSAs stay bytes: a bad one spoils only itself, and a duplicate is never worth decoding."""

    lsas: Sequence[bytes]

    def encode(self) -> bytes:
        return len(self.lsas).to_bytes(4) + b"".join(self.lsas)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        (count,) = struct.unpack_from("!I", data)
        lsas: list[bytes] = []
        offset = 4
        for _ in range(count):
            end = offset + int.from_bytes(data[offset + 18 : offset + 20])
            if not offset + LSA_HEADER.size <= end <= len(data):
                raise MalformedError(f"LSA {len(lsas) + 1} of {count} does not fit its update")
            lsas.append(data[offset:end])
            offset = end
        return cls(lsas)


class Acknowledgment(NamedTuple):
    """Its headers stay bytes too: they are cut from the LSAs that they acknowledge."""

    headers: bytes

    def encode(self) -> bytes:
        return self.headers

    @classmethod
    def decode(cls, data: bytes) -> Self:
        if len(data) % LSA_HEADER.size:
            raise MalformedError("an acknowledgment ends within an LSA header")
        return cls(data)


Packet: TypeAlias = Hello | Description | Request | Update | Acknowledgment

_CLASSES: dict[int, type[Packet]] = {1: Hello, 2: Description, 3: Request, 4: Update, 5: Acknowledgment}
_TYPES = {kind: number for number, kind in _CLASSES.items()}


def decode_header(data: bytes) -> Header:
    if len(data) < HEADER.size:
        raise MalformedError(f"{len(data)} bytes are too few for an OSPF header")
    header = Header._make(HEADER.unpack_from(data))
    if header.version != VERSION:
        raise MalformedError(f"OSPF version {header.version} is not {VERSION}")
    if not HEADER.size <= header.length <= len(data):
        raise MalformedError(f"a packet of {len(data)} bytes claims to have {header.length}")
    return header


def decode_packet(header: Header, data: bytes) -> Packet:
    kind = _CLASSES.get(header.type)
    if kind is None:
        raise MalformedError(f"there is no packet type {header.type}")
    try:
        return kind.decode(data[HEADER.size : header.length])
    except struct.error:
        raise MalformedError(f"a {kind.__name__.lower()} cannot be {header.length} bytes long") from None


def hello_mask(data: bytes) -> Dotted | None:
    """The network mask, if the bytes look like a hello. Nothing in them is checked."""
    is_hello = data[1:2] == bytes([_TYPES[Hello]])
    return int.from_bytes(data[HEADER.size : HEADER.size + 4]) if is_hello else None


def is_intact(header: Header, data: bytes) -> bool:
    """Whether the checksum holds. It leaves out the authentication field (§D.4.1)."""
    return internet_checksum(data[:16] + data[HEADER.size : header.length]) == 0


def encode_packet(packet: Packet, router_id: RouterId, area: AreaId, auth_data: bytes | None = None) -> bytes:
    """With `auth_data` the packet is cryptographic: a digest is to follow it, in place of the checksum."""
    body = packet.encode()
    start = (VERSION, _TYPES[type(packet)], HEADER.size + len(body), router_id, area)
    if auth_data is not None:
        return HEADER.pack(*start, 0, AuthType.CRYPTOGRAPHIC, auth_data) + body
    checksum = internet_checksum(HEADER.pack(*start, 0, AuthType.NULL, b"") + body)
    return HEADER.pack(*start, checksum, AuthType.NULL, b"") + body
