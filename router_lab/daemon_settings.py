"""A router's settings as plain data for the templates, in the shape of the agent's file, with real keys."""

from __future__ import annotations

import dataclasses
from enum import Enum
from typing import Any

from router_agent.config.settings import Key, SecurityMode, SecuritySettings
from router_agent.ipv4 import dotted
from router_lab.access import Access
from router_lab.errors import LabError
from router_lab.topology import Plan
from router_lab.topology.routing import LAB_KEY

DOTTED = frozenset({"router_id", "id", "area", "address"})
_MD5_KEY_BYTES = 16


def daemon_settings(plan: Plan, name: str) -> dict[str, Any]:
    config = plan.nodes[name].routing
    if config is None:
        raise LabError(f'node "{name}" runs no routing daemon.')
    settings: dict[str, Any] = _plain(dataclasses.replace(config, security=SecuritySettings()))
    settings["security"] = _security(config.security, Access(plan.name))
    return settings


def _plain(value: Any, key: str = "") -> Any:
    if dataclasses.is_dataclass(value):
        items = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {name: _plain(item, name) for name, item in items if item is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return dotted(value) if key in DOTTED else value


def _security(security: SecuritySettings, access: Access) -> dict[str, Any]:
    def entry(key: Key) -> dict[str, Any]:
        secret = key.secret.decode()
        if secret == LAB_KEY:
            secret = access.routing_key.read_text().strip()
            secret = secret[:_MD5_KEY_BYTES] if security.mode is SecurityMode.MD5 else secret
        return {"key_id": key.id, "key": secret}

    if security.mode is SecurityMode.NONE:
        return {"mode": security.mode.value}
    signing, *accepted = map(entry, security.keys)
    return {"mode": security.mode.value, **signing, "accept": accepted}
