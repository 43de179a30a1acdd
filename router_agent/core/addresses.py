"""Addresses and prefixes of both families, router ids and area ids.

They are four distinct types, and mypy refuses one in place of another. All are built on `int`, because a
table of 10,000 routes is hashed, compared and packed many times a second during a failure. The objects of
`ipaddress` do that in Python code, which is too slow: `python -m benchmarks.addresses` compares the two.
"""

import socket
from collections.abc import Iterator
from enum import StrEnum
from functools import lru_cache
from typing import Annotated, NamedTuple, NewType, Self, TypeAlias

# An id is 32 bits in every protocol and family. It is written like an IPv4 address, but need not be one.
RouterId = NewType("RouterId", int)
AreaId = NewType("AreaId", int)

Dotted: TypeAlias = Annotated[int, "Dotted"]
"""Any field of a packet that is 32 bits and written like an IPv4 address, such as a network mask.

The mark is for `routerctl`, which reads it to show the field in that form.
"""

NO_ROUTER_ID = RouterId(0)
BACKBONE = AreaId(0)


def dotted(value: Dotted) -> str:
    return socket.inet_ntoa(value.to_bytes(4))


def parse_dotted(text: str) -> Dotted:
    """The reverse of `dotted`. Raises ValueError."""
    return int(Address.parse(text, Family.IPV4))


def mask_of(length: int) -> Dotted:
    """The IPv4 network mask of a prefix length, as RIP and OSPFv2 carry it."""
    return (0xFFFFFFFF << (32 - length)) & 0xFFFFFFFF


LENGTH_OF_MASK = {mask_of(length): length for length in range(33)}


class Family(StrEnum):
    IPV4 = "ipv4"
    IPV6 = "ipv6"

    @property
    def bits(self) -> int:
        return 32 if self is Family.IPV4 else 128

    @property
    def socket_family(self) -> socket.AddressFamily:
        return socket.AF_INET if self is Family.IPV4 else socket.AF_INET6

    @property
    def default_route(self) -> "Prefix":
        return DEFAULT_ROUTE if self is Family.IPV4 else Prefix(Address(_IPV6), 0)


_IPV6 = 1 << 128
_LINK_LOCAL = (_IPV6 | 0xFE80 << 112) >> 118  # fe80::/10


class Address(int):
    """An IPv4 address is the number of its 32 bits. An IPv6 address has one more bit set, above its 128.

    So addresses of different families are never equal, IPv4 sorts first, and `int` does the hashing and the
    comparing. Only 0.0.0.0 is false.
    """

    __slots__ = ()

    @classmethod
    def parse(cls, text: str, family: Family | None = None) -> Self:
        """Raises ValueError unless `text` is an address of `family`, which by default may be either."""
        family = family or (Family.IPV6 if ":" in text else Family.IPV4)
        try:
            return cls.from_packed(socket.inet_pton(family.socket_family, text))
        except (OSError, ValueError):
            raise ValueError(f'"{text}" is not an {family.replace("ip", "IP")} address') from None

    @classmethod
    def from_packed(cls, data: bytes) -> Self:
        """From 4 or 16 bytes in network order."""
        return cls(int.from_bytes(data) | _IPV6) if len(data) == 16 else cls.from_bytes(data)

    @property
    def packed(self) -> bytes:
        return self.to_bytes(4) if self < _IPV6 else (self - _IPV6).to_bytes(16)

    @property
    def family(self) -> Family:
        return Family.IPV4 if self < _IPV6 else Family.IPV6

    @property
    def is_link_local(self) -> bool:
        """Whether it is an IPv6 address that means something only on one link."""
        return self >> 118 == _LINK_LOCAL

    @property
    def is_multicast(self) -> bool:
        return self >> 28 == 0xE or self >> 120 == 0x1FF

    @property
    def is_host(self) -> bool:
        """Whether an interface can have it, for other hosts to send to."""
        if self < _IPV6:
            return 0 < self >> 24 < 224 and self >> 24 != 127
        return 0 < self >> 120 & 0xFF < 0xFF

    def __add__(self, offset: int) -> "Address":
        return Address(int(self) + offset)

    def __str__(self) -> str:
        return socket.inet_ntop(socket.AF_INET if self < _IPV6 else socket.AF_INET6, self.packed)

    __repr__ = __str__

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


