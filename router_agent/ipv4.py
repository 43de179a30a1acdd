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
    """One address of an interface, with the length of its subnet."""

    address: Address
    length: int

    @classmethod
    def parse(cls, text: str) -> InterfaceAddress:
        return cls(*_parse_with_length(text))

    @property
    def prefix(self) -> Prefix:
        return Prefix(self.address & mask_of(self.length), self.length)

    def __str__(self) -> str:
        return f"{dotted(self.address)}/{self.length}"


DEFAULT_ROUTE = Prefix(0, 0)
