"""`schema`: JSON Schemas of the users' files, for editors, made from the descriptions that read the files.

A schema describes the usual spelling. The readers also forgive other letter case and quoted numbers.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Container, Mapping
from typing import Any

import click
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from router_agent.config.tables import ROOT, ListOf, Shape, Table, WordOrTable
from router_lab.cli.options import Call, lab_command
from router_lab.files.validation import Section
from router_lab.scenarios.schema import ScenarioSpec
from router_lab.topology.bgp_settings import SELECTORS, SET_BESIDE_AGENT, SET_BY_THE_LAB
from router_lab.topology.schema import TopologySpec

Schema = dict[str, Any]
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


def _of_settings(shape: Shape) -> Schema:
    if isinstance(shape, WordOrTable):
        return {"anyOf": [shape.word.schema, _of_settings(shape.table)]}
    if isinstance(shape, ListOf):
        return {"type": "array", "items": _of_settings(shape.item), "maxItems": shape.limit}
    if not isinstance(shape, Table):
        return shape.schema
    properties = {key: _of_settings(inner) for key, inner in shape.keys.items()}
    required = {"required": [shape.required]} if shape.required else {}
    return {"type": "object", "properties": properties, **required, "additionalProperties": False}


def _agent() -> Schema:
    return {"$schema": _Generator.schema_dialect, "title": "router-agent configuration", **_of_settings(ROOT)}


def _as_the_lab_has_it(table: Schema, planned: Container[str]) -> None:
    del table["required"]
    table["properties"] = {key: inner for key, inner in table["properties"].items() if key not in planned}


def _topology() -> Schema:
    schema = _of_model(TopologySpec, "routerlab topology")
    schema["$defs"]["Agent"] = agent = _of_settings(ROOT)
    _as_the_lab_has_it(agent["properties"]["bgp"], SET_BESIDE_AGENT)
    neighbor = agent["properties"]["bgp"]["properties"]["neighbors"]["items"]
    _as_the_lab_has_it(neighbor, SET_BY_THE_LAB)
    neighbor["properties"] |= {key: {"type": "string"} for key in SELECTORS}
    redistribute = agent["properties"]["redistribute"]
    redistribute["items"] = redistribute["items"]["anyOf"][0]  # a lab takes only the words
    for section in (schema, schema["$defs"]["NodeSpec"]):
        section["properties"]["agent"] = {"$ref": "#/$defs/Agent"}
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["base"]}]
    return schema


SCHEMAS: Mapping[str, Callable[[], Schema]] = {
    "topology": _topology,
    "scenario": lambda: _of_model(ScenarioSpec, "routerlab scenario"),
    "agent": _agent,
}


@click.command()
@click.argument("kind", type=click.Choice(list(SCHEMAS)), default="topology")
@lab_command
def schema(call: Call, kind: str) -> None:
    """Print the JSON Schema of a kind of file, so that an editor can complete it."""
    click.echo(json.dumps(SCHEMAS[kind](), indent=1))
