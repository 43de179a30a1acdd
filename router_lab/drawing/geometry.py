"""Boxes and lines. A point is a complex number: x + yj, in pixels, with y downwards."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Generic, TypeAlias, TypeVar

Owner = TypeVar("Owner")
Sides: TypeAlias = tuple[float, float, float, float]  # left, top, right, bottom

_CELL = 80


@dataclass(frozen=True, slots=True)
class Box:
    centre: complex
    size: complex = 0j

    def grown(self, margin: float) -> Box:
        return Box(self.centre, self.size + 2 * margin * (1 + 1j))

    def contains(self, point: complex) -> bool:
        offset = 2 * (point - self.centre)
        return abs(offset.real) < self.size.real and abs(offset.imag) < self.size.imag

    def touches(self, other: Box) -> bool:
        offset, reach = 2 * (other.centre - self.centre), self.size + other.size
        return abs(offset.real) <= reach.real and abs(offset.imag) <= reach.imag

    def move_off_line(self, start: complex, end: complex) -> complex:
        """The shortest move that takes the box off a straight line, or 0 if it is not on it."""
        along = (end - start) / (abs(end - start) or 1)
        offset, across = (self.centre - start) * along.conjugate(), along * 1j
        depth = (abs(across.real) * self.size.real + abs(across.imag) * self.size.imag) / 2 - abs(offset.imag)
        if depth <= 0 or not 0 < offset.real < abs(end - start):
            return 0j
        return across * math.copysign(depth, offset.imag)

    @property
    def corners(self) -> tuple[complex, complex]:
        return self.centre - self.size / 2, self.centre + self.size / 2

    @property
    def sides(self) -> Sides:
        first, last = self.corners
        return first.real, first.imag, last.real, last.imag


class BoxIndex(Generic[Owner]):
    """Finds the boxes that overlap another, without looking at them all."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[tuple[Owner, Sides]]] = defaultdict(list)

    def add(self, owner: Owner, box: Box) -> None:
        sides = box.sides
        for cell in _cells(*sides):
            self._cells[cell].append((owner, sides))

    def overlapping(self, box: Box) -> set[Owner]:
        left, top, right, bottom = box.sides
        return {
            owner
            for cell in _cells(left, top, right, bottom)
            for owner, (its_left, its_top, its_right, its_bottom) in self._cells.get(cell, ())
            if its_left < right and left < its_right and its_top < bottom and top < its_bottom
        }


def _cells(left: float, top: float, right: float, bottom: float) -> Iterator[tuple[int, int]]:
    return product(
        range(int(left // _CELL), int(right // _CELL) + 1), range(int(top // _CELL), int(bottom // _CELL) + 1)
    )


def extent(points: Iterable[complex]) -> complex:
    """The size of the smallest box that holds them."""
    xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
    return complex(max(xs) - min(xs), max(ys) - min(ys))


def around(boxes: Iterable[Box]) -> Box:
    """The smallest box that holds them."""
    lefts, tops, rights, bottoms = zip(*(box.sides for box in boxes), strict=True)
    first, last = complex(min(lefts), min(tops)), complex(max(rights), max(bottoms))
    return Box((first + last) / 2, last - first)


def length_across(size: complex, direction: complex) -> float:
    """The length of the line through the centre of a box. `direction` is a unit vector."""
    return 1 / max(abs(direction.real) / size.real, abs(direction.imag) / size.imag)


def points_along(line: Sequence[complex], step: float) -> list[complex]:
    """Points at most `step` apart, from one end of a polyline to the other, its corners among them."""
    points = [line[0]]
    for start, end in pairwise(line):
        parts = int(abs(end - start) // step) + 1
        points += [start + (end - start) * part / parts for part in range(1, parts + 1)]
    return points


def corners_of(points: Sequence[complex]) -> tuple[complex, ...]:
    """The same polyline without the points at which it goes straight on."""
    turns = (
        here
        for before, here, after in zip(points, points[1:], points[2:], strict=False)
        if abs(((here - before) * (after - here).conjugate()).imag) > 1e-6
    )
    return (points[0], *turns, points[-1])
