"""Where a node keeps its record of what the lab has put into effect.

This file imports only the standard library, because Ansible sends it to the nodes by itself.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

HOME = Path("/var/lib/routerlab-node")
STAMPS = HOME / "applied"


def digest_of(value: str, files: Sequence[tuple[str, bytes]] = ()) -> str:
    """What a stamp holds. Nodes have stamps from earlier releases, so this must never change."""
    return hashlib.sha256(repr([value, list(files)]).encode()).hexdigest()
