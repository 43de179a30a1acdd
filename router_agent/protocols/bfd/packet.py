"""The BFD control packet (RFC 5880 §4.1). Intervals are microseconds, as on the wire."""

import struct
from enum import IntEnum, IntFlag
from typing import NamedTuple, Self

from router_agent.protocols.refusals import MalformedError

VERSION = 1
_LAYOUT = struct.Struct("!BBBBIIIII")
_AUTHENTICATION_HEADER = 3  # type, length, key id


class State(IntEnum):
    ADMIN_DOWN = 0
    DOWN = 1
    INIT = 2
    UP = 3

    def __str__(self) -> str:
        return self.name.title().replace("_", "")


class Diagnostic(IntEnum):
    """The reasons for a change of state that this implementation gives."""

    NONE = 0
    DETECTION_TIME_EXPIRED = 1
    NEIGHBOR_SIGNALED_DOWN = 3
    ADMINISTRATIVELY_DOWN = 7

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class Flag(IntFlag):
    POLL = 0x20
    FINAL = 0x10
    CONTROL_PLANE_INDEPENDENT = 0x08
    AUTHENTICATED = 0x04
    DEMAND = 0x02
    MULTIPOINT = 0x01


NO_FLAGS = Flag(0)


class Authentication(NamedTuple):
    """The start of an authentication section (§4.2 to §4.4): enough to say what the peer expects."""

    type: int
    key_id: int


class ControlPacket(NamedTuple):
    state: State
    diagnostic: int
    flags: Flag
    multiplier: int
    my_discriminator: int
    your_discriminator: int
    desired_min_tx: int
    required_min_rx: int
    required_min_echo_rx: int = 0
    authentication: Authentication | None = None  # decoded, never sent

    def encode(self) -> bytes:
        return _LAYOUT.pack(
            VERSION << 5 | self.diagnostic,
            self.state << 6 | self.flags.value,
            self.multiplier,
            _LAYOUT.size,
            self.my_discriminator,
            self.your_discriminator,
            self.desired_min_tx,
            self.required_min_rx,
            self.required_min_echo_rx,
        )

    @classmethod
    def decode(cls, data: bytes) -> Self:
        if len(data) < _LAYOUT.size:
            raise MalformedError(f"{len(data)} bytes are too few")
        first, second, multiplier, length, mine, yours, tx, rx, echo = _LAYOUT.unpack_from(data)
        if first >> 5 != VERSION:
            raise MalformedError(f"version {first >> 5} is not {VERSION}")
        flags = Flag(second & 0x3F)
        authenticated = Flag.AUTHENTICATED in flags
        if not _LAYOUT.size + authenticated * _AUTHENTICATION_HEADER <= length <= len(data):
            raise MalformedError(f"the length {length} does not fit a packet of {len(data)} bytes")
        section = Authentication(data[_LAYOUT.size], data[_LAYOUT.size + 2]) if authenticated else None
        return cls(State(second >> 6), first & 0x1F, flags, multiplier, mine, yours, tx, rx, echo, section)

    def discard_reason(self) -> str | None:
        """Why §6.8.6 has every session discard this packet, if it does."""
        if self.multiplier == 0:
            return "its multiplier is zero"
        if Flag.MULTIPOINT in self.flags:
            return "it is for a multipoint session"
        if self.my_discriminator == 0:
            return "its discriminator is zero"
        if self.your_discriminator == 0 and self.state in (State.INIT, State.UP):
            return f"it says {self.state} and names no session"
        if self.authentication:
            return f"it uses BFD authentication (type {self.authentication.type}); turn that off on the peer"
        return None
