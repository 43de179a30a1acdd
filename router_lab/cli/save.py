"""`save`: brings the routers' configurations into the lab folder, and says how to use them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import yaml

from router_lab.cli.endings import tell
from router_lab.cli.options import Call, lab_command
from router_lab.deploy import saving
from router_lab.deploy.saving import SavedFile


@click.command()
@click.argument("folder", metavar="[DIR]", required=False, type=click.Path(path_type=Path, file_okay=False))
@lab_command
def save(call: Call, folder: Path | None) -> int:
    """Write the routers' configurations to files that `config` and `grade` read.

    DIR is by default the folder "configs" beside the topology. A file that is replaced is kept as NAME.~1~.
    """
    files, silent = saving.save(call.plan, folder or call.topology.parent / saving.DEFAULT_FOLDER)
    errors = [f"{name} did not answer in full, so it may not be saved. Is it running?" for name in silent]
    for line in [*map(_row, files), *_advice(call, files)]:
        call.console.print(line, soft_wrap=True)
    for error in errors:
        tell(error)
    listed = [
        {
            "node": each.node,
            "daemon": each.daemon.value,
            "path": str(each.path),
            "hand_made": each.is_hand_made,
            "backup": each.backup and str(each.backup),
        }
        for each in files
    ]
    call.print_json({"lab": call.plan.name, "passed": not errors, "files": listed, "errors": errors})
    return 1 if errors else 0


def _row(file: SavedFile) -> str:
    origin = "configured by hand" if file.is_hand_made else "as the topology gave it"
    return f"{file.path}: {origin}" + (f". The earlier file is now {file.backup.name}" if file.backup else "")


def _advice(call: Call, files: Sequence[SavedFile]) -> Iterator[str]:
    """The routers that nobody has touched need no `config`, unless nobody has touched any."""
    wanted = [each for each in files if each.is_hand_made] or files
    if unnamed := [each for each in wanted if not each.is_named]:
        yield f"\nTo have `up` use them, give the routers these keys under `nodes` in {call.topology}:"
    for each in unnamed:
        keys = {"daemon": each.daemon.value, "config": os.path.relpath(each.path, call.topology.parent)}
        line = yaml.safe_dump(
            {each.node: keys}, default_flow_style=None, sort_keys=False, allow_unicode=True, width=1000
        )
        has_extra = (node := call.plan.nodes.get(each.node)) and node.extra_config
        yield f"  {line.strip()}" + ("  # in place of its extra_config" if has_extra else "")
