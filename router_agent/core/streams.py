"""What a protocol over TCP asks of its driver, and what it is told. The driver owns the sockets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Address


@dataclass(frozen=True, slots=True, eq=False)
class Stream:
    """One TCP connection. The engine makes this object for those that it opens, the driver for the others."""

    protocol: str
    remote: Address
    is_outgoing: bool


class Terms(NamedTuple):
    """How to speak TCP with one address."""

    local: Address | None  # to connect from; None leaves it to the kernel
    key: bytes | None  # signs every segment (RFC 2385)
    ttl: int
    interface: str = ""  # where the address is link-local


class Accept(NamedTuple):
    """Listen on the protocol's port, with these terms for these addresses. With none, stop listening."""

    protocol: str
    terms: Mapping[Address, Terms]


class Connect(NamedTuple):
    stream: Stream
    terms: Terms

    @property
    def protocol(self) -> str:
        return self.stream.protocol


class Send(NamedTuple):
    """The driver keeps what TCP cannot take yet, and answers with `Flushed` once nothing is left."""

    stream: Stream
    data: bytes

    @property
    def protocol(self) -> str:
        return self.stream.protocol


class Close(NamedTuple):
    """What was sent before may still arrive. The engine hears no more of the stream."""

    stream: Stream

    @property
    def protocol(self) -> str:
        return self.stream.protocol


class Opened(NamedTuple):
    stream: Stream
    local: Address


class Received(NamedTuple):
    stream: Stream
    data: bytes  # any part of what was sent


class Flushed(NamedTuple):
    stream: Stream


class Closed(NamedTuple):
    """The connection failed, or the other end closed it."""

    stream: Stream
    reason: str


StreamRequest: TypeAlias = Accept | Connect | Send | Close
StreamEvent: TypeAlias = Opened | Received | Flushed | Closed
