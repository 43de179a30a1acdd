"""The values that routing policy is written in: prefixes, ranges of them, AS paths and communities."""

import re
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Family, InterfaceAddress, Prefix
from router_agent.core.values import BadValue, Scalar

Community: TypeAlias = tuple[int, ...]
"""Two numbers of 16 bits (RFC 1997), or for a large community three of 32 bits (RFC 8092)."""

GRACEFUL_SHUTDOWN = 0xFFFF, 0  # RFC 8326
NO_EXPORT = 0xFFFF, 0xFF01
NO_ADVERTISE = 0xFFFF, 0xFF02
NO_EXPORT_SUBCONFED = 0xFFFF, 0xFF03
_NAMED: dict[str, Community] = {
    "graceful-shutdown": GRACEFUL_SHUTDOWN,
    "no-export": NO_EXPORT,
    "no-advertise": NO_ADVERTISE,
}
_LONGEST_PATTERN = 200


class PrefixRange(NamedTuple):
    """The prefixes within `prefix` that have certain lengths."""

    prefix: Prefix
    shortest: int
    longest: int

    def holds(self, other: Prefix) -> bool:
        return self.shortest <= other.length <= self.longest and self.prefix.covers(other.network)

    def __str__(self) -> str:
        prefix, shortest, longest = self
        bounds = {"ge": shortest, "le": longest}
        return str(prefix) + "".join(f" {word} {n}" for word, n in bounds.items() if n > prefix.length)


class PathPattern(NamedTuple):
    """A regular expression in which "_" stands for the edge of an AS number."""

    text: str
    compiled: re.Pattern[str]


def community_text(community: Community) -> str:
    return next((name for name, each in _NAMED.items() if each == community), ":".join(map(str, community)))


def _words(value: object) -> str:
    return " ".join(value.lower().split()) if isinstance(value, str) else ""


def _prefix(value: object, family: Family | None = Family.IPV4) -> Prefix:
    try:
        given = InterfaceAddress.parse(_words(value), family)
    except ValueError:
        either = 'a prefix, such as "203.0.113.0/24" or "2001:db8::/32"'
        raise BadValue('an IPv4 prefix, such as "203.0.113.0/24"' if family else either) from None
    if given.prefix.network != given.address:
        raise BadValue(f'a prefix whose host bits are zero, such as "{given.prefix}"')
    return given.prefix


def _prefix_range(value: object) -> PrefixRange:
    if not (found := re.fullmatch(r"(\S+)(?: ge ([0-9]{1,3}))?(?: le ([0-9]{1,3}))?", _words(value))):
        raise BadValue('a prefix, or a range such as "10.0.0.0/8 le 24" or "10.0.0.0/8 ge 16 le 24"')
    prefix = _prefix(found[1], None)
    shortest = int(found[2] or prefix.length)
    longest = int(found[3] or (prefix.family.bits if found[2] else prefix.length))
    if not prefix.length <= shortest <= longest <= prefix.family.bits:
        raise BadValue(f"a range with {prefix.length} <= ge <= le <= {prefix.family.bits}")
    return PrefixRange(prefix, shortest, longest)


def _path_pattern(value: object) -> PathPattern:
    if isinstance(value, str) and 0 < len(value) <= _LONGEST_PATTERN:
        try:
            return PathPattern(value, re.compile(value.replace("_", "(?:^|$|[ ,{}])")))
        except (re.error, OverflowError):
            pass
    raise BadValue(f'a regular expression of at most {_LONGEST_PATTERN} characters, such as "_64500$"')


def _community(value: object) -> Community:
    text = _words(value).replace("_", "-")
    if re.fullmatch(r"[0-9]{1,10}(:[0-9]{1,10}){1,2}", text):
        parts = tuple(map(int, text.split(":")))
        if max(parts).bit_length() <= (16 if len(parts) == 2 else 32):
            return parts
    if text not in _NAMED:
        raise BadValue(f'a community, such as "65001:10", "4200000001:1:10" or one of {", ".join(_NAMED)}')
    return _NAMED[text]


PREFIX = Scalar(_prefix, str, type="string")
ANY_PREFIX = Scalar(lambda value: _prefix(value, None), str, type="string")
PREFIX_RANGE = Scalar(_prefix_range, str, type="string")
PATH_PATTERN = Scalar(_path_pattern, lambda pattern: pattern.text, type="string")
COMMUNITY = Scalar(_community, community_text, type="string")
