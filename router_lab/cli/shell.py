"""`ssh` and `ssh-config`: a shell on a node, and a way in for other programs."""

from __future__ import annotations

import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import click

from router_lab.cli.options import Call, lab_command
from router_lab.errors import LabError
from router_lab.host.processes import tie_to_this_process
from router_lab.remote.access import Access, built_from

_SSH_FAILED = 255


def complete_node(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    try:
        nodes = Call(context.params.get("inventory") or (), as_json=False).plan.nodes
    except LabError:
        return []
    return [name for name in nodes if name.startswith(typed)]


class _Target(NamedTuple):
    access: Access
    name: str
    slug: str


def _as_built(topology: Path, node: str) -> _Target | None:
    """A lab that was built from this very file knows its nodes, which saves making the plan."""
    lab = built_from(topology)
    found = next((each for each in lab.nodes if each.topology_name == node), None) if lab else None
    return _Target(Access(lab.name), node, found.name) if lab and found else None


def _as_planned(call: Call, node: str) -> _Target:
    access, found = Access(call.plan.name), call.lab.node(node)
    access.require([found])
    return _Target(access, found.name, found.slug)


@click.command()
@click.argument("node", shell_complete=complete_node)
@click.argument("command", nargs=-1)
@lab_command
def ssh(call: Call, node: str, command: tuple[str, ...]) -> int:
    """Open a shell on NODE, or run a COMMAND given after --.

    Several words reach the command exactly as they are. A single word is a line for the node's shell.
    """
    if call.as_json and not command:
        raise LabError("--json needs a command after --.")
    access, name, slug = _as_built(call.topology, node) or _as_planned(call, node)
    wants_terminal = not call.as_json and sys.stdin.isatty() and sys.stdout.isatty()
    arguments = ["ssh", "-F", str(access.ssh_config), "-t" if wants_terminal else "-T"]
    arguments.append(access.ssh_name_of(slug))
    arguments += ["--", shlex.join(command) if len(command) > 1 else command[0]] if command else []
    done = subprocess.run(
        arguments,
        capture_output=call.as_json,
        text=True,
        errors="replace",
        check=False,
        preexec_fn=tie_to_this_process(),
    )
    if done.returncode == _SSH_FAILED:
        click.echo(f"If {name} is down or new, `{call.spelled('up')}` starts it.", err=True)
    call.print_json({"status": done.returncode, "stdout": done.stdout, "stderr": done.stderr})
    return done.returncode


@click.command("ssh-config")
@lab_command
def ssh_config(call: Call) -> None:
    """Print an OpenSSH configuration for the lab's nodes.

    Save it in a file. Then `ssh -F FILE R1`, `scp -F FILE` and testinfra's `--ssh-config FILE` work. To do
    without these options, name the file after `Include` at the top of ~/.ssh/config.
    """
    text = call.lab.ssh_config()
    if call.as_json:
        call.print_json({"ssh_config": text})
    else:
        click.echo(text, nl=False)
