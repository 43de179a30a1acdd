"""An engine's records as JSON data, so that a protocol needs no code of its own to show them."""

from __future__ import annotations

import dataclasses
from enum import Enum
from functools import cache
from typing import Any

from router_agent.ipv4 import InterfaceAddress, Prefix, dotted


@cache
def _fields(record: type) -> dict[str, bool]:
    """Whether each field holds addresses. They are integers, so only the annotation can tell."""
    return {name: "Address" in str(annotation) for name, annotation in record.__annotations__.items()}


def plain(value: object, is_address: bool = False) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Enum):
        return value.name.lower().replace("_", "-")
    if isinstance(value, int):
        return dotted(value) if is_address else value
    if isinstance(value, Prefix | InterfaceAddress):
        return str(value)
    if isinstance(value, bytes):
        return value.hex()
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        record: type = type(value)
        return {name: plain(getattr(value, name), address) for name, address in _fields(record).items()}
    if isinstance(value, tuple | list):
        return [plain(item, is_address) for item in value]
    return value
