"""`schema`: a JSON Schema for an editor."""

from __future__ import annotations

import json

import click

from router_lab.cli.json_schema import SCHEMAS
from router_lab.cli.options import Call, lab_command


@click.command()
@click.argument("kind", type=click.Choice(list(SCHEMAS)), default="topology")
@lab_command
def schema(call: Call, kind: str) -> None:
    """Print the JSON Schema of a kind of file, so that an editor can complete it."""
    click.echo(json.dumps(SCHEMAS[kind](), indent=1))
