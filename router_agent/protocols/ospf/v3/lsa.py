"""Link state advertisements as version 3 has them on the wire (§A.4)."""

import struct
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import NamedTuple, Self

from router_agent.core.addresses import NO_ADDRESS, Address, Dotted, Prefix, RouterId
from router_agent.protocols.ospf import lsa
from router_agent.protocols.ospf.lsa import Body, LsaKey, OpaqueBody, Scope, with_checksum
from router_agent.protocols.ospf.packet import pack_ids, unpack_ids
from router_agent.protocols.refusals import MalformedError


class LsaType(IntEnum):
    ROUTER = 0x2001
    NETWORK = 0x2002
    INTER_AREA_PREFIX = 0x2003
    INTER_AREA_ROUTER = 0x2004
    EXTERNAL = 0x4005
    NSSA_EXTERNAL = 0x2007
    LINK = 0x0008
    INTRA_AREA_PREFIX = 0x2009
    LINK_INFORMATION = 0x800C  # RFC 7770 §2.2
    AREA_INFORMATION = 0xA00C
    AS_INFORMATION = 0xC00C


# The options field (§A.2)
OPTION_IPV6 = 0x01
OPTION_ROUTER = 0x10  # it forwards packets
OPTION_SIGNALING = 0x200  # RFC 5613
OPTION_TRAILER = 0x400  # RFC 7166
OWN_OPTIONS = OPTION_IPV6 | OPTION_ROUTER

# The options of a prefix (§A.4.1.1)
NO_UNICAST = 0x01
LOCAL_ADDRESS = 0x02
PROPAGATE = 0x08

_TYPE_2, _HAS_FORWARDING, _HAS_TAG = 0x04, 0x02, 0x01  # the flags of an external-LSA (§A.4.7)
_FLOOD_IF_UNKNOWN = 0x8000
_SCOPES = (Scope.LINK, Scope.AREA, Scope.AS, None)
_KNOWN = frozenset(LsaType)
_LOW_24 = 0xFFFFFF

HEADER = struct.Struct("!H0sHIIiHH")  # the type has grown into the place of version 2's options
_WORD = struct.Struct("!I")
_LINK = struct.Struct("!BxHIII")
_PREFIX = struct.Struct("!BBH")
_ADDRESS = struct.Struct("16s")
_REFERENCE = struct.Struct("!HHII")


def scope_of(lsa_type: int) -> Scope | None:
    """The type itself says how far to flood an LSA, and whether to do so if it is unknown (§A.4.2.1)."""
    if lsa_type == LsaType.NSSA_EXTERNAL:
        return Scope.NSSA
    scope = _SCOPES[lsa_type >> 13 & 3]
    return scope if lsa_type in _KNOWN or lsa_type & _FLOOD_IF_UNKNOWN else scope and Scope.LINK


class PrefixEntry(NamedTuple):
    """§A.4.1"""

    prefix: Prefix
    options: int = 0
    metric: int = 0  # only an intra-area-prefix-LSA has one here

    def encode(self) -> bytes:
        network, length = self.prefix
        return _PREFIX.pack(length, self.options, self.metric) + network.packed[: _size(length)]


def _size(length: int) -> int:
    return (length + 31) // 32 * 4


def _prefixes(data: bytes, offset: int, count: int) -> tuple[tuple[PrefixEntry, ...], int]:
    """The entries, and where they end."""
    entries = []
    for _ in range(count):
        length, options, metric = _PREFIX.unpack_from(data, offset)
        start = offset + _PREFIX.size
        offset = start + _size(length)
        if length > 128 or offset > len(data):
            raise MalformedError(f"an LSA has no room for a prefix of {length} bits")
        network = Address.from_packed(data[start:offset].ljust(16, b"\0"))
        entries.append(PrefixEntry(Prefix.around(network, length), options, metric))
    return tuple(entries), offset


def _joined(entries: Iterable[PrefixEntry]) -> bytes:
    return b"".join(map(PrefixEntry.encode, entries))


def _split_word(data: bytes, offset: int = 0) -> tuple[int, int]:
    """A byte, and the 24 bits after it."""
    (word,) = _WORD.unpack_from(data, offset)
    return word >> 24, word & _LOW_24


class RouterLink(NamedTuple):
    type: int
    metric: int
    interface_id: int
    neighbor_interface_id: int  # on a transit network, the neighbour is the designated router
    neighbor: RouterId


class RouterBody(NamedTuple):
    flags: int
    options: int
    links: tuple[RouterLink, ...]

    def encode(self) -> bytes:
        return _WORD.pack(self.flags << 24 | self.options) + b"".join(
            _LINK.pack(*each) for each in self.links
        )

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return cls(*_split_word(data), tuple(map(RouterLink._make, _LINK.iter_unpack(data[4:]))))


