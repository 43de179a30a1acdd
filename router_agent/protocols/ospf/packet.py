"""The five OSPF packets (§A.3). v2/ and v3/ have their header, and the layout of the first two."""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol, Self, TypeAlias

from router_agent.core.addresses import Address, AreaId, Dotted, RouterId
from router_agent.protocols.ospf.lsa import HEADER_SIZE as LSA_HEADER_SIZE
from router_agent.protocols.ospf.lsa import LsaHeader, LsaKey
from router_agent.protocols.refusals import MalformedError

REQUEST = struct.Struct("!III")

# The flags of a database description (§A.3.3)
MASTER = 0x01
MORE = 0x02
INIT = 0x04


class Header(Protocol):
    """The fields that both versions have."""

    @property
    def type(self) -> int: ...

    @property
    def length(self) -> int:
        """Without a digest or anything else that follows the packet."""

    @property
    def router_id(self) -> RouterId: ...

    @property
    def area(self) -> AreaId: ...


class Hello(NamedTuple):
    mask: Dotted  # only version 2 has it
    hello_interval: int
    options: int
    priority: int
    dead_interval: int
    dr: Address  # version 3 names both by their router ids
    bdr: Address
    neighbors: tuple[RouterId, ...]
    interface_id: int = 0  # only version 3 has it


class Description(NamedTuple):
    mtu: int
    options: int
    flags: int
    sequence: int
    headers: Sequence[LsaHeader]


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
            if not offset + LSA_HEADER_SIZE <= end <= len(data):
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
        if len(data) % LSA_HEADER_SIZE:
            raise MalformedError("an acknowledgment ends within an LSA header")
        return cls(data)


Packet: TypeAlias = Hello | Description | Request | Update | Acknowledgment

_CLASSES: dict[int, type[Packet]] = {1: Hello, 2: Description, 3: Request, 4: Update, 5: Acknowledgment}
TYPES = {kind: number for number, kind in _CLASSES.items()}
# The names of the counters
SENT = {kind: f"{kind.__name__.lower()}s_sent" for kind in TYPES}
RECEIVED = {kind: f"{kind.__name__.lower()}s_received" for kind in TYPES}

Decoders: TypeAlias = Mapping[type[Packet], Callable[[bytes], Packet]]
SHARED_DECODERS: Decoders = {kind: kind.decode for kind in (Request, Update, Acknowledgment)}


def unpack_header(layout: struct.Struct, version: int, data: bytes) -> tuple[object, ...]:
    """The fields of a header, which begins with the version, the type and the length."""
    if len(data) < layout.size:
        raise MalformedError(f"{len(data)} bytes are too few for an OSPF header")
    fields = layout.unpack_from(data)
    if fields[0] != version:
        raise MalformedError(f"OSPF version {fields[0]} is not {version}")
    if not layout.size <= fields[2] <= len(data):
        raise MalformedError(f"a packet of {len(data)} bytes claims to have {fields[2]}")
    return fields


def decode_body(decoders: Decoders, header: Header, body: bytes) -> Packet:
    kind = _CLASSES.get(header.type)
    if kind is None:
        raise MalformedError(f"there is no packet type {header.type}")
    try:
        return decoders[kind](body)
    except struct.error:
        raise MalformedError(f"a {kind.__name__.lower()} cannot be {header.length} bytes long") from None


def pack_ids(routers: Sequence[RouterId]) -> bytes:
    return struct.pack(f"!{len(routers)}I", *routers)


def unpack_ids(data: bytes) -> tuple[RouterId, ...]:
    return struct.unpack(f"!{len(data) // 4}I", data)


def unpack_lsa_headers(layout: struct.Struct, data: bytes) -> list[LsaHeader]:
    return list(map(LsaHeader._make, layout.iter_unpack(data)))
