"""Flows, sets of them, and the causes for which one is lost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from router_lab.analysis.shortest import Mask


class Flow(NamedTuple):
    """The packets that one node sends to another's `address`."""

    source: str
    target: str


class Cause(StrEnum):
    """Where several hold, the first is given."""

    FORBIDDEN = "forbidden"  # by `must_not_reach`
    END_DOWN = "end-down"  # its source or its target is the failed node
    NO_PATH = "no-path"  # no working links join its ends
    OSCILLATION = "oscillation"  # the routes to its target never settle
    LOOP = "loop"
    NO_ROUTE = "no-route"  # some node on the way has none, or has one that leads nowhere


@dataclass(frozen=True, slots=True)
class Flows:
    """A set of the flows between `nodes`. It takes one bit for each pair."""

    nodes: tuple[str, ...] = field(hash=False, repr=False)
    bits: int = 0

    @classmethod
    def of(cls, nodes: tuple[str, ...], mask: Mask) -> Flows:
        """`mask` has a row for each target and a column for each source."""
        if not mask.any():
            return cls(nodes)
        return cls(nodes, int.from_bytes(np.packbits(mask.T, bitorder="little").tobytes(), "little"))

    def mask(self) -> Mask:
        size = len(self.nodes)
        packed = np.frombuffer(self.bits.to_bytes(size * size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=size * size, bitorder="little").astype(bool).reshape(size, size).T

    def __iter__(self) -> Iterator[Flow]:
        """By source and then by target, in the order of the nodes."""
        pairs = np.argwhere(self.mask().T).tolist() if self.bits else []
        return (Flow(self.nodes[source], self.nodes[target]) for source, target in pairs)

    def __contains__(self, flow: tuple[str, str]) -> bool:
        source, target = flow
        if source not in self.nodes or target not in self.nodes:
            return False
        return bool(self.bits >> (self.nodes.index(source) * len(self.nodes) + self.nodes.index(target)) & 1)

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __bool__(self) -> bool:
        return bool(self.bits)

    def __le__(self, other: Flows) -> bool:
        return not self.bits & ~other.bits

    def __or__(self, other: Flows) -> Flows:
        return Flows(self.nodes, self.bits | other.bits)

    def __and__(self, other: Flows) -> Flows:
        return Flows(self.nodes, self.bits & other.bits)

    def __sub__(self, other: Flows) -> Flows:
        return Flows(self.nodes, self.bits & ~other.bits)

    def __repr__(self) -> str:
        return f"Flows({', '.join(f'{source} → {target}' for source, target in self)})"
