"""The releases of Debian that a lab's nodes can run, and what it takes to fetch their packages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from router_lab.host.programs import is_installed


@dataclass(frozen=True, slots=True)
class Release:
    suite: str
    python: str  # the version of its python3


RELEASES: Mapping[int, Release] = {12: Release("bookworm", "3.11"), 13: Release("trixie", "3.13")}
DEFAULT_DEBIAN = 12  # also that of a lab whose stored spec names none

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"  # Ubuntu does not install it by itself
BOOTSTRAP_NEEDS: Mapping[str, str] = {"mmdebstrap": "mmdebstrap", _KEYRING: "debian-archive-keyring"}
"""The programs and files that fetch Debian's packages, and the package of each."""


def mmdebstrap() -> list[str]:
    """The command's first words. Where apt does not trust Debian's keys, it finds them only with gpg."""
    return ["mmdebstrap", *([] if is_installed("gpg") else [f"--keyring={_KEYRING}"])]
