"""Adds a router's `extra_config` to the agent's generated settings. Both are TOML's plain data."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from router_agent.config.tables import ROOT, ListOf, Shape, Table, canonical
from router_agent.core.values import BadValue, Scalar


def merged(generated: Any, own: Any, shape: Shape | None = ROOT) -> Any:
    """Tables are merged key by key, and lists of tables entry by entry. Any other value is the user's."""
    if isinstance(shape, Table) and isinstance(generated, Mapping) and isinstance(own, Mapping):
        stated = set(map(canonical, own))
        replaced = stated | ({"key"} if "key_file" in stated else set())
        return {key: value for key, value in generated.items() if key not in replaced} | {
            key: merged(generated.get(canonical(key)), value, shape.keys.get(canonical(key)))
            for key, value in own.items()
        }
    if isinstance(shape, ListOf) and isinstance(table := shape.item, Table) and generated:
        left = {_name_of(entry, table): entry for entry in generated}
        entries = own if isinstance(own, list) else [own]
        # The user's come first, so that an error numbers them as the user's file does.
        return [
            *(merged(left.pop(_name_of(each, table), None), each, table) for each in entries),
            *left.values(),
        ]
    return own


def _name_of(entry: Any, table: Table) -> object:
    """What tells an entry from the others of its list, however it is written: area 1 is area "0.0.0.1"."""
    for key, value in entry.items() if isinstance(entry, Mapping) else ():
        if canonical(key) == table.required and isinstance(shape := table.keys[table.required], Scalar):
            with suppress(BadValue):
                return shape.read(value)
    return None
