"""IPv4 addresses and prefixes as plain integers.

A table of 10,000 routes is hashed, compared and packed many times a second during a failure, which
`ipaddress` objects are too slow for. Text is parsed at the edges and made again for people.
"""

from __future__ import annotations

import socket
from typing import NamedTuple, TypeAlias

Address: TypeAlias = int
"""An IPv4 address, or an identifier that is written like one: a router id, an area id."""


def parse_address(text: str) -> Address:
    """The address that `text` spells in dotted form. Raises ValueError if it is none."""
    try:
        return int.from_bytes(socket.inet_pton(socket.AF_INET, text))
    except (OSError, ValueError):
        raise ValueError(f'"{text}" is not an IPv4 address') from None


def dotted(address: Address) -> str:
    return socket.inet_ntoa(address.to_bytes(4))


def mask_of(length: int) -> Address:
    return (0xFFFFFFFF << (32 - length)) & 0xFFFFFFFF


def _parse_with_length(text: str) -> tuple[Address, int]:
    address, _, length = text.partition("/")
    if not (length.isascii() and length.isdigit() and int(length) <= 32):
        raise ValueError(f'"{text}" does not end in a prefix length from /0 to /32')
    return parse_address(address), int(length)


class Prefix(NamedTuple):
    """A destination. The host bits of `network` are zero."""

    network: Address
    length: int

    @classmethod
    def parse(cls, text: str) -> Prefix:
        return InterfaceAddress.parse(text).prefix

    def covers(self, address: Address) -> bool:
        return address & mask_of(self.length) == self.network

    def __str__(self) -> str:
        return f"{dotted(self.network)}/{self.length}"


class InterfaceAddress(NamedTuple):
    """One address of an interface, and the subnet that it connects to.

    That is the subnet around the address, or with `ip address add ADDRESS peer PEER/LENGTH` the one around
    the peer.
    """

    address: Address
    length: int
    peer: Address = 0  # only where the subnet does not hold the address itself

    @classmethod
    def of(cls, address: Address, far_end: Address, length: int) -> InterfaceAddress:
        """From what the kernel keeps. Without a peer, the far end is the address itself."""
        subnet = cls(far_end, length).prefix
        if not subnet.network:  # the kernel makes no route to such a subnet
            return cls(address, 32)
        return cls(address, length, 0 if subnet.covers(address) else far_end)

    @classmethod
    def parse(cls, text: str) -> InterfaceAddress:
        """As `ip address` writes it: "10.0.1.1/24", or "10.8.0.2 peer 10.8.0.1/32"."""
        own, _, far = text.rpartition(" peer ")
        address, length = _parse_with_length(far)
        return cls.of(parse_address(own), address, length) if own else cls(address, length)

    @property
    def prefix(self) -> Prefix:
        """The connected subnet."""
        return Prefix((self.peer or self.address) & mask_of(self.length), self.length)

    @property
    def host(self) -> Prefix:
        return Prefix(self.address, 32)

    @property
    def prefixes(self) -> tuple[Prefix, ...]:
        """All that the address makes reachable."""
        return (self.prefix, self.host) if self.peer else (self.prefix,)

    @property
    def own_length(self) -> int:
        """Of the subnet around the address itself."""
        return 32 if self.peer else self.length

    @property
    def is_alone(self) -> bool:
        """Whether it is a plain /32, which connects to nobody."""
        return self.length == 32 and not self.peer

    def __str__(self) -> str:
        peer = f" peer {dotted(self.peer)}" if self.peer else ""
        return f"{dotted(self.address)}{peer}/{self.length}"


DEFAULT_ROUTE = Prefix(0, 0)
