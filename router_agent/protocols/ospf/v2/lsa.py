"""Link state advertisements as version 2 has them on the wire (§A.4)."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, Self, cast
from weakref import WeakValueDictionary

from router_agent.core.addresses import LENGTH_OF_MASK, NO_ADDRESS, Address, Dotted, Prefix, RouterId
from router_agent.protocols.ospf import lsa
from router_agent.protocols.ospf.lsa import Body, LsaKey, OpaqueBody, with_checksum
from router_agent.protocols.refusals import MalformedError


class LsaType(IntEnum):
    ROUTER = 1
    NETWORK = 2
    SUMMARY = 3
    ASBR_SUMMARY = 4
    EXTERNAL = 5
    NSSA_EXTERNAL = 7
    OPAQUE_LINK = 9
    OPAQUE_AREA = 10
    OPAQUE_AS = 11


OPAQUE_TYPES = frozenset({LsaType.OPAQUE_LINK, LsaType.OPAQUE_AREA, LsaType.OPAQUE_AS})

# The options field (§A.2)
OPTION_PROPAGATE = 0x08  # in an NSSA-LSA (RFC 3101 §2.3)
OPTION_OPAQUE = 0x40

ROUTER_INFORMATION_ID = 4 << 24  # opaque type 4, instance 0 (RFC 7770 §2.1)

HEADER = struct.Struct("!HBBIIiHH")
_LINK = struct.Struct("!IIBBH")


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


class NssaBody(NamedTuple):
    external: ExternalBody
    propagate: bool  # travels in the header's options

    def encode(self) -> bytes:
        return self.external.encode()


_UNCACHED = frozenset({LsaType.ROUTER.value, LsaType.NSSA_EXTERNAL.value})
_router_bodies: WeakValueDictionary[bytes, Body] = WeakValueDictionary()


def decode_body(lsa_type: int, raw: bytes) -> Body:
    """Equal bodies are one object: in thousands of external-LSAs, and in all routers of a simulation.

    A router-LSA's is large and changes often, so it is remembered only while an LSA has it.
    """
    data = raw[20:]
    if lsa_type not in _UNCACHED:
        return _decode_cached(lsa_type, data)
    if lsa_type == LsaType.NSSA_EXTERNAL:
        return NssaBody(cast(ExternalBody, _decode_cached(lsa_type, data)), bool(raw[2] & OPTION_PROPAGATE))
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
    if type(body) is NssaBody and body.propagate:
        options |= OPTION_PROPAGATE
    return with_checksum(HEADER.pack(age, options, *key, sequence, 0, HEADER.size + len(data)) + data)


# By first octet, the shortest prefix that lies within "this network", the loopback net or multicast.
_UNROUTABLE = {0: 8, 127: 8, **dict.fromkeys(range(224, 240), 4)}


def prefix_of(address: Dotted, mask: Dotted) -> Prefix | None:
    """The destination that an LSA names, or None if no route may lead there."""
    length, network = LENGTH_OF_MASK.get(mask), address & mask
    if length is None or length >= _UNROUTABLE.get(network >> 24, 33):
        return None
    return tuple.__new__(Prefix, (Address(network), length))  # a third of the constructor's time


class Lsa(lsa.Lsa):
    __slots__ = ()
    HEADER = HEADER
    decode_body = staticmethod(decode_body)
