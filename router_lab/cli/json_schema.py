"""JSON Schemas of the users' files, for editors. They are made from the descriptions that read the files.

A schema describes the usual spelling. The readers also forgive other letter case and quoted numbers.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from router_agent.core.settings import Config, SecurityMode, SecuritySettings
from router_lab.deploy.daemon_settings import DOTTED
from router_lab.files.validation import Section
from router_lab.scenarios.schema import ScenarioSpec
from router_lab.topology.schema import TopologySpec

Schema = dict[str, Any]
_SCALARS = {bool: "boolean", int: "integer", float: "number", str: "string"}
_SHORT_FORMS: Mapping[str, Any] = {"string": "", "array": []}


class _Generator(GenerateJsonSchema):
    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        """A section may also be empty, or in its short form."""
        section: type[Section] = schema["cls"]
        short = [kind for kind, sample in _SHORT_FORMS.items() if isinstance(section.expand(sample), dict)]
        described = super().model_schema(schema)
        described.pop("title", None)
        return described | {"type": ["object", "null", *short]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _of_model(model: type[BaseModel], title: str) -> Schema:
    described = model.model_json_schema(schema_generator=_Generator)
    return described | {"$schema": _Generator.schema_dialect, "title": title, "type": "object"}


def _of_setting(kind: Any, name: str = "") -> Schema:
    if name in DOTTED:
        return {"type": ["string", "integer"]}
    if get_origin(kind) is tuple:
        return {"type": "array", "items": _of_setting(get_args(kind)[0])}
    if get_args(kind):  # optional
        return _of_setting(get_args(kind)[0])
    if kind is SecuritySettings:
        key = {"key_id": _of_setting(int), "key": _of_setting(str), "key_file": _of_setting(str)}
        accept = {"type": "array", "items": _table(key)}
        return _table({"mode": _of_setting(SecurityMode), **key, "accept": accept})
    if dataclasses.is_dataclass(kind):
        return _table({key: _of_setting(hint, key) for key, hint in get_type_hints(kind).items()})
    return {"enum": [each.value for each in kind]} if issubclass(kind, Enum) else {"type": _SCALARS[kind]}


def _table(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _agent() -> Schema:
    return {
        "$schema": _Generator.schema_dialect,
        "title": "router-agent configuration",
        **_of_setting(Config),
    }


def _topology() -> Schema:
    schema = _of_model(TopologySpec, "routerlab topology")
    schema["$defs"]["Agent"] = _of_setting(Config)
    for section in (schema, schema["$defs"]["NodeSpec"]):
        section["properties"]["agent"] = {"$ref": "#/$defs/Agent"}
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["base"]}]
    return schema


SCHEMAS: Mapping[str, Callable[[], Schema]] = {
    "topology": _topology,
    "scenario": lambda: _of_model(ScenarioSpec, "routerlab scenario"),
    "agent": _agent,
}
