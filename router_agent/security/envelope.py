"""The bytes of a sealed packet: a header in clear, then ciphertext and tag."""

import struct
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

from router_agent.core.engine import Datagram
from router_agent.security.refusals import MARK, Reason, Refused

SESSION_BYTES = 16
CHALLENGE_BYTES = 16
TAG_BYTES = 16
NO_CHALLENGE = bytes(CHALLENGE_BYTES)

_HEADER = struct.Struct(f"!cBH{SESSION_BYTES}sQ")
_HANDSHAKE = struct.Struct(f"!{CHALLENGE_BYTES}s{CHALLENGE_BYTES}sQ")
HEADER_BYTES = _HEADER.size
OVERHEAD = HEADER_BYTES + TAG_BYTES


class Kind(IntEnum):
    DATA = 0
    HANDSHAKE = 1


class Header(NamedTuple):
    kind: Kind
    key_id: int
    session: bytes  # random, and new each time that the sender starts
    counter: int  # rises with every packet of the session

    def encode(self) -> bytes:
        return _HEADER.pack(MARK, *self)

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        if len(packet) < OVERHEAD:
            raise Refused(Reason.MALFORMED, f"{len(packet)} bytes are too few for an encrypted packet")
        _, kind, key_id, session, counter = _HEADER.unpack_from(packet)
        if kind > Kind.HANDSHAKE:
            raise Refused(Reason.MALFORMED, f"its kind, {kind}, is unknown")
        return cls(Kind(kind), key_id, session, counter)


class Handshake(NamedTuple):
    challenge: bytes  # for the receiver to send back
    answer: bytes  # the receiver's challenge, sent back
    first_fresh: int  # with an answer: the lowest counter that the receiver may accept

    def encode(self) -> bytes:
        return _HANDSHAKE.pack(*self)

    @classmethod
    def decode(cls, plaintext: bytes) -> Self:
        if len(plaintext) != _HANDSHAKE.size:
            raise Refused(Reason.MALFORMED, f"a handshake has {len(plaintext)} bytes")
        return cls(*_HANDSHAKE.unpack(plaintext))


class Seal(Protocol):
    """One session's key, in use."""

    def __init__(self, secret: bytes, session: bytes, protocol: str) -> None: ...

    def seal(self, header: Header, datagram: Datagram) -> bytes: ...

    def open(self, header: Header, datagram: Datagram) -> bytes:
        """Raises `Refused`."""


def not_authentic(header: Header) -> Refused:
    detail = f"security.key differs for key_id {header.key_id}, or the packet was altered"
    return Refused(Reason.NOT_AUTHENTIC, detail)