class NetworkBody(NamedTuple):
    options: int
    routers: tuple[RouterId, ...]

    def encode(self) -> bytes:
        return _WORD.pack(self.options) + pack_ids(self.routers)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return cls(_split_word(data)[1], unpack_ids(data[4:]))


class InterAreaPrefixBody(NamedTuple):
    prefix: Prefix
    metric: int
    options: int = 0

    def encode(self) -> bytes:
        return _WORD.pack(self.metric) + PrefixEntry(self.prefix, self.options).encode()

    @classmethod
    def decode(cls, data: bytes) -> Self:
        (entry,), _ = _prefixes(data, 4, 1)
        return cls(entry.prefix, _split_word(data)[1], entry.options)


class InterAreaRouterBody(NamedTuple):
    options: int
    metric: int
    router: RouterId

    def encode(self) -> bytes:
        return struct.pack("!III", *self)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        options, metric, router = struct.unpack_from("!III", data)
        return cls(options & _LOW_24, metric & _LOW_24, router)


class ExternalBody(NamedTuple):
    """Of an external-LSA or an NSSA-LSA."""

    prefix: Prefix
    metric_type: int
    metric: int
    forwarding: Address = NO_ADDRESS
    tag: int = 0
    options: int = 0

    def encode(self) -> bytes:
        flags, rest = _TYPE_2 * (self.metric_type == 2), b""
        if self.forwarding:
            flags, rest = flags | _HAS_FORWARDING, self.forwarding.packed
        if self.tag:
            flags, rest = flags | _HAS_TAG, rest + _WORD.pack(self.tag)
        return _WORD.pack(flags << 24 | self.metric) + PrefixEntry(self.prefix, self.options).encode() + rest

    @classmethod
    def decode(cls, data: bytes) -> Self:
        flags, metric = _split_word(data)
        (entry,), offset = _prefixes(data, 4, 1)
        forwarding = NO_ADDRESS
        if flags & _HAS_FORWARDING:
            (packed,) = _ADDRESS.unpack_from(data, offset)
            forwarding = Address.from_packed(packed) if any(packed) else NO_ADDRESS
            offset += _ADDRESS.size
        (tag,) = _WORD.unpack_from(data, offset) if flags & _HAS_TAG else (0,)
        return cls(entry.prefix, 2 if flags & _TYPE_2 else 1, metric, forwarding, tag, entry.options)


class LinkBody(NamedTuple):
    priority: int
    options: int
    address: Address  # link-local
    prefixes: tuple[PrefixEntry, ...]

    def encode(self) -> bytes:
        start = _WORD.pack(self.priority << 24 | self.options) + self.address.packed
        return start + _WORD.pack(len(self.prefixes)) + _joined(self.prefixes)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        address, count = struct.unpack_from("!4x16sI", data)
        return cls(*_split_word(data), Address.from_packed(address), _prefixes(data, 24, count)[0])


class IntraAreaPrefixBody(NamedTuple):
    """The prefixes of the router or the network that another LSA describes."""

    referenced_type: int
    referenced_id: Dotted
    referenced_router: RouterId
    prefixes: tuple[PrefixEntry, ...]

    def encode(self) -> bytes:
        return _REFERENCE.pack(len(self.prefixes), *self[:-1]) + _joined(self.prefixes)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        count, kind, lsa_id, router = _REFERENCE.unpack_from(data)
        return cls(kind, lsa_id, router, _prefixes(data, _REFERENCE.size, count)[0])


_DECODERS: dict[int, Callable[[bytes], Body]] = {
    LsaType.ROUTER: RouterBody.decode,
    LsaType.NETWORK: NetworkBody.decode,
    LsaType.INTER_AREA_PREFIX: InterAreaPrefixBody.decode,
    LsaType.INTER_AREA_ROUTER: InterAreaRouterBody.decode,
    LsaType.EXTERNAL: ExternalBody.decode,
    LsaType.NSSA_EXTERNAL: ExternalBody.decode,
    LsaType.LINK: LinkBody.decode,
    LsaType.INTRA_AREA_PREFIX: IntraAreaPrefixBody.decode,
}


def decode_body(lsa_type: int, raw: bytes) -> Body:
    if len(raw) % 4:
        raise MalformedError(f"an LSA of {len(raw)} bytes is not whole words")
    try:
        return _DECODERS.get(lsa_type, OpaqueBody)(raw[HEADER.size :])
    except struct.error:
        raise MalformedError(f"an LSA of type {lsa_type:#06x} is cut short") from None


def encode_lsa(key: LsaKey, sequence: int, body: Body, age: int = 0) -> bytes:
    data = body.encode()
    return with_checksum(HEADER.pack(age, b"", *key, sequence, 0, HEADER.size + len(data)) + data)


class Lsa(lsa.Lsa):
    __slots__ = ()
    HEADER = HEADER
    decode_body = staticmethod(decode_body)
