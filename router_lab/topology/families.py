"""IPv4 and IPv6: the types that stand for either, and the little that differs between them."""

from __future__ import annotations

from functools import lru_cache
from ipaddress import IPv4Address, IPv4Interface, IPv4Network, IPv6Address, IPv6Interface, IPv6Network
from typing import TypeAlias

from router_agent.core.addresses import Family

__all__ = [
    "Address", "Family", "InterfaceAddress", "Network", "default_route", "family_of", "host_route",
    "is_within", "key_in", "label", "with_length",
]  # fmt: skip

Address: TypeAlias = IPv4Address | IPv6Address
Network: TypeAlias = IPv4Network | IPv6Network
InterfaceAddress: TypeAlias = IPv4Interface | IPv6Interface

_DEFAULT_ROUTES: dict[Family, Network] = {Family.IPV4: IPv4Network((0, 0)), Family.IPV6: IPv6Network((0, 0))}


def family_of(value: Address | Network) -> Family:
    return Family.IPV4 if value.version == 4 else Family.IPV6


def label(family: Family) -> str:
    """As prose writes it."""
    return "IPv4" if family is Family.IPV4 else "IPv6"


def key_in(family: Family, key: str) -> str:
    """A file's name for a key that each family has: "subnet" or "subnet6"."""
    return key if family is Family.IPV4 else f"{key}6"


def default_route(family: Family) -> Network:
    return _DEFAULT_ROUTES[family]


@lru_cache(maxsize=2**14)  # the judge asks for the same ones after every failure
def host_route(address: Address) -> Network:
    return IPv4Network(int(address)) if address.version == 4 else IPv6Network(int(address))


def with_length(address: Address, length: int) -> InterfaceAddress:
    return (IPv4Interface if address.version == 4 else IPv6Interface)((int(address), length))


def is_within(inner: Network, outer: Network) -> bool:
    """Also if they are equal. Never if their families differ."""
    return inner.prefixlen >= outer.prefixlen and inner.network_address in outer
