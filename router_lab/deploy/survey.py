"""Looks once at a node or at the controller, and tells from what it found which tasks are not needed there.

`found` is empty in a play that made no survey, and then every task is needed.
"""

from __future__ import annotations

import json
import stat
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from router_lab.deploy import software
from router_lab.deploy.host_spec import host_spec
from router_lab.errors import LabError, Unreachable
from router_lab.host import records
from router_lab.host.records import digest_of
from router_lab.host.wheel_store import AGENT_HOME, RECORD
from router_lab.remote.access import Access
from router_lab.remote.command import run_on
from router_lab.remote.host_client import run_operation
from router_lab.remote.login import PYTHON
from router_lab.topology import Node, Plan

_SECONDS = 30


def take(plan: Plan, node: Node) -> dict[str, Any]:
    """Nothing if the node fails to answer. The first task that needs the node then says why."""
    command, program = f"{PYTHON} -IS - {AGENT_HOME}/{RECORD}", Path(records.__file__).read_bytes()
    try:
        return dict(json.loads(run_on(Access(plan.name), node.slug, command, _SECONDS, program).stdout))
    except (Unreachable, ValueError):
        return {}


def take_of_host(
    plan: Plan, program: Path, wheels: Sequence[str], packages: Sequence[str], sudo_password: str
) -> dict[str, Any]:
    """Nothing unless the build would leave the controller as it is. The build's tasks say what is wrong."""
    spec, access = host_spec(plan), Access(plan.name)
    layout = spec.layout
    with suppress(LabError, OSError):
        if (
            is_in_place(layout.folder, 0o755)
            and is_in_place(layout.program, 0o644, content=program.read_bytes())
            and is_in_place(access.folder, 0o700, spec.owner)
            and is_in_place(layout.topology, 0o600, spec.owner, plan.source.read_bytes())
            and access.has_keys()
        ):
            key = access.private_key.with_suffix(".pub").read_text()
            request = {"spec": spec.as_json(), "wheels": wheels, "packages": packages, "authorized_key": key}
            return dict(run_operation(plan.name, spec.host(spec.here), "survey", request, sudo_password))
    return {}


def is_in_place(path: Path, mode: int, owner: int | None = None, content: bytes | None = None) -> bool:
    """Of a file or folder on the controller. False if this user may not look at it."""
    try:
        status = path.stat()
        has_permissions = stat.S_IMODE(status.st_mode) == mode and owner in (None, status.st_uid)
        return has_permissions and (content is None or path.read_bytes() == content)
    except OSError:
        return False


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
