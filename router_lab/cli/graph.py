"""`graph`: the topology as a picture. It needs no root and no running lab."""

from __future__ import annotations

from pathlib import Path

import click

from router_lab.cli.options import Call, lab_command
from router_lab.errors import LabError

_FORMAT_OF_SUFFIX = {".svg": "svg", ".dot": "dot", ".gv": "dot"}


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="-",
    metavar="FILE",
    help="Where to write it.  [default: standard output]",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["svg", "dot"], case_sensitive=False),
    help="[default: by the file's name, or svg]",
)
@click.option("--addresses/--no-addresses", default=True, help="Show subnets, ports and loopbacks, or not.")
@lab_command
def graph(call: Call, output: Path, kind: str | None, addresses: bool) -> None:
    """Draw the topology with its addresses, as SVG or as Graphviz's DOT."""
    from router_lab.drawing import draw
    from router_lab.drawing.dot import dot

    kind = kind or _FORMAT_OF_SUFFIX.get(output.suffix.lower() or ".svg")
    if kind is None:
        raise LabError(f"{output}: the name must end in {', '.join(_FORMAT_OF_SUFFIX)}, or give --format.")
    text = (draw if kind == "svg" else dot)(call.plan, addresses=addresses)
    if output != Path("-"):
        try:
            output.write_text(text, "utf-8")
        except OSError as error:
            raise LabError(f"{output}: {error.strerror}.") from None
    elif not call.as_json:
        click.echo(text.encode(), nl=False)
    call.print_json({"format": kind, "text": text})
