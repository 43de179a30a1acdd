"""Settings as TOML, with only what differs from the defaults. A router has no library that writes TOML."""

from __future__ import annotations

import json
from dataclasses import fields, is_dataclass
from typing import Any

from router_agent.config import Config
from router_agent.core.addresses import dotted
from router_agent.core.settings import OspfSettings, SecuritySettings

_ADDRESSES = ("router_id", "area", "id", "address")


def write_config(config: Config) -> str:
    top = _stated(config)
    headed = {key: top.pop(key) for key in list(top) if isinstance(top[key], dict)}
    tables = [("", top), *((f"[{key}]\n", table) for key, table in headed.items())]
    tables += [("[[interfaces]]\n", interface) for interface in top.pop("interfaces", ())]
    return "\n".join(
        heading + "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())
        for heading, table in tables
        if table
    )


def _stated(value: Any) -> Any:
    if isinstance(value, SecuritySettings):
        signing, *accepted = ({"key_id": key.id, "key": key.secret.decode()} for key in value.keys)
        return {"mode": value.mode, **signing, **({"accept": accepted} if accepted else {})}
    if isinstance(value, tuple):
        return [_stated(item) for item in value]
    if not is_dataclass(value):
        return value
    stated = {
        field.name: dotted(item) if field.name in _ADDRESSES else _stated(item)
        for field in fields(value)
        if (item := getattr(value, field.name)) != field.default
    }
    if isinstance(value, OspfSettings):  # its default follows hello_interval
        stated["dead_interval"] = value.dead_interval
    return stated


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_toml(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    # For printable text, numbers and booleans, JSON's spelling is TOML's.
    return json.dumps(
        int(value) if isinstance(value, float) and value.is_integer() else value, ensure_ascii=False
    )
