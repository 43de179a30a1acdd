"""UPDATE messages (RFC 4271 §4.3).

RFC 7606 has three answers to a malformed one. An attribute that decides nothing is discarded. Any other bad
attribute makes the message withdraw its prefixes. The session ends only if those cannot be found.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.protocols.bgp.attributes import (
    EXTENDED_LENGTH,
    KINDS,
    OPTIONAL,
    PARTIAL,
    TRANSITIVE,
    Attributes,
    Code,
    assemble,
    attribute,
    host_address,
)
from router_agent.protocols.bgp.errors import Error, SessionError
from router_agent.protocols.bgp.messages import HEADER, LONGEST, UNICAST, Type, frame

_ROOM = LONGEST - HEADER.size - 4  # for attributes and prefixes
END_OF_RIB = frame(Type.UPDATE, bytes(4))  # of IPv4 (RFC 4724 §2)
ENDS_OF_RIB = {  # their bodies. An attribute's length may take one byte or two.
    bytes(4): Family.IPV4,
    bytes.fromhex("0000 0006 800f03 000201"): Family.IPV6,
    bytes.fromhex("0000 0007 900f0003 000201"): Family.IPV6,
}

_REACH_OVERHEAD = 6  # what `announcements` adds to an MP_REACH_NLRI, beside the prefixes
_CODES = {family: struct.pack("!HB", *code) for family, code in UNICAST.items()}
_FAMILIES = {code: family for family, code in _CODES.items()}
_NEXT_HOP_SIZES = {Family.IPV4: (4, 16, 32), Family.IPV6: (16, 32)}
_MULTIPROTOCOL = Code.MP_REACH_NLRI, Code.MP_UNREACH_NLRI
_MANDATORY = Code.ORIGIN, Code.AS_PATH, Code.NEXT_HOP  # MP_REACH_NLRI brings its own next hop


class Update(NamedTuple):
    withdrawn: Sequence[Prefix] = ()
    announced: Sequence[tuple[Attributes, Sequence[Prefix]]] = ()
    problems: Sequence[str] = ()  # what was malformed, and what was done about it


class _AttributeList(NamedTuple):
    attributes: Attributes | None  # None: treat as withdrawn
    errors: tuple[str, ...]
    discarded: tuple[str, ...]
    reach: bytes  # the values of the multiprotocol attributes
    unreach: bytes


def decode(body: bytes, width: int, is_internal: bool, families: Sequence[Family] = (Family.IPV4,)) -> Update:
    """`width` is the size of an AS number on the session, which carries `families`. Raises `SessionError`."""
    withdrawn_end = 2 + int.from_bytes(body[:2])
    attributes_end = withdrawn_end + 2 + int.from_bytes(body[withdrawn_end : withdrawn_end + 2])
    if attributes_end > len(body):
        raise SessionError(Error.MALFORMED_ATTRIBUTE_LIST, "the parts of an UPDATE are longer than it is")
    withdrawn, prefixes = _prefixes(body[2:withdrawn_end]), _prefixes(body[attributes_end:])
    listed = _attribute_list(body[withdrawn_end + 2 : attributes_end], width, is_internal, bool(prefixes))
    is_plain = prefixes and Family.IPV4 in families and not any(listed[1:])  # by far the most usual
    if is_plain and listed.attributes:
        return Update(withdrawn, [(listed.attributes, prefixes)], [])
    attributes, errors = listed.attributes, list(listed.errors)
    if errors and not prefixes and not listed.reach:  # §5.2: there may be prefixes that we did not find
        raise SessionError(Error.MALFORMED_ATTRIBUTE_LIST, f"in an UPDATE with no prefix, {errors[0]}")
    if Family.IPV4 not in families:
        withdrawn, prefixes = [], []
    announced = [(attributes, prefixes)] if attributes and prefixes else []
    if (family := _FAMILIES.get(listed.unreach[:3])) and family in families:
        withdrawn += _prefixes_of(family, listed.unreach[3:])
    if (family := _FAMILIES.get(listed.reach[:3])) and family in families:
        size = int.from_bytes(listed.reach[3:4])
        if size not in _NEXT_HOP_SIZES[family] or len(listed.reach) < 5 + size:
            raise SessionError(Error.OPTIONAL_ATTRIBUTE_ERROR, f"MP_REACH_NLRI has no next hop for {family}")
        further = _prefixes_of(family, listed.reach[5 + size :])
        prefixes = prefixes + further
        try:
            packed = listed.reach[4 : 4 + size]  # a global address, or zeros, and then maybe a link-local one
            next_hop = host_address(packed[:16] if any(packed[:16]) else packed[-16:])
            announced += [(attributes._replace(next_hop=next_hop), further)] if attributes else []
        except ValueError as error:
            errors.append(f"the next hop of MP_REACH_NLRI {error}")
    if errors:
        return Update(withdrawn + prefixes, (), [f"{errors[0]}, so its prefixes count as withdrawn"])
    return Update(withdrawn, announced, [f"{each}, so it is discarded" for each in listed.discarded])


@lru_cache(maxsize=1024)  # so that routes with equal attributes share them
def _attribute_list(data: bytes, width: int, is_internal: bool, has_prefixes: bool) -> _AttributeList:
    values: dict[int, Any] = {}
    seen: set[int] = set()
    partial: set[int] = set()
    errors: list[str] = []
    discarded: list[str] = []
    for flags, code, value, whole in _split(data, errors):
        kind = KINDS.get(code)
        if code in _MULTIPROTOCOL and (code in seen or len(value) < 3):
            raise SessionError(Error.MALFORMED_ATTRIBUTE_LIST, f"{Code(code).name} is repeated or cut short")
        if code in seen:
            discarded.append(f"attribute {code} is repeated")
        elif kind is None and not flags & OPTIONAL:
            text = f"attribute {code} is marked well-known, and is unknown"
            raise SessionError(Error.UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE, text, whole)
        elif kind is None:
            if flags & TRANSITIVE:
                values[code] = value
                partial.add(code)
        elif (is_internal or not kind.is_internal) and (has_prefixes or code != Code.NEXT_HOP):
            try:
                values[code] = kind.read(value, width)
                if flags & (OPTIONAL | TRANSITIVE) != kind.flags:
                    raise ValueError(f"has the wrong flags, {flags:#04x}")
            except ValueError as error:
                (discarded if kind.is_dispensable else errors).append(f"{Code(code).name} {error}")
                if kind.is_dispensable:
                    values.pop(code, None)
            if flags & PARTIAL and kind.flags == OPTIONAL | TRANSITIVE:
                partial.add(code)
        seen.add(code)
    reach, unreach = map(values.get, _MULTIPROTOCOL, (b"", b""))
    attributes = None
    if has_prefixes or reach:
        if not seen.issuperset(needed := _MANDATORY if has_prefixes else _MANDATORY[:2]):
            errors += [f"{code.name} is missing" for code in needed if code not in seen]
        attributes = None if errors else assemble(values, partial, width)
    return _AttributeList(attributes, tuple(errors), tuple(discarded), reach, unreach)


def _split(data: bytes, errors: list[str]) -> Iterator[tuple[int, int, bytes, bytes]]:
    """Each attribute's flags, code and value, and the whole of it."""
    at = 0
    while at < len(data):
        start = at + (4 if data[at] & EXTENDED_LENGTH else 3)
        end = start + int.from_bytes(data[at + 2 : start])
        if end > len(data):
            errors.append("the last attribute is cut short")
            return
        yield data[at], data[at + 1], data[start:end], data[at:end]
        at = end


