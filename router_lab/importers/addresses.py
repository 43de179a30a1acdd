"""An address or a prefix of either family, from a source's text. Each function raises ValueError."""

from __future__ import annotations

from ipaddress import ip_address, ip_interface, ip_network
from typing import TypeVar

from router_lab.topology.families import Address, Family, InterfaceAddress, Network, family_of

_Value = TypeVar("_Value", bound=Address | Network)


def _without_zone(text: str) -> str:
    if "%" in text:  # Python takes any text after it for a zone, and would print it into a command
        raise ValueError(text)
    return text


def address_of(text: str) -> Address:
    return ip_address(_without_zone(text))


def interface_of(text: str) -> InterfaceAddress:
    return ip_interface(_without_zone(text))


def prefix_of(text: str, *, strict: bool = True) -> Network:
    return ip_network(_without_zone(text), strict)


def in_family(family: Family, value: _Value) -> _Value:
    if family_of(value) is not family:
        raise ValueError(value)
    return value
