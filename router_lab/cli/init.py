"""`init`: a folder for a lab of one's own."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from router_lab import project
from router_lab.cli.options import Call, lab_command
from router_lab.deploy import lab_folder


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@lab_command
def init(call: Call, folder: Path) -> None:
    """Write a lab folder, with the default topology or the one that -i names. Files that exist are kept."""
    written = lab_folder.create(folder, call.plan.source if call.inventory else None)
    for path in written:
        call.console.print(f"  {folder / path}", soft_wrap=True)
    call.console.print(f"Edit {project.DEFAULT_TOPOLOGY} there, or build it as it is:")
    call.console.print(f"  cd {shlex.quote(str(folder))} && routerlab up", soft_wrap=True)
    call.console.print("`pytest` there runs the example in tests/.")
    call.print_json({"folder": str(folder.absolute()), "written": [str(path) for path in written]})
