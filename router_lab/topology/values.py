"""Reads the values of a topology file: addresses, prefixes, areas, AS numbers and lists of names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from ipaddress import IPv4Address, ip_interface, ip_network
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from router_agent.core.addresses import Prefix
from router_agent.core.redistribution import is_destination
from router_lab.files.validation import fold_keys
from router_lab.topology import names
from router_lab.topology.families import (
    Address,
    Family,
    InterfaceAddress,
    Network,
    default_route,
    family_of,
    label,
)

NO_LOOPBACK = "none"
_AS_TRANS = 23456  # stands in for a four-byte AS number (RFC 6793)
DEFAULT_WORD = "default"
_RESERVED = "0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3", "::/8", "fe80::/10", "ff00::/8"
NOT_UNICAST = list(map(ip_network, _RESERVED))
_EXAMPLES = {Family.IPV4: "10.1.0.0/24", Family.IPV6: "2001:db8:1::/64"}


def _interface(text: Any, family: Family | None, what: str) -> InterfaceAddress:
    """With no family, of either. An address with no length is a /32 or a /128."""
    try:
        found = ip_interface(str(text))
    except ValueError:
        found = None
    if found is None or getattr(found, "scope_id", None):
        looks_like = family or (Family.IPV6 if ":" in str(text) else Family.IPV4)
        raise ValueError(f'"{text}" is not an {label(looks_like)} {what.format(_EXAMPLES[looks_like])}')
    if family not in (None, its := family_of(found)):
        hint = 'add a "6" to this key' if its is Family.IPV6 else 'take the "6" off this key'
        raise ValueError(f'"{text}" is {label(its)}: {hint}')
    return found


def _prefix(text: Any, family: Family | None = None) -> Network:
    what = "prefix such as {}"
    if str(text).lower() == DEFAULT_WORD and family:
        return default_route(family)
    short = re.fullmatch(r"([0-9]+(?:\.[0-9]+){0,2})(/.+)", str(text))  # `ip` reads 10/8 as 10.0.0.0/8
    written = _interface(
        short[1] + ".0" * (3 - short[1].count(".")) + short[2] if short else text, family, what
    )
    if "/" not in str(text):
        its = family_of(written)
        raise ValueError(f'"{text}" is not an {label(its)} {what.format(_EXAMPLES[its])}')
    if written.ip != written.network.network_address:
        raise ValueError(f'"{text}" has host bits set; the prefix is {written.network}')
    return written.network


def read_destination(text: Any) -> Network | str:
    return DEFAULT_WORD if str(text).lower() == DEFAULT_WORD else _prefix(text)


def _unicast(block: Network) -> Network:
    if reserved := next((other for other in NOT_UNICAST if block.overlaps(other)), None):
        raise ValueError(f"{block} overlaps {reserved}, which no interface can use")
    return block


def read_subnet(family: Family, text: Any) -> Network:
    return _unicast(_prefix(text, family))


def read_end_address(family: Family | None, text: Any) -> InterfaceAddress:
    address = _interface(text, family, "address")
    _unicast(address.network)
    return address


def _single(address: InterfaceAddress) -> Address:
    if address.network.prefixlen != address.max_prefixlen:
        raise ValueError(f'"{address}" must be a single address')
    return address.ip


def read_address(family: Family | None, text: Any) -> Address:
    return _single(read_end_address(family, text))


def read_next_hop(text: Any) -> Address:
    address = _interface(text, None, "address")
    return _single(address) if address.is_link_local else read_address(None, text)


def read_loopback(family: Family, text: Any) -> Address | str:
    return NO_LOOPBACK if str(text).lower() in (NO_LOOPBACK, "false") else read_address(family, text)


def from_text(read: Callable[..., object], *arguments: object) -> PlainValidator:
    return PlainValidator(partial(read, *arguments), json_schema_input_type=str)


def in_order(families: tuple[Family, ...]) -> tuple[Family, ...]:
    return tuple(sorted(set(families)))


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def read_area(text: Any) -> IPv4Address:
    try:
        return IPv4Address(int(text) if text.isdecimal() else text)
    except (ValueError, AttributeError):
        raise ValueError(f'"{text}" is not an area; write it as 1 or as 0.0.0.1') from None


def read_as_number(text: Any) -> int:
    """Also as "AS65001", or with a dot as in "1.10" (RFC 5396)."""
    found = re.fullmatch(r"(?:as ?)?(?:([0-9]{1,5})\.)?([0-9]{1,10})", str(text).lower())
    number = (
        int(found[1] or 0) << 16 | int(found[2]) if found and (not found[1] or int(found[2]) < 1 << 16) else 0
    )
    if not 0 < number < 0xFFFFFFFF or number == _AS_TRANS:
        raise ValueError(f'"{text}" is not an AS number: use 1 to {0xFFFFFFFE}, but not {_AS_TRANS}')
    return number


def _announced(text: Any) -> Network | str:
    prefix = read_destination(text)
    if not isinstance(prefix, str) and not is_destination(Prefix.parse(str(prefix))):
        raise ValueError(f"no router forwards to {prefix}")
    return prefix


def _by_name(value: Any) -> Any:
    """Turns a list of names into a mapping from each name to no keys."""
    if not isinstance(value, list):
        return value
    if not all(isinstance(name, str) for name in value):
        raise ValueError("a list here holds only node names; use a mapping to say more of a node")
    if repeated := [name for name, count in Counter(value).items() if count > 1]:
        raise ValueError(f'node "{repeated[0]}" is named twice')
    return dict.fromkeys(value)


def or_list(section: Any) -> BeforeValidator:
    return BeforeValidator(_by_name, json_schema_input_type=dict[str, section] | list[str])


def read_pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("write two numbers, [x, y] or [longitude, latitude]")
    return value


def _with_lowercase_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lowercase_keys(item) for key, item in fold_keys(value).items() if item is not None}
    return [_with_lowercase_keys(item) for item in value] if isinstance(value, list) else value


Destination = Network | Literal["default"]  # which is in every family
Packages = Annotated[tuple[Annotated[str, AfterValidator(names.package_name)], ...], Field(max_length=200)]
OneOrMore = Annotated[tuple[str, ...], BeforeValidator(listed, str | list[str]), Field(max_length=1000)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Cost = Annotated[int, Field(ge=1, le=0xFFFF)]
FourBytes = Annotated[int, Field(ge=0, le=0xFFFFFFFF)]
Announced = Annotated[Destination, from_text(_announced)]
AgentSettings = Annotated[dict[str, Any], BeforeValidator(_with_lowercase_keys)]
