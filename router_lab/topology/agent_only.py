"""The agent's settings that only an agent with its own `config` may have.

The judge and the templates of FRR and BIRD do not follow them, so under `agent` they are refused, and the
generated settings leave them out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from router_agent.config.problems import KeyPath
from router_agent.config.tables import canonical

KEYS: tuple[tuple[str, ...], ...] = (
    ("default_originate_always",),
    ("ospf", "authentication_trailer"),
    ("ospf", "virtual_links"),
    ("ospf", "areas", "nssa"),
    ("ospf", "areas", "ranges"),
)
WHY = "is for an agent with its own `config`, which the lab does not predict"


def places_in(data: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    """Where plain data has any of those keys."""
    if tuple(part for part in path if isinstance(part, str)) in KEYS:
        yield path
    elif isinstance(data, Mapping):
        for key, item in data.items():
            yield from places_in(item, (*path, canonical(key)))
    elif isinstance(data, list):
        for index, item in enumerate(data):
            yield from places_in(item, (*path, index))