NO_ADDRESS = Address(0)


def _width(address: Address) -> int:
    """`address.family.bits` without the two calls."""
    return 32 if address < _IPV6 else 128


class Prefix(NamedTuple):
    """A destination. The host bits of `network` are zero."""

    network: Address
    length: int

    @classmethod
    def parse(cls, text: str, family: Family | None = None) -> "Prefix":
        return InterfaceAddress.parse(text, family).prefix

    @classmethod
    def around(cls, address: Address, length: int) -> Self:
        host_bits = _width(address) - length
        return cls(Address(address >> host_bits << host_bits), length)

    @classmethod
    def host(cls, address: Address) -> Self:
        return cls(address, _width(address))

    @classmethod
    def covering(cls, address: Address) -> Iterator[Self]:
        """Every prefix that covers an address, the longest first: the order of a longest-prefix match."""
        width = _width(address)
        for host_bits in range(width + 1):
            yield tuple.__new__(cls, (Address(address >> host_bits << host_bits), width - host_bits))

    @property
    def family(self) -> Family:
        return self.network.family

    @property
    def mask(self) -> Address:
        width = _width(self.network)
        return Address(self.network & _IPV6 | (1 << width) - (1 << width - self.length))

    @property
    def holds_two_at_most(self) -> bool:
        """As a /30 or /31 does, which has no room for a third router or a host."""
        return self.length >= _width(self.network) - 2

    def covers(self, address: Address) -> bool:
        return not (address ^ self.network) >> (_width(self.network) - self.length)

    def contains(self, other: "Prefix") -> bool:
        """Whether `other` is this prefix or a part of it."""
        return other.length >= self.length and self.covers(other.network)

    def __str__(self) -> str:
        return f"{Address(self.network)}/{self.length}"


DEFAULT_ROUTE = Prefix(NO_ADDRESS, 0)  # of IPv4


class InterfaceAddress(NamedTuple):
    """One address of an interface, and the subnet that it connects to.

    That is the subnet around the address, or with `ip address add ADDRESS peer PEER/LENGTH` the one around
    the peer.
    """

    address: Address
    length: int
    peer: Address = NO_ADDRESS  # set only where the subnet does not hold the address itself

    @classmethod
    def of(cls, address: Address, far_end: Address, length: int) -> Self:
        """From what the kernel keeps. Without a peer, the far end is the address itself."""
        subnet = Prefix.around(far_end, length)
        if subnet.network == NO_ADDRESS:  # the kernel makes no route to such an IPv4 subnet
            return cls(address, 32)
        return cls(address, length, NO_ADDRESS if subnet.covers(address) else far_end)

    @classmethod
    def parse(cls, text: str, family: Family | None = None) -> Self:
        """As `ip address` writes it: "10.0.1.1/24", or "10.8.0.2 peer 10.8.0.1/32"."""
        own, _, far = text.rpartition(" peer ")
        far_end, _, length = far.partition("/")
        family = family or (Family.IPV6 if ":" in far_end else Family.IPV4)
        if not (length.isascii() and length.isdigit() and int(length) <= family.bits):
            raise ValueError(f'"{far}" does not end in a prefix length from /0 to /{family.bits}')
        address = Address.parse(far_end, family)
        return cls.of(Address.parse(own, family), address, int(length)) if own else cls(address, int(length))

    @property
    def prefix(self) -> Prefix:
        """The connected subnet."""
        return _subnet(self.peer or self.address, self.length)

    @property
    def host(self) -> Prefix:
        return Prefix.host(self.address)

    @property
    def prefixes(self) -> tuple[Prefix, ...]:
        """All that the address makes reachable from other links."""
        if self.address.is_link_local:
            return ()
        return (self.prefix, self.host) if self.peer else (self.prefix,)

    @property
    def own_length(self) -> int:
        """Of the subnet around the address itself."""
        return _width(self.address) if self.peer else self.length

    @property
    def is_alone(self) -> bool:
        """Whether it is a plain /32 or /128, which connects to nobody."""
        return self.length == _width(self.address) and not self.peer

    def __str__(self) -> str:
        peer = f" peer {self.peer}" if self.peer else ""
        return f"{Address(self.address)}{peer}/{self.length}"


_subnet = lru_cache(maxsize=4096)(Prefix.around)  # every packet is checked against its interface's subnets
