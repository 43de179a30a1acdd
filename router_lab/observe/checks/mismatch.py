"""What a check is, and the line that it gives for a difference."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

from testinfra.host import Host

from router_lab.analysis import Expected
from router_lab.topology import Node

Check: TypeAlias = Callable[[Expected, Node, Host], Iterable[str]]


def mismatch(node: Node, what: str, expected: object, found: object) -> str:
    return f"{node.name}: {what}: expected {expected}, found {found}"


def listed(items: Iterable[object], otherwise: str) -> str:
    return " + ".join(sorted(map(str, items))) or otherwise
