"""The kinds of single value that a setting can have: how each is read, written and described to an editor."""

import re
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import Any, Generic, TypeVar

from router_agent.core.addresses import Address, AreaId, Family, RouterId, dotted, parse_dotted

_Value = TypeVar("_Value")
_Choice = TypeVar("_Choice", bound=StrEnum)

_YES, _NO = ("true", "yes", "on"), ("false", "no", "off")
_LONGEST_TCP_KEY = 80  # Linux's limit


class BadValue(Exception):
    """The text completes "must be ...". It never holds the value, which may be a secret."""


class Scalar(Generic[_Value]):
    """`read` takes what a file says, forgives its spelling, and raises `BadValue`. `write` is the reverse.

    The other keywords are the JSON Schema of the usual spelling.
    """

    def __init__(
        self, read: Callable[[object], _Value], write: Callable[[_Value], object], **schema: Any
    ) -> None:
        self.read, self.write, self.schema = read, write, schema


def _number(value: object) -> float | None:
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,15}(\.[0-9]{1,15})?\s*", value):
        return float(value)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def integer(lowest: int, highest: int) -> Scalar[int]:
    def read(value: object) -> int:
        number = _number(value)
        if number is None or not lowest <= number <= highest or number != int(number):
            raise BadValue(f"a whole number from {lowest} to {highest}")
        return int(number)

    return Scalar(read, int, type="integer", minimum=lowest, maximum=highest)


def number(unit: str, lowest: float, highest: float) -> Scalar[float]:
    def read(value: object) -> float:
        number = _number(value)
        if number is None or not lowest <= number <= highest:
            raise BadValue(f"a number of {unit}, from {lowest} to {highest}")
        return float(number)

    return Scalar(read, lambda n: n if n % 1 else int(n), type="number", minimum=lowest, maximum=highest)


def choice(*kinds: type[_Choice]) -> Scalar[_Choice]:
    members = {member.value: member for kind in kinds for member in kind}

    def read(value: object) -> _Choice:
        word = "off" if value is False else value  # people write "off" as false too
        try:
            return members[word.strip().lower().replace("_", "-") if isinstance(word, str) else ""]
        except KeyError:
            *others, last = (f'"{member}"' for member in members)
            raise BadValue(f"{', '.join(others)} or {last}" if others else last) from None

    return Scalar(read, str, enum=list(members))


def text(what: str, limit_bytes: int) -> Scalar[str]:
    def read(value: object) -> str:
        if not isinstance(value, str):
            raise BadValue(f"{what} in quotes")
        stripped = value.strip()
        if not stripped.isprintable() or not 0 < len(stripped.encode()) <= limit_bytes:
            raise BadValue(f"{what} of 1 to {limit_bytes} bytes, all printable")
        return stripped

    return Scalar(read, str, type="string")


def _boolean(value: object) -> bool:
    word = str(value).strip().lower() if isinstance(value, bool | str) else ""
    if word not in _YES + _NO:
        raise BadValue("true or false")
    return word in _YES


def _interface_name(value: object) -> str:
    """A name that Linux allows."""
    name = text("an interface name", 15).read(value)
    if name in (".", "..") or re.search(r"[/:\s]", name):
        raise BadValue('an interface name, with no space, "/" or ":"')
    return name


def _dotted(value: object, expected: str) -> int:
    try:
        return parse_dotted(value.strip() if isinstance(value, str) else "")
    except ValueError:
        raise BadValue(expected) from None


def _host_address(value: object) -> Address:
    expected = 'the IPv4 address of a host, such as "10.1.0.2"'
    address = _dotted(value, expected)
    if not Address(address).is_host:
        raise BadValue(expected)
    return Address(address)


def _any_host_address(value: object) -> Address:
    if not (isinstance(value, str) and ":" in value):
        return _host_address(value)
    with suppress(ValueError):
        if (address := Address.parse(value.strip())).is_host:
            return address
    raise BadValue('the address of a host, such as "10.1.0.2" or "2001:db8::2"')


def _neighbor_address(value: object) -> Address:
    if (address := _any_host_address(value)).family is Family.IPV6 and not address.is_link_local:
        raise BadValue('an IPv4 address, or a link-local IPv6 address such as "fe80::2"')
    return address


def _router_id(value: object) -> RouterId:
    expected = 'written like an IPv4 address, such as "10.255.0.1", and other than "0.0.0.0"'
    if not (identifier := _dotted(value, expected)):
        raise BadValue(expected)
    return RouterId(identifier)


def _area_id(value: object) -> AreaId:
    # 0.1 and "0.10" are areas that lost two of their parts, not numbers.
    if isinstance(value, int) or (isinstance(value, str) and "." not in value):
        try:
            return AreaId(integer(0, 0xFFFFFFFF).read(value))
        except BadValue:
            pass
    return AreaId(_dotted(value, 'an area id, such as 1 or "0.0.0.1"'))


def _secret(value: object) -> bytes:
    """Exactly the text given: spaces count, since the peer's key must match byte for byte."""
    if not isinstance(value, str):
        raise BadValue("text in quotes")
    if not value.strip() or not value.isprintable():
        raise BadValue("one line of printable text, and not empty")
    return value.encode()


def _tcp_key(value: object) -> bytes:
    if len(key := _secret(value)) > _LONGEST_TCP_KEY:
        raise BadValue(f"at most {_LONGEST_TCP_KEY} bytes long")
    return key


BOOLEAN = Scalar(_boolean, bool, type="boolean")
INTERFACE_NAME = Scalar(_interface_name, str, type="string")
HOST_ADDRESS = Scalar(_host_address, str, type="string")
ANY_HOST_ADDRESS = Scalar(_any_host_address, str, type="string")
NEIGHBOR_ADDRESS = Scalar(_neighbor_address, str, type="string")
ROUTER_ID = Scalar(_router_id, dotted, type="string")
AREA_ID = Scalar(_area_id, dotted, type=["string", "integer"])
SECRET = Scalar(_secret, bytes.decode, type="string")
TCP_KEY = Scalar(_tcp_key, bytes.decode, type="string", writeOnly=True)
