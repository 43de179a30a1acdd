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

# Whole files side by side, in their order: the daemons' timers in interop/ then do not compete with a build.
_PARALLEL = ("--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder")
_EVERYDAY = ("-m", "not slow and not failover and (quick or not system)")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("pytest_arguments", nargs=-1, type=click.UNPROCESSED)
@lab_command
def test(call: Call, pytest_arguments: tuple[str, ...]) -> int:
    """Install what the project's tests need, and run the everyday ones, in under ten minutes.

    Other arguments go to pytest, and choose the tests instead. `tests/unit` needs no root.
    """
    if not project.IS_CHECKOUT:
        raise LabError("The tests are not part of the installed package. Run `./lab test` in a checkout.")
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    paths = [Path(argument) for argument in pytest_arguments if Path(argument).parts[:1] == ("tests",)]
    needs_root = not (paths and all(path.is_relative_to("tests/unit") for path in paths))
    python = [sys.executable, "-B"] if needs_root else [sys.executable]  # no bytecode that root would own
    command = ["env", f"PATH={search_path}", *python, "-m", "pytest", "-p", "no:cacheprovider"]
    command += [*_PARALLEL, *(pytest_arguments or _EVERYDAY), f"--topology={call.topology.absolute()}"]
    if needs_root:
        prerequisites.install(call.console.print)
        command = prerequisites.as_root(command)
    status = subprocess.run(command, cwd=project.ROOT, stdout=call.console.file, check=False).returncode
    call.print_json({"passed": status == 0})
    return status
