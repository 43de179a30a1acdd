"""Link state advertisements as they are on the wire (§A.4)."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, Self, TypeAlias
from weakref import WeakValueDictionary

from router_agent.core.addresses import LENGTH_OF_MASK, NO_ADDRESS, Address, Dotted, Prefix, RouterId
from router_agent.protocols.ospf.checksum import lsa_checksum
from router_agent.protocols.ospf.constants import MAX_AGE, MAX_AGE_DIFF
from router_agent.protocols.refusals import MalformedError


class LsaType(IntEnum):
    ROUTER = 1
    NETWORK = 2
    SUMMARY = 3
    ASBR_SUMMARY = 4
    EXTERNAL = 5
    NSSA_EXTERNAL = 7  # decoded, but never stored
    OPAQUE_LINK = 9
    OPAQUE_AREA = 10
    OPAQUE_AS = 11


class LinkType(IntEnum):
    POINT_TO_POINT = 1
    TRANSIT = 2
    STUB = 3
    VIRTUAL = 4


OPAQUE_TYPES = frozenset({LsaType.OPAQUE_LINK, LsaType.OPAQUE_AREA, LsaType.OPAQUE_AS})

# The options field (§A.2)
OPTION_EXTERNAL = 0x02
OPTION_OPAQUE = 0x40

# The flags of a router-LSA (§A.4.2)
FLAG_BORDER = 0x01
FLAG_BOUNDARY = 0x02

ROUTER_INFORMATION_ID = 4 << 24  # opaque type 4, instance 0 (RFC 7770 §2.1)
_CAPABILITIES_TLV = 1
_STUB_ROUTER_CAPABLE = 0x20000000
_HOSTNAME_TLV = 7  # RFC 5642 §3.1

HEADER = struct.Struct("!HBBIIiHH")
_LINK = struct.Struct("!IIBBH")

LinkStateId: TypeAlias = Dotted
"""A router id, an address or a number, by the type of the LSA (§12.1.4)."""

LsaKey: TypeAlias = tuple[int, LinkStateId, RouterId]
"""What tells one LSA from another: type, link state id and advertising router (§12.1)."""


class LsaHeader(NamedTuple):
    age: int
    options: int
    type: int
    id: LinkStateId
    advertiser: RouterId
    sequence: int
    checksum: int
    length: int

    @property
    def key(self) -> LsaKey:
        return self[2:5]


class RouterLink(NamedTuple):
    type: int
    id: Dotted
    data: Dotted
    metric: int


@dataclass(frozen=True)  # a tuple could not be referred to weakly
class RouterBody:
    flags: int
    links: tuple[RouterLink, ...]

    def encode(self) -> bytes:
        links = (_LINK.pack(link.id, link.data, link.type, 0, link.metric) for link in self.links)
        return struct.pack("!BxH", self.flags, len(self.links)) + b"".join(links)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        flags, count = struct.unpack_from("!BxH", data)
        links, offset = [], 4
        for _ in range(count):
            link_id, link_data, link_type, tos_metrics, metric = _LINK.unpack_from(data, offset)
            links.append(RouterLink(link_type, link_id, link_data, metric))
            offset += _LINK.size + 4 * tos_metrics
        if offset > len(data):
            raise MalformedError("a router-LSA ends within a link")
        return cls(flags, tuple(links))


class NetworkBody(NamedTuple):
    mask: Dotted
    routers: tuple[RouterId, ...]

    def encode(self) -> bytes:
        return struct.pack(f"!I{len(self.routers)}I", self.mask, *self.routers)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        mask, *routers = struct.unpack(f"!{max(1, len(data) // 4)}I", data)
        return cls(mask, tuple(routers))


class SummaryBody(NamedTuple):
    mask: Dotted
    metric: int

    def encode(self) -> bytes:
        return struct.pack("!II", self.mask, self.metric)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        mask, metric = struct.unpack_from("!II", data)
        return cls(mask, metric & 0xFFFFFF)


class ExternalBody(NamedTuple):
    mask: Dotted
    metric_type: int  # 1: added to the distance; 2: outweighs any distance
    metric: int
    forwarding: Address = NO_ADDRESS
    tag: int = 0

    def encode(self) -> bytes:
        word = (self.metric_type == 2) << 31 | self.metric
        return struct.pack("!IIII", self.mask, word, self.forwarding, self.tag)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        mask, word, forwarding, tag = struct.unpack_from("!IIII", data)
        return cls(mask, 1 + (word >> 31), word & 0xFFFFFF, Address(forwarding), tag)


class OpaqueBody(NamedTuple):
    data: bytes

    def encode(self) -> bytes:
        return self.data

    @classmethod
    def router_information(cls, hostname: str) -> Self:
        name = hostname.encode()[:255]
        capabilities = struct.pack("!HHI", _CAPABILITIES_TLV, 4, _STUB_ROUTER_CAPABLE)
        return cls(capabilities + struct.pack("!HH", _HOSTNAME_TLV, len(name)) + name + bytes(-len(name) % 4))

    def hostname(self) -> str | None:
        """The name in a Router Information LSA, made safe to print."""
        offset = 0
        while offset + 4 <= len(self.data):
            kind, length = struct.unpack_from("!HH", self.data, offset)
            offset += 4
            if kind == _HOSTNAME_TLV:
                text = self.data[offset : offset + min(length, 255)].rstrip(b"\0").decode(errors="replace")
                return "".join(letter if letter.isprintable() else "?" for letter in text) or None
            offset += length + -length % 4
        return None


Body: TypeAlias = RouterBody | NetworkBody | SummaryBody | ExternalBody | OpaqueBody


_router_bodies: WeakValueDictionary[bytes, Body] = WeakValueDictionary()


def decode_body(lsa_type: int, data: bytes) -> Body:
    """Equal bodies are one object: in thousands of external-LSAs, and in all routers of a simulation.

    A router-LSA's is large and changes often, so it is remembered only while an LSA has it.
    """
    if lsa_type != LsaType.ROUTER:
        return _decode_cached(lsa_type, data)
    return _router_bodies.get(data) or _router_bodies.setdefault(data, _decode(lsa_type, data))


def _decode(lsa_type: int, data: bytes) -> Body:
    if len(data) % 4:
        raise MalformedError(f"an LSA's body of {len(data)} bytes is not whole words")
    try:
        match lsa_type:
            case LsaType.ROUTER:
                return RouterBody.decode(data)
            case LsaType.NETWORK:
                return NetworkBody.decode(data)
            case LsaType.SUMMARY | LsaType.ASBR_SUMMARY:
                return SummaryBody.decode(data)
            case LsaType.EXTERNAL | LsaType.NSSA_EXTERNAL:
                return ExternalBody.decode(data)
    except struct.error:
        raise MalformedError(f"an LSA of type {lsa_type} is cut short") from None
    return OpaqueBody(data)


_decode_cached = lru_cache(maxsize=4096)(_decode)


def encode_lsa(key: LsaKey, sequence: int, options: int, body: Body, age: int = 0) -> bytes:
    data = body.encode()
    blank = HEADER.pack(age, options, *key, sequence, 0, HEADER.size + len(data)) + data
    return blank[:16] + lsa_checksum(blank).to_bytes(2) + blank[18:]


# By first octet, the shortest prefix that lies within "this network", the loopback net or multicast.
_UNROUTABLE = {0: 8, 127: 8, **dict.fromkeys(range(224, 240), 4)}


def prefix_of(address: Dotted, mask: Dotted) -> Prefix | None:
    """The destination that an LSA names, or None if no route may lead there."""
    length, network = LENGTH_OF_MASK.get(mask), address & mask
    if length is None or length >= _UNROUTABLE.get(network >> 24, 33):
        return None
    return tuple.__new__(Prefix, (Address(network), length))  # a third of the constructor's time


class Lsa:
    """One instance of an LSA. Its age is worked out when asked for, so nothing has to count seconds."""

    __slots__ = (
        "arrived",
        "body",
        "born",
        "checksum",
        "flushed",
        "is_early",
        "key",
        "own",
        "raw",
        "replaced",
        "sent",
        "sequence",
    )

    def __init__(self, raw: bytes, now: float, *, own: bool = False) -> None:
        age, _, lsa_type, lsa_id, advertiser, sequence, checksum, _ = HEADER.unpack_from(raw)
        self.key: LsaKey = (lsa_type, lsa_id, advertiser)
        self.sequence: int = sequence
        self.checksum: int = checksum
        self.body = decode_body(lsa_type, raw[20:])
        self.raw = raw
        self.born: float = now - age
        self.flushed: bool = age >= MAX_AGE
        self.own = own  # made by this run of this router
        self.arrived = now
        self.sent = now  # when it last went to a neighbour
        self.is_early = False  # within MinLSArrival of the last instance, so a peer may ignore it
        self.replaced = False

    def age(self, now: float) -> int:
        age = int(now - self.born)
        return MAX_AGE if self.flushed or age > MAX_AGE else age

    def header(self, now: float) -> LsaHeader:
        return LsaHeader(self.age(now), *HEADER.unpack_from(self.raw)[1:])

    def at_age(self, age: int) -> bytes:
        return (age if age < MAX_AGE else MAX_AGE).to_bytes(2) + self.raw[2:]

    def aged_out(self, now: float) -> "Lsa":
        """The instance that removes this LSA from every router (§14.1)."""
        return Lsa(self.at_age(MAX_AGE), now, own=True)

    def compare(self, sequence: int, checksum: int, age: int, now: float) -> int:
        """Above 0 if this instance is newer than the one described, below if older, else 0 (§13.1)."""
        if difference := self.sequence - sequence or self.checksum - checksum:
            return difference
        own_age = self.age(now)
        if own_age == MAX_AGE or age >= MAX_AGE:
            return own_age - min(age, MAX_AGE)
        return age - own_age if abs(age - own_age) > MAX_AGE_DIFF else 0
