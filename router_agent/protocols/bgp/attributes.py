"""Path attributes (RFC 4271 §5), and each one's bytes."""

import struct
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from router_agent.core.addresses import NO_ADDRESS, Address, RouterId
from router_agent.core.policy_values import Community
from router_agent.protocols.bgp import as_path
from router_agent.protocols.bgp.as_path import AsPath

OPTIONAL, TRANSITIVE, PARTIAL, EXTENDED_LENGTH = 0x80, 0x40, 0x20, 0x10  # an attribute's flags
DEFAULT_LOCAL_PREF = 100


class Code(IntEnum):
    ORIGIN = 1
    AS_PATH = 2
    NEXT_HOP = 3
    MED = 4
    LOCAL_PREF = 5
    ATOMIC_AGGREGATE = 6
    AGGREGATOR = 7
    COMMUNITIES = 8  # RFC 1997
    ORIGINATOR_ID = 9  # RFC 4456
    CLUSTER_LIST = 10
    MP_REACH_NLRI = 14  # RFC 4760
    MP_UNREACH_NLRI = 15
    EXTENDED_COMMUNITIES = 16  # RFC 4360
    AS4_PATH = 17  # RFC 6793
    AS4_AGGREGATOR = 18
    LARGE_COMMUNITIES = 32  # RFC 8092


class Origin(IntEnum):
    IGP = 0
    EGP = 1
    INCOMPLETE = 2


_ORIGINS = tuple(Origin)


class Aggregator(NamedTuple):
    as_number: int
    router_id: RouterId


class Attributes(NamedTuple):
    """All the prefixes of an UPDATE share one of these."""

    origin: Origin = Origin.IGP
    as_path: AsPath = ()
    next_hop: Address = NO_ADDRESS
    med: int | None = None
    local_pref: int | None = None
    communities: frozenset[Community] = frozenset()  # standard and large
    originator_id: RouterId | None = None
    cluster_list: tuple[RouterId, ...] = ()
    is_atomic_aggregate: bool = False
    aggregator: Aggregator | None = None
    extended_communities: tuple[bytes, ...] = ()
    unknown: tuple[tuple[int, bytes], ...] = ()  # optional and transitive, so they are passed on
    partial: frozenset[int] = frozenset()  # the codes of those that some router on the way did not know


def _sized(value: bytes, size: int) -> bytes:
    if len(value) != size:
        raise ValueError(f"has {len(value)} bytes, not {size}")
    return value


def _number(value: bytes, _: int) -> int:
    return int.from_bytes(_sized(value, 4))


def _origin(value: bytes, _: int) -> Origin:
    if _sized(value, 1)[0] >= len(_ORIGINS):
        raise ValueError(f"has the undefined value {value[0]}")
    return _ORIGINS[value[0]]


@lru_cache(maxsize=1024)  # a whole table has few
def _next_hop(value: bytes, _: int) -> Address:
    return host_address(_sized(value, 4))


def host_address(packed: bytes) -> Address:
    if not (address := Address.from_packed(packed)).is_host:
        raise ValueError(f"is {address}, which no host can have")
    return address


def _aggregator(value: bytes, width: int) -> Aggregator:
    if not (number := int.from_bytes(_sized(value, width + 4)[:width])):
        raise ValueError("holds AS 0")
    return Aggregator(number, RouterId(int.from_bytes(value[width:])))


def _items(value: bytes, layout: str) -> list[tuple[Any, ...]]:
    if not value or len(value) % struct.calcsize(layout):
        raise ValueError(f"has {len(value)} bytes, not one or more times {struct.calcsize(layout)}")
    return list(struct.iter_unpack(layout, value))


class Kind(NamedTuple):
    flags: int
    read: Callable[[bytes, int], Any]  # from the value and the size of an AS number. Raises ValueError.
    is_dispensable: bool = False  # if it is malformed, the route does without it (RFC 7606 §2)
    is_internal: bool = False  # from another AS it is ignored


_BOTH = OPTIONAL | TRANSITIVE
KINDS: dict[int, Kind] = {
    Code.ORIGIN: Kind(TRANSITIVE, _origin),
    Code.AS_PATH: Kind(TRANSITIVE, as_path.decode),
    Code.NEXT_HOP: Kind(TRANSITIVE, _next_hop),
    Code.MED: Kind(OPTIONAL, _number),
    Code.LOCAL_PREF: Kind(TRANSITIVE, _number, is_internal=True),
    Code.ATOMIC_AGGREGATE: Kind(TRANSITIVE, lambda value, _: _sized(value, 0), is_dispensable=True),
    Code.AGGREGATOR: Kind(_BOTH, _aggregator, is_dispensable=True),
    Code.COMMUNITIES: Kind(_BOTH, lambda value, _: _items(value, "!HH")),
    Code.ORIGINATOR_ID: Kind(OPTIONAL, _number, is_internal=True),
    Code.CLUSTER_LIST: Kind(OPTIONAL, lambda value, _: _items(value, "!I"), is_internal=True),
    Code.MP_REACH_NLRI: Kind(OPTIONAL, lambda value, _: value),
    Code.MP_UNREACH_NLRI: Kind(OPTIONAL, lambda value, _: value),
    Code.EXTENDED_COMMUNITIES: Kind(_BOTH, lambda value, _: _items(value, "8s")),
    Code.AS4_PATH: Kind(_BOTH, as_path.decode_as4, is_dispensable=True),
    Code.AS4_AGGREGATOR: Kind(_BOTH, lambda value, _: _aggregator(value, 4), is_dispensable=True),
    Code.LARGE_COMMUNITIES: Kind(_BOTH, lambda value, _: _items(value, "!III")),
}


