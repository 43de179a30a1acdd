"""The commands that take a running FRR from one of the lab's configurations to another.

It knows only the lines of BGP that the lab's templates write. FRR's own frr-reload.py, which knows all, is in
a package that the nodes do not have.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

Line = tuple[str, ...]
"""A line of a configuration, after the headings of the sections that it is in."""

_POLICY = re.compile(
    r"(?:route-map|ip(?:v6)? prefix-list) (?:(?:from|to|default-to)6?-|(?:ibgp|lab-networks) )"
    r"|bgp (?:as-path access|community|large-community)-list |ip(?:v6)? route "
)
_IN_BGP = "neighbor ", "network ", "aggregate-address ", "maximum-paths "


def edits(old: str, new: str) -> list[str] | None:
    """None if more has changed than BGP's neighbours, policy and prefixes."""
    before, after = _lines(old), _lines(new)
    changed = before.keys() ^ after.keys()
    if not all(map(_can_change, changed)):
        return None
    # A route map's entry is replaced as a whole, and so is a neighbour whose AS changes.
    wholes = {
        _whole(line) for line in changed if line[0].startswith("route-map") or " remote-as " in line[-1]
    }
    gone = [line for line in before if _whole(line) not in wholes and line not in after][::-1]
    gone += dict.fromkeys(_whole(line) for line in before if _whole(line) in wholes)
    added = (line for line in after if _whole(line) in wholes or line not in before)
    removals = ((*line[:-1], f"no {line[-1]}") for line in gone)
    return [*_commands(removals), *_commands(added), *_without_index(changed, after)]


def _without_index(changed: Iterable[Line], after: Iterable[Line]) -> list[str]:
    """FRR 8.4's index of a route map loses a prefix when one of two entries for it leaves a prefix list."""
    lists = {line[0].split()[2] for line in changed if " prefix-list " in line[0]}
    matches = {f"match {ip} address prefix-list {name}" for name in lists for ip in ("ip", "ipv6")}
    return sorted(
        {f"no route-map {line[0].split()[1]} optimization" for line in after if line[-1] in matches}
    )


def _lines(configuration: str) -> dict[Line, None]:
    """In their order. A section's lines are indented by one more space than its heading."""
    found: dict[Line, None] = {}
    line: Line = ()
    for row in configuration.splitlines():
        if (words := row.strip()) and not words.startswith(("!", "exit")):
            line = (*line[: len(row) - len(row.lstrip())], words)
            found[line] = None
    return found


def _can_change(line: Line) -> bool:
    return line[-1].startswith(_IN_BGP) if line[0].startswith("router bgp ") else bool(_POLICY.match(line[0]))


def _whole(line: Line) -> Line:
    """The neighbour or the section that a line belongs to, as the line that `no` removes it with."""
    if neighbor := re.match(r"neighbor \S+", line[-1]):
        return line[0], neighbor[0]
    return line[:1]


def _commands(lines: Iterable[Line]) -> Iterator[str]:
    for line in lines:
        yield from line
        yield from ["exit"] * (len(line) - (not line[-1].startswith("route-map")))
