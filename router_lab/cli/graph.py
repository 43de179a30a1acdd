"""`graph`: the topology as a picture. It needs no root and no running lab."""

from __future__ import annotations

from pathlib import Path

import click

from router_lab.cli.options import Call, lab_command, one_of, output_option
from router_lab.errors import LabError
from router_lab.topology.families import Family

_FORMAT_OF_SUFFIX = {".svg": "svg", ".dot": "dot", ".gv": "dot"}


@click.command()
@output_option(help="Where to write it.")
@click.option("--format", "kind", type=one_of(["svg", "dot"]), help="[default: by the file's name, or svg]")
@click.option("--addresses/--no-addresses", default=True, help="Show subnets, ports and loopbacks, or not.")
@click.option("--family", type=one_of(Family), help="Show only the addresses of this family.")
@lab_command
def graph(call: Call, output: Path, kind: str | None, addresses: bool, family: str | None) -> None:
    """Draw the topology with its addresses, as SVG or as Graphviz's DOT."""
    from router_lab.drawing import draw
    from router_lab.drawing.addresses import only
    from router_lab.drawing.dot import dot

    kind = kind or _FORMAT_OF_SUFFIX.get(output.suffix.lower() or ".svg")
    if kind is None:
        raise LabError(f"{output}: the name must end in {', '.join(_FORMAT_OF_SUFFIX)}, or give --format.")
    if family and family not in call.plan.families:
        raise LabError(f'{call.plan.source} has no "{family}" in its "families".')
    plan = only(call.plan, Family(family)) if family else call.plan
    text = (draw if kind == "svg" else dot)(plan, addresses=addresses)
    if output != Path("-"):
        try:
            output.write_text(text, "utf-8")
        except OSError as error:
            raise LabError(f"{output}: {error.strerror}.") from None
    elif not call.as_json:
        click.echo(text.encode(), nl=False)
    call.print_json({"format": kind, "text": text})
