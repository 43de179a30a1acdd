"""`import`: another tool's topology, as a topology file."""

from __future__ import annotations

import click

from router_lab.cli.options import Call, lab_command


@click.command("import")
@click.argument("source", type=click.Path(readable=False))
@click.option("--name", metavar="NAME", help="The lab's name.  [default: the source's]")
@lab_command
def import_(call: Call, source: str, name: str | None) -> None:
    """Print another tool's topology as a topology file.

    SOURCE is a netlab or containerlab file, a Kathará folder, a GML or GraphML file, or one of:

    \b
      topohub:sndlib/geant   ring:6   grid:3x4   leaf-spine:4x2

    What does not carry over is listed on standard error.
    """
    from router_lab.importers import import_topology

    imported = import_topology(source, name)
    for note in imported.notes:
        click.echo(note, err=True)
    click.echo(f"Imported from {imported.format}: {imported.plan.size}.", err=True)
    if call.as_json:
        described = {"format": imported.format, "topology": imported.text, "notes": imported.notes}
        call.print_json(described | {"plan": imported.plan.as_json()})
    else:
        click.echo(imported.text.encode(), nl=False)
