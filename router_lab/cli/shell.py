"""`ssh`: a shell on a node, or one command."""

from __future__ import annotations

import shlex
import subprocess
import sys

import click

from router_agent.config.problems import did_you_mean
from router_lab.cli.options import Call, lab_command
from router_lab.errors import LabError
from router_lab.host.processes import tie_to_this_process
from router_lab.remote.access import Access
from router_lab.topology import Node, Plan

_SSH_FAILED = 255


def complete_node(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    try:
        nodes = Call(context.params.get("inventory"), as_json=False).plan.nodes
    except LabError:
        return []
    return [name for name in nodes if name.startswith(typed)]


def find_node(plan: Plan, typed: str) -> Node:
    found = next((each for each in plan.nodes.values() if each.name.casefold() == typed.casefold()), None)
    if found is None:
        raise LabError(f'lab "{plan.name}" has no node "{typed}".{did_you_mean(typed, plan.nodes)}')
    return found


@click.command()
@click.argument("node", shell_complete=complete_node)
@click.argument("command", nargs=-1)
@lab_command
def ssh(call: Call, node: str, command: tuple[str, ...]) -> int:
    """Open a shell on NODE, or run a COMMAND given after --.

    Several words reach the command exactly as they are. A single word is a line for the node's shell.
    """
    plan = call.plan
    found = find_node(plan, node)
    if call.as_json and not command:
        raise LabError("--json needs a command after --.")
    access = Access(plan.name)
    access.require([found])
    wants_terminal = not call.as_json and sys.stdin.isatty() and sys.stdout.isatty()
    arguments = ["ssh", "-F", str(access.ssh_config), "-t" if wants_terminal else "-T"]
    arguments.append(access.ssh_name(found))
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
        click.echo(f"If {found.name} is down or new, `{call.spelled('up')}` starts it.", err=True)
    call.print_json({"status": done.returncode, "stdout": done.stdout, "stderr": done.stderr})
    return done.returncode
