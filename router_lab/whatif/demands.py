"""The traffic between the nodes: from a spreadsheet's CSV file, or a named network's own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Demands:
    origin: str  # a file's or a network's name
    mbps: Mapping[tuple[str, str], float]  # from one node to another
    notes: tuple[str, ...] = ()
