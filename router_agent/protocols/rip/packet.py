"""RIP's wire format (RFC 2453 §3.6, §4). Nothing here judges what a packet says."""

import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from router_agent.core.addresses import Address, Dotted, Prefix, mask_of
from router_agent.protocols.refusals import DisagreementError, MalformedError

GROUP = Address.parse("224.0.0.9")
VERSION = 2
MOST_ENTRIES = 25
FAMILY_IP = 2
AUTHENTICATION_FAMILY = b"\xff\xff"
TRAILER_MARK = b"\xff\xff\x00\x01"  # RFC 4822 §2.1

_HEADER = struct.Struct("!BBxx")
_ENTRY = struct.Struct("!HHIIII")
_SIGNATURE = struct.Struct("!HHHBBI8x")  # family, type, where the trailer is, key id, digest size, sequence
_CRYPTOGRAPHIC = 3


class Command(IntEnum):
    REQUEST = 1
    RESPONSE = 2


class Entry(NamedTuple):
    family: int
    tag: int
    address: Dotted
    mask: Dotted
    next_hop: Dotted
    metric: int

    @property
    def prefix(self) -> Prefix:
        """As the entry states it, valid or not."""
        return Prefix(Address(self.address), self.mask.bit_count())


def route_entry(prefix: Prefix, metric: int, tag: int = 0) -> Entry:
    return Entry(FAMILY_IP, tag, prefix.network, mask_of(prefix.length), 0, metric)


class Signature(NamedTuple):
    key_id: int
    sequence: int
    signed: bytes  # the packet up to its digest
    digest: bytes


class Packet(NamedTuple):
    command: Command
    entries: list[Entry]
    auth_type: int | None = None  # 2 is a plain-text password, and 3 comes with a signature
    signature: Signature | None = None

    @property
    def asks_for_everything(self) -> bool:
        """§3.9.1. Its metric is the sender's infinity, which need not be ours."""
        return self.command is Command.REQUEST and [entry.family for entry in self.entries] == [0]


def decode(data: bytes) -> Packet:
    """Raises `RefusedError`."""
    if len(data) < _HEADER.size:
        raise MalformedError(f"{len(data)} bytes are too few for a RIP header")
    command, version = _HEADER.unpack_from(data)
    if version != VERSION:
        raise DisagreementError.over("version", "RIPv2", f"RIPv{version}")
    if command not in (Command.REQUEST, Command.RESPONSE):
        raise MalformedError(f"command {command} is neither a request nor a response")
    start, end, auth_type, signature = _HEADER.size, len(data), None, None
    if data.startswith(AUTHENTICATION_FAMILY, start) and end >= start + _SIGNATURE.size:
        _, auth_type, trailer, key_id, _, sequence = _SIGNATURE.unpack_from(data, start)
        start += _SIGNATURE.size
        if auth_type == _CRYPTOGRAPHIC:
            if trailer < start or not data.startswith(TRAILER_MARK, trailer):
                raise MalformedError("the authentication trailer is not where the packet says")
            # The stated digest size is passed over: some count the trailer's mark in it, and some do not.
            end, digest = trailer, trailer + len(TRAILER_MARK)
            signature = Signature(key_id, sequence, data[:digest], data[digest:])
    if (end - start) % _ENTRY.size:
        raise MalformedError(f"{end - start} bytes are not a whole number of route entries")
    entries = list(map(Entry._make, _ENTRY.iter_unpack(data[start:end])))
    return Packet(Command(command), entries, auth_type, signature)


def encode(command: Command, entries: Iterable[Entry]) -> bytes:
    return _HEADER.pack(command, VERSION) + b"".join([_ENTRY.pack(*entry) for entry in entries])


def to_be_signed(packet: bytes, key_id: int, digest_size: int, sequence: int) -> bytes:
    """An encoded packet with its authentication entry and its trailer, all but the digest."""
    trailer = len(packet) + _SIGNATURE.size
    entry = _SIGNATURE.pack(0xFFFF, _CRYPTOGRAPHIC, trailer, key_id, digest_size, sequence & 0xFFFFFFFF)
    return packet[: _HEADER.size] + entry + packet[_HEADER.size :] + TRAILER_MARK
