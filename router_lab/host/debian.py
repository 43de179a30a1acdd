"""The releases of Debian that a lab's nodes can run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Release:
    suite: str
    python: str  # the version of its python3


RELEASES: Mapping[int, Release] = {12: Release("bookworm", "3.11"), 13: Release("trixie", "3.13")}
DEFAULT_DEBIAN = 12  # also that of a lab whose stored spec names none
