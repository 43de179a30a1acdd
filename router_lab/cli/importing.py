"""`import`: another tool's topology, as a topology file."""

from __future__ import annotations

import click

from router_lab.cli.options import Call, lab_command


@click.command("import")
@click.argument("source", type=click.Path(readable=False))
@click.option("--name", metavar="NAME", help="The lab's name.  [default: the source's]")
@click.option("--as-is", is_flag=True, help="Run the source's own FRR, Quagga and BIRD configurations.")
@lab_command
def import_(call: Call, source: str, name: str | None, as_is: bool) -> None:
    """Print another tool's topology as a topology file.

    SOURCE is a netlab or containerlab file, a Kathará folder, a GML or GraphML file, or one of:

    \b
      topohub:sndlib/geant   ring:6   grid:3x4   leaf-spine:4x2

    Standard error lists what does not carry over, and ends with a verdict: the network's meaning is kept,
    or it differs and how.
    """
    from router_lab.importers import import_topology, verdict_lines

    imported = import_topology(source, name, as_is)
    lines = [str(note) for note in imported.remarks if not note.differs]
    lines += [f"Imported from {imported.format}: {imported.plan.size}.", *verdict_lines(imported.remarks)]
    click.echo("\n".join(lines), err=True)
    if call.as_json:
        differences = [
            {"what": note.remark, "where": note.places, "kept_as_is": note.kept_as_is}
            for note in imported.differences
        ]
        described = {"format": imported.format, "topology": imported.text, "notes": imported.notes}
        verdict = {"verdict": imported.verdict, "differences": differences}
        call.print_json(described | verdict | {"plan": imported.plan.as_json()})
    else:
        click.echo(imported.text.encode(), nl=False)
