"""Tells from what the module `lab_survey` found on a node which tasks the node does not need.

`found` is that module's result. It is empty in a play that made no survey, and then every task is needed.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from router_lab.deploy import software
from router_lab.errors import LabError
from router_lab.host.records import digest_of


def has_applied(found: Mapping[str, Any], stamp: str, value: str) -> bool:
    """Whether this value is the one that was last put into effect under that name."""
    return bool(found) and found["stamps"].get(stamp) == digest_of(str(value))


def may_have(found: Mapping[str, Any], *records: str) -> bool:
    """Whether an earlier run may have left on the node what one of these stamps or notes stands for."""
    return not found or any(name in found["stamps"] or name in found["notes"] for name in records)


def has_agent(found: Mapping[str, Any], user: str) -> bool:
    """Whether the node has this user, and just the wheels that the controller would push now."""
    if not found:
        return False
    node = found["wheels"]
    try:
        wanted = software.node_wheels(node["python"], node["machine"], node["optimize"])
    except (LabError, OSError):  # the task that pushes them says why
        return False
    return sorted(wanted) == list(node["installed"]) and user in found["users"]