_USUAL: dict[int, Any] = {  # all that most routes have, each with what stands for it if it is absent
    Code.ORIGIN: None,
    Code.AS_PATH: None,
    Code.NEXT_HOP: NO_ADDRESS,
    Code.MED: None,
    Code.LOCAL_PREF: None,
    Code.COMMUNITIES: (),
    Code.LARGE_COMMUNITIES: (),
}


def assemble(values: dict[int, Any], partial: set[int], width: int) -> Attributes:
    """From what `KINDS` read, and the bytes of the unknown attributes."""
    origin, path, hop, med, local_pref, communities, large, *others = (_USUAL | values).values()
    joined = frozenset((*communities, *large)) or _NOTHING
    usual = Attributes(origin, path, hop, med, local_pref, joined)
    if not others and not partial:
        return usual
    aggregator = values.get(Code.AGGREGATOR)
    is_outdated = aggregator and aggregator.as_number != as_path.AS_TRANS and Code.AS4_AGGREGATOR in values
    if width == 2 and not is_outdated:  # RFC 6793 §4.2.3
        path = as_path.merged(path, values.get(Code.AS4_PATH, ()))
        aggregator = aggregator and values.get(Code.AS4_AGGREGATOR, aggregator)
    return usual._replace(
        as_path=path,
        originator_id=values.get(Code.ORIGINATOR_ID),
        cluster_list=tuple(each for (each,) in values.get(Code.CLUSTER_LIST, ())),
        is_atomic_aggregate=Code.ATOMIC_AGGREGATE in values,
        aggregator=aggregator,
        extended_communities=tuple(each for (each,) in values.get(Code.EXTENDED_COMMUNITIES, ())),
        unknown=tuple(sorted(item for item in values.items() if item[0] not in KINDS)),
        partial=frozenset(partial) or _NOTHING,
    )


_NOTHING = frozenset[Any]()  # shared, since every empty set takes 216 bytes


def encode(attributes: Attributes, width: int) -> bytes:
    """`width` is the size of an AS number on this session.

    An IPv6 next hop comes first, in an MP_REACH_NLRI that holds nothing else, for update.py to fill in.
    """
    path, communities = attributes.as_path, sorted(attributes.communities)
    values = {
        Code.ORIGIN: bytes([attributes.origin]),
        Code.AS_PATH: as_path.encode(path, width),
        Code.NEXT_HOP: attributes.next_hop.packed,
        **dict(attributes.unknown),
    }
    numbers = {
        Code.MED: attributes.med,
        Code.LOCAL_PREF: attributes.local_pref,
        Code.ORIGINATOR_ID: attributes.originator_id,
    }
    values |= {code: number.to_bytes(4) for code, number in numbers.items() if number is not None}
    lists = {
        Code.COMMUNITIES: [struct.pack("!HH", *each) for each in communities if len(each) == 2],
        Code.LARGE_COMMUNITIES: [struct.pack("!III", *each) for each in communities if len(each) == 3],
        Code.EXTENDED_COMMUNITIES: list(attributes.extended_communities),
        Code.CLUSTER_LIST: [each.to_bytes(4) for each in attributes.cluster_list],
    }
    values |= {code: b"".join(items) for code, items in lists.items() if items}
    if attributes.is_atomic_aggregate:
        values[Code.ATOMIC_AGGREGATE] = b""
    if attributes.aggregator:
        number, router_id = attributes.aggregator
        fitted = number if width == 4 else as_path.two_byte(number)
        values[Code.AGGREGATOR] = fitted.to_bytes(width) + router_id.to_bytes(4)
        if fitted != number:
            values[Code.AS4_AGGREGATOR] = struct.pack("!II", number, router_id)
    if width == 2 and any(as_path.two_byte(number) != number for number in as_path.numbers(path)):
        values[Code.AS4_PATH] = as_path.encode(path, 4)
    first = b""
    if len(next_hop := values[Code.NEXT_HOP]) > 4:
        del values[
            Code.NEXT_HOP
        ]  # a link-local one stands in both places, the global one's too (RFC 2545 §3)
        first = attribute(Code.MP_REACH_NLRI, next_hop * (1 + attributes.next_hop.is_link_local))
    return first + b"".join(
        attribute(code, values[code], code in attributes.partial) for code in sorted(values)
    )


def attribute(code: int, value: bytes, is_partial: bool = False) -> bytes:
    flags = (KINDS[code].flags if code in KINDS else _BOTH) | PARTIAL * is_partial
    if len(value) > 255:
        return struct.pack("!BBH", flags | EXTENDED_LENGTH, code, len(value)) + value
    return bytes([flags, code, len(value)]) + value
