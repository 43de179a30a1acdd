"""Messages as bytes (RFC 4271 §4). The body of an UPDATE is read in update.py."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple, Self

from router_agent.core.addresses import Family, RouterId
from router_agent.protocols.bgp.as_path import two_byte
from router_agent.protocols.bgp.errors import Error, SessionError

VERSION = 4
LONGEST = 4096
HEADER = struct.Struct("!16sHB")
IPV4_UNICAST = 1, 1  # an address family and a subsequent address family (RFC 4760)
UNICAST = {Family.IPV4: IPV4_UNICAST, Family.IPV6: (2, 1)}

_MARKER = b"\xff" * 16
_OPEN = struct.Struct("!BHHIB")
_FAMILY = struct.Struct("!HxB")
_CAPABILITIES = 2  # the only optional parameter that there is (RFC 5492)
_EXTENDED_PARAMETERS = b"\xff"  # RFC 9072
_IPV4_VIA_IPV6 = struct.pack("!HHH", *IPV4_UNICAST, 2)  # RFC 8950 §4
_LONGEST_NAME = 64


class Type(IntEnum):
    OPEN = 1
    UPDATE = 2
    NOTIFICATION = 3
    KEEPALIVE = 4
    ROUTE_REFRESH = 5


class Capability(IntEnum):
    MULTIPROTOCOL = 1
    ROUTE_REFRESH = 2
    EXTENDED_NEXT_HOP = 5
    FOUR_BYTE_AS = 65
    HOST_NAME = 73


_TYPES = {kind.value: kind for kind in Type}  # calling an enum is slow
_LENGTHS: dict[int, range] = {
    Type.OPEN: range(29, LONGEST + 1),
    Type.UPDATE: range(23, LONGEST + 1),
    Type.NOTIFICATION: range(21, LONGEST + 1),
    Type.KEEPALIVE: range(19, 20),
    Type.ROUTE_REFRESH: range(23, LONGEST + 1),
}


def frame(kind: Type, body: bytes = b"") -> bytes:
    return HEADER.pack(_MARKER, HEADER.size + len(body), kind) + body


def take_message(buffer: bytearray) -> tuple[Type, bytes] | None:
    """Remove the first message from what TCP has brought, if it is whole. Raises `SessionError` (§6.1)."""
    if len(buffer) < HEADER.size:
        return None
    marker, length, kind = HEADER.unpack_from(buffer)
    if marker != _MARKER:
        raise SessionError(Error.CONNECTION_NOT_SYNCHRONIZED, "a message does not begin with the marker")
    if kind not in _LENGTHS:
        raise SessionError(Error.BAD_MESSAGE_TYPE, f"a message has the unknown type {kind}", bytes([kind]))
    if length not in _LENGTHS[kind]:
        text = f"a message of type {Type(kind).name} has {length} bytes"
        raise SessionError(Error.BAD_MESSAGE_LENGTH, text, length.to_bytes(2))
    if len(buffer) < length:
        return None
    body = bytes(buffer[HEADER.size : length])
    del buffer[:length]
    return _TYPES[kind], body


class Open(NamedTuple):
    as_number: int
    hold_time: int
    router_id: RouterId
    families: tuple[tuple[int, int], ...] = (IPV4_UNICAST,)
    has_four_byte_as: bool = True
    has_route_refresh: bool = True
    name: str | None = None
    has_extended_next_hop: bool = False  # it takes IPv4 routes with IPv6 next hops

    def encode(self) -> bytes:
        capabilities = [multiprotocol(family) for family in self.families]
        if self.has_route_refresh:
            capabilities.append(_field(Capability.ROUTE_REFRESH, b""))
        if self.has_extended_next_hop:
            capabilities.append(_field(Capability.EXTENDED_NEXT_HOP, _IPV4_VIA_IPV6))
        if self.has_four_byte_as:
            capabilities.append(_field(Capability.FOUR_BYTE_AS, self.as_number.to_bytes(4)))
        if self.name:  # and a domain name of length 0
            name = self.name.encode()[:_LONGEST_NAME].decode(errors="ignore").encode()
            capabilities.append(_field(Capability.HOST_NAME, bytes([len(name), *name, 0])))
        options = _field(_CAPABILITIES, b"".join(capabilities)) if capabilities else b""
        fixed = _OPEN.pack(VERSION, two_byte(self.as_number), self.hold_time, self.router_id, len(options))
        return frame(Type.OPEN, fixed + options)

    @classmethod
    def decode(cls, body: bytes) -> Self:
        """Unknown capabilities are ignored. Raises `SessionError`."""
        version, as_number, hold_time, router_id, length = _OPEN.unpack_from(body)
        if version != VERSION:
            text = f"version differs: {VERSION} here, {version} there"
            raise SessionError(Error.UNSUPPORTED_VERSION, text, VERSION.to_bytes(2))
        families, name = [], None
        has_four_byte_as = has_route_refresh = is_extended = False
        for code, value in _capabilities(body[_OPEN.size :], length):
            if code in (Capability.MULTIPROTOCOL, Capability.FOUR_BYTE_AS) and len(value) != 4:
                raise SessionError(Error.OPEN_ERROR, f"capability {code} has {len(value)} bytes, not 4")
            if code == Capability.MULTIPROTOCOL:
                families.append(_FAMILY.unpack(value))
            elif code == Capability.FOUR_BYTE_AS:
                has_four_byte_as, as_number = True, int.from_bytes(value)
            elif code == Capability.ROUTE_REFRESH:
                has_route_refresh = True
            elif code == Capability.EXTENDED_NEXT_HOP:
                is_extended |= any(value[at : at + 6] == _IPV4_VIA_IPV6 for at in range(0, len(value), 6))
            elif code == Capability.HOST_NAME and value:
                name = value[1 : 1 + value[0]].decode(errors="replace")
        spoken = tuple(families) or (IPV4_UNICAST,)
        return cls(
            as_number,
            hold_time,
            router_id,
            spoken,
            has_four_byte_as,
            has_route_refresh,
            name or None,
            is_extended,
        )


class Notification(NamedTuple):
    code: int
    subcode: int
    data: bytes = b""

    def encode(self) -> bytes:
        body = bytes([self.code, self.subcode]) + self.data
        return frame(Type.NOTIFICATION, body[: LONGEST - HEADER.size])

    @classmethod
    def decode(cls, body: bytes) -> Self:
        return cls(body[0], body[1], body[2:])


KEEPALIVE = frame(Type.KEEPALIVE)
REFRESHES = {_FAMILY.pack(*code): family for family, code in UNICAST.items()}  # the bodies of ROUTE-REFRESH


def multiprotocol(family: tuple[int, int]) -> bytes:
    return _field(Capability.MULTIPROTOCOL, _FAMILY.pack(*family))


def _field(code: int, value: bytes) -> bytes:
    return bytes([code, len(value)]) + value


def _capabilities(options: bytes, length: int) -> Iterator[tuple[int, bytes]]:
    width = 1
    if length and options.startswith(_EXTENDED_PARAMETERS):
        options, length, width = options[3:], int.from_bytes(options[1:3]), 2
    if length != len(options):
        raise SessionError(Error.OPEN_ERROR, f"an OPEN has {len(options)} bytes of options, not {length}")
    for kind, value in _fields(options, width):
        if kind != _CAPABILITIES:
            raise SessionError(Error.UNSUPPORTED_OPTIONAL_PARAMETER, f"an OPEN has the unknown option {kind}")
        yield from _fields(value, 1)


def _fields(data: bytes, width: int) -> Iterator[tuple[int, bytes]]:
    """Each has a code, a length of `width` bytes and a value."""
    while data:
        end = 1 + width + int.from_bytes(data[1 : 1 + width])
        if end > len(data):
            raise SessionError(Error.OPEN_ERROR, "an option of an OPEN is cut short")
        yield data[0], data[1 + width : end]
        data = data[end:]
