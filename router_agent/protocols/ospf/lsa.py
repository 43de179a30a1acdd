"""What link state advertisements have in common in both versions. v2/ and v3/ have their bodies."""

import struct
from collections.abc import Hashable, Mapping
from enum import Enum, IntEnum, auto
from typing import ClassVar, NamedTuple, Protocol, Self, TypeAlias

from router_agent.core.addresses import NO_ADDRESS, Address, Dotted, Prefix, RouterId
from router_agent.protocols.ospf.checksum import lsa_checksum
from router_agent.protocols.ospf.constants import MAX_AGE, MAX_AGE_DIFF


class Scope(Enum):
    """How far an LSA is flooded."""

    LINK = auto()
    AREA = auto()
    NSSA = auto()  # an area, if it is a not-so-stubby one
    AS = auto()


class LinkType(IntEnum):
    POINT_TO_POINT = 1
    TRANSIT = 2
    STUB = 3
    VIRTUAL = 4


# The options field (§A.2, RFC 3101 §2.1)
OPTION_EXTERNAL = 0x02
OPTION_NSSA = 0x08

# The flags of a router-LSA (§A.4.2, RFC 3101 §3.1)
FLAG_BORDER = 0x01
FLAG_BOUNDARY = 0x02
FLAG_VIRTUAL = 0x04
FLAG_TRANSLATOR = 0x10

_CAPABILITIES_TLV = 1
_STUB_ROUTER_CAPABLE = 0x20000000
_HOSTNAME_TLV = 7  # RFC 5642 §3.1

HEADER_SIZE = 20

LinkStateId: TypeAlias = Dotted
"""A router id, an address or a number, by the type of the LSA (§12.1.4)."""

LsaKey: TypeAlias = tuple[int, LinkStateId, RouterId]
"""What tells one LSA from another: type, link state id and advertising router (§12.1)."""


class LsaHeader(NamedTuple):
    age: int
    options: int | bytes  # version 3 has none, and leaves this empty
    type: int
    id: LinkStateId
    advertiser: RouterId
    sequence: int
    checksum: int
    length: int

    @property
    def key(self) -> LsaKey:
        return self[2:5]


class Body(Protocol):
    def encode(self) -> bytes: ...


class Summary(NamedTuple):
    """What a border router offers from another area: a prefix, or an AS boundary router."""

    destination: Prefix | RouterId | None  # None: no route may lead there
    metric: int


class Terms(Hashable, Protocol):
    """On what terms an external prefix is offered. They are a tuple, and say nothing of the prefix."""

    @property
    def metric_type(self) -> int:
        """1: the metric is added to the distance. 2: it outweighs any distance."""

    @property
    def metric(self) -> int: ...

    @property
    def forwarding(self) -> Address: ...

    @property
    def tag(self) -> int: ...


class ExternalTerms(NamedTuple):
    metric_type: int
    metric: int
    forwarding: Address = NO_ADDRESS
    tag: int = 0


External: TypeAlias = tuple[Prefix, Terms]


class OpaqueBody(NamedTuple):
    data: bytes

    def encode(self) -> bytes:
        return self.data

    @classmethod
    def router_information(cls, hostname: str, further: Mapping[int, bytes] | None = None) -> Self:
        """`further` are the values of other TLVs, by type."""
        values = {_CAPABILITIES_TLV: _STUB_ROUTER_CAPABLE.to_bytes(4), _HOSTNAME_TLV: hostname.encode()[:255]}
        tlvs = ((kind, value) for kind, value in {**values, **(further or {})}.items() if value)
        return cls(b"".join(struct.pack("!HH", k, len(v)) + v + bytes(-len(v) % 4) for k, v in tlvs))

    def value_of(self, wanted: int) -> bytes | None:
        """Of the first TLV of a type."""
        offset = 0
        while offset + 4 <= len(self.data):
            kind, length = struct.unpack_from("!HH", self.data, offset)
            offset += 4
            if kind == wanted:
                return self.data[offset : offset + length]
            offset += length + -length % 4
        return None

    def hostname(self) -> str | None:
        """The name in a Router Information LSA, made safe to print."""
        text = (self.value_of(_HOSTNAME_TLV) or b"")[:255].rstrip(b"\0").decode(errors="replace")
        return "".join(letter if letter.isprintable() else "?" for letter in text) or None


def with_checksum(blank: bytes) -> bytes:
    return blank[:16] + lsa_checksum(blank).to_bytes(2) + blank[18:]


class Lsa:
    """One instance of an LSA. Its age is worked out when asked for, so nothing has to count seconds."""

    HEADER: ClassVar[struct.Struct]  # has the fields of `LsaHeader`. Each version's subclass sets it.

    @staticmethod
    def decode_body(lsa_type: int, raw: bytes) -> Body:
        """Raises MalformedError."""
        raise NotImplementedError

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
        age, _, lsa_type, lsa_id, advertiser, sequence, checksum, _ = self.HEADER.unpack_from(raw)
        self.key: LsaKey = (lsa_type, lsa_id, advertiser)
        self.sequence: int = sequence
        self.checksum: int = checksum
        self.body = type(self).decode_body(lsa_type, raw)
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
        return LsaHeader(self.age(now), *self.HEADER.unpack_from(self.raw)[1:])

    def at_age(self, age: int) -> bytes:
        return (age if age < MAX_AGE else MAX_AGE).to_bytes(2) + self.raw[2:]

    def aged_out(self, now: float) -> Self:
        """The instance that removes this LSA from every router (§14.1)."""
        return type(self)(self.at_age(MAX_AGE), now, own=True)

    def compare(self, sequence: int, checksum: int, age: int, now: float) -> int:
        """Above 0 if this instance is newer than the one described, below if older, else 0 (§13.1)."""
        if difference := self.sequence - sequence or self.checksum - checksum:
            return difference
        own_age = self.age(now)
        if own_age == MAX_AGE or age >= MAX_AGE:
            return own_age - min(age, MAX_AGE)
        return age - own_age if abs(age - own_age) > MAX_AGE_DIFF else 0