def _prefixes(data: bytes) -> list[Prefix]:
    """Each is a length in bits, and as many bytes as those need. The spare bits mean nothing."""
    prefixes, at, size = [], 0, len(data)
    while at < size:
        length = data[at]
        end = at + 1 + (length + 7 >> 3)
        if length > 32 or end > size:
            raise SessionError(Error.INVALID_NETWORK_FIELD, "a prefix is longer than 32 bits, or cut short")
        network = int.from_bytes(data[at + 1 : end]) >> (-length & 7) << 32 - length
        prefixes.append(tuple.__new__(Prefix, (Address(network), length)))  # the constructor is slower
        at = end
    return prefixes


def _prefixes_of(family: Family, data: bytes) -> list[Prefix]:
    if family is Family.IPV4:
        return _prefixes(data)
    prefixes, at = [], 0
    while at < len(data):
        length = data[at]
        end = at + 1 + (length + 7 >> 3)
        if length > 128 or end > len(data):
            raise SessionError(Error.INVALID_NETWORK_FIELD, "a prefix is longer than 128 bits, or cut short")
        prefixes.append(Prefix.around(Address.from_packed(data[at + 1 : end].ljust(16, b"\0")), length))
        at = end
    return prefixes


def fits(attributes: bytes) -> bool:
    """Whether a message has room for one prefix beside them."""
    return len(attributes) <= _ROOM - (_REACH_OVERHEAD + 17 if attributes[1] == Code.MP_REACH_NLRI else 5)


def announcements(attributes: bytes, prefixes: Iterable[Prefix]) -> Iterator[bytes]:
    """As few messages as hold the prefixes."""
    if attributes[1] != Code.MP_REACH_NLRI:
        head = struct.pack("!HH", 0, len(attributes)) + attributes
        yield from (frame(Type.UPDATE, head + part) for part in _packed(prefixes, _ROOM - len(attributes)))
        return
    end = 3 + attributes[2]
    next_hop, others = attributes[2:end], attributes[end:]  # the first begins with its length
    for family, some in _by_family(prefixes):
        for part in _packed(some, _ROOM - len(attributes) - _REACH_OVERHEAD):
            yield _only_attributes(
                attribute(Code.MP_REACH_NLRI, _CODES[family] + next_hop + b"\0" + part) + others
            )


def withdrawals(prefixes: Iterable[Prefix]) -> Iterator[bytes]:
    for family, some in _by_family(prefixes):
        room = _ROOM if family is Family.IPV4 else _ROOM - 7
        yield from (withdrawal(family, part) for part in _packed(some, room))


def withdrawal(family: Family, packed: bytes = b"") -> bytes:
    """With no prefix, it is the family's End-of-RIB."""
    if family is Family.IPV4:
        return frame(Type.UPDATE, len(packed).to_bytes(2) + packed + bytes(2))
    return _only_attributes(attribute(Code.MP_UNREACH_NLRI, _CODES[family] + packed))


def _only_attributes(attributes: bytes) -> bytes:
    return frame(Type.UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


def _by_family(prefixes: Iterable[Prefix]) -> list[tuple[Family, list[Prefix]]]:
    every = list(prefixes)
    if not every or max(every).family is Family.IPV4:  # that is far quicker than asking each
        return [(Family.IPV4, every)]
    return [(family, [each for each in every if each.family is family]) for family in Family]


def _packed(prefixes: Iterable[Prefix], room: int) -> Iterator[bytes]:
    part = bytearray()
    for network, length in prefixes:
        whole = bytes([length]) + network.packed if network >> 32 else (length << 32 | network).to_bytes(5)
        item = whole[: 1 + (length + 7 >> 3)]
        if len(part) + len(item) > room:
            yield bytes(part)
            part.clear()
        part += item
    if part:
        yield bytes(part)
