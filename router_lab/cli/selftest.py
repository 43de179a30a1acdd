"""`test`: the project's own tests."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

import click

from router_lab import project
from router_lab.cli import prerequisites
from router_lab.cli.options import Call, lab_command
from router_lab.errors import LabError

# Two files at a time, in their order: so the daemons' timers in interop/ do not compete with a lab's build.
_WHOLE_SUITE = ("--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder", "--durations=20")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("pytest_arguments", nargs=-1, type=click.UNPROCESSED)
@lab_command
def test(call: Call, pytest_arguments: tuple[str, ...]) -> int:
    """Install what the project's tests need, and run them. Other arguments go to pytest."""
    if not (project.ROOT / "tests").is_dir():
        raise LabError("The tests are not part of the installed package. Run `./lab test` in a checkout.")
    prerequisites.install(call.console.print)
    command = [sys.executable, "-B", "-m", "pytest", "-p", "no:cacheprovider"]
    command += pytest_arguments or _WHOLE_SUITE
    command += [f"--topology={call.topology.absolute()}"]
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    command = prerequisites.as_root(["env", f"PATH={search_path}", *command])
    status = subprocess.run(command, cwd=project.ROOT, stdout=call.console.file, check=False).returncode
    call.print_json({"passed": status == 0})
    return status
