"""The AS path (RFC 4271 §5.1.2), and its form for a neighbour with two-byte AS numbers (RFC 6793 §4.2)."""

import struct
from collections.abc import Iterator
from itertools import groupby
from typing import TypeAlias

AsPath: TypeAlias = tuple[int | tuple[int, ...], ...]
"""The nearest AS comes first. An inner tuple is an AS_SET, which counts as one AS (§9.1.2.2 a)."""

AS_TRANS = 23456  # stands for a number that does not fit two bytes

_SET, _SEQUENCE = 1, 2
_OF_CONFEDERATIONS = 3, 4
_LONGEST_SEGMENT = 255
_FORMATS = {2: "H", 4: "I"}


def two_byte(number: int) -> int:
    return number if number <= 0xFFFF else AS_TRANS


def numbers(path: AsPath) -> Iterator[int]:
    for hop in path:
        yield from (hop,) if isinstance(hop, int) else hop


def holds(path: AsPath, number: int) -> bool:
    return number in path or (tuple in map(type, path) and number in numbers(path))


def text(path: AsPath) -> str:
    return " ".join(str(hop) if isinstance(hop, int) else f"{{{','.join(map(str, hop))}}}" for hop in path)


def decode(data: bytes, width: int, skipped: tuple[int, ...] = ()) -> AsPath:
    """`width` is the size of an AS number. Raises ValueError (RFC 7606 §7.2)."""
    path: list[int | tuple[int, ...]] = []
    at = 0
    while at < len(data):
        kind, count = data[at], int.from_bytes(data[at + 1 : at + 2])
        end = at + 2 + count * width
        if kind not in (_SET, _SEQUENCE, *skipped):
            raise ValueError(f"has a segment of type {kind}")
        if not count or end > len(data):
            raise ValueError("has a segment that is empty or cut short")
        members = struct.unpack_from(f"!{count}{_FORMATS[width]}", data, at + 2)
        if 0 in members:  # RFC 7607
            raise ValueError("holds AS 0")
        if kind not in skipped:
            path += [members] if kind == _SET else members
        at = end
    return tuple(path)


def decode_as4(data: bytes, _: int) -> AsPath:
    """Of an AS4_PATH, a confederation's segments are left out and the rest counts (RFC 6793 §6)."""
    return decode(data, 4, skipped=_OF_CONFEDERATIONS)


def encode(path: AsPath, width: int) -> bytes:
    def segment(kind: int, members: tuple[int, ...]) -> bytes:
        fitted = members if width == 4 else map(two_byte, members)
        return struct.pack(f"!BB{len(members)}{_FORMATS[width]}", kind, len(members), *fitted)

    segments = []
    for is_sequence, hops in groupby(path, key=lambda hop: isinstance(hop, int)):
        if is_sequence:
            run = tuple(numbers(tuple(hops)))
            starts = range(0, len(run), _LONGEST_SEGMENT)
            segments += [segment(_SEQUENCE, run[at : at + _LONGEST_SEGMENT]) for at in starts]
        else:
            segments += [segment(_SET, tuple(numbers((hop,)))) for hop in hops]
    return b"".join(segments)


def merged(path: AsPath, as4_path: AsPath) -> AsPath:
    """The true path: what two-byte speakers have added, and then AS4_PATH (RFC 6793 §4.2.3)."""
    added = len(path) - len(as4_path)
    return path if added < 0 else path[:added] + as4_path
