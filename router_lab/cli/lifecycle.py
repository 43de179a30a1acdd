"""`up`, `verify` and `down`: each runs one entry playbook."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from router_lab.cli.options import Call, lab_command, tell_warnings
from router_lab.cli.playbook import shown, verbose_option
from router_lab.deploy.labs import built_labs
from router_lab.deploy.playbook_events import Run
from router_lab.errors import InputError, LabError
from router_lab.topology import Daemon, names


def _end(call: Call, lab: str, run: Run, **more: object) -> int:
    call.print_json({"lab": lab, **run.as_json(), **more})
    return 0 if run.passed else 1


@click.command()
@click.option("--no-verify", is_flag=True, help="Build and configure, but do not verify.")
@click.option("-l", "--limit", metavar="PATTERN", help="Configure and verify only these nodes or groups.")
@click.option("-t", "--tags", metavar="TAGS", help="Run only these: build, configure, verify or your own.")
@click.option("--skip-tags", metavar="TAGS", help="Leave these out.")
@click.option("-C", "--check", is_flag=True, help="Change nothing, and say what would change.")
@click.option("-D", "--diff", is_flag=True, help="Show how files change.")
@click.option(
    "-e", "--extra-vars", multiple=True, metavar="KEY=VALUE", help="Set a variable of the playbook."
)
@verbose_option
@lab_command
def up(call: Call, no_verify: bool, verbose: int, **for_ansible: Any) -> int:
    """Build or update the lab, and verify it."""
    plan = call.plan
    warnings = tell_warnings(plan)
    with shown(call, verbose) as playbook:
        playbook.run = playbook.lab.up(verify=not no_verify, options=[*_as_options(for_ansible)])
    run = playbook.run
    changed = "" if verbose else f", changed={len(run.changes)}"
    if run.passed and not run.stages and not verbose:
        raise LabError(
            "These options leave nothing to run. The lab's own tags are build, configure and verify."
        )
    if run.passed and for_ansible["check"]:
        call.console.print(f'\nThis was only a check, so lab "{plan.name}" is as it was{changed}.')
    elif run.passed and any(for_ansible[key] for key in ("limit", "tags", "skip_tags")):
        call.console.print(f'\nThe chosen part of lab "{plan.name}" is done{changed}.')
    elif run.passed:
        state = "up, but not verified" if no_verify else "up"
        call.console.print(f'\nLab "{plan.name}" is {state}: {len(plan.nodes)} nodes{changed}. Try:')
        for command in _next_steps(call):
            call.console.print(f"  {command}", soft_wrap=True)
    return _end(call, plan.name, run, **warnings)


def _as_options(given: Mapping[str, Any]) -> Iterator[str]:
    """They have the same names in ansible-playbook."""
    for name, values in given.items():
        for value in filter(None, values if isinstance(values, tuple) else [values]):
            yield f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")


def _next_steps(call: Call) -> list[str]:
    plan = call.plan
    steps = []
    if len(ends := plan.clients if len(plan.clients) > 1 else plan.routers) > 1:
        steps.append(call.spelled("ssh", f"{ends[0].name} -- traceroute -n {ends[-1].address}"))
    if agent := next((node for node in plan.routers if node.daemon is Daemon.AGENT), None):
        steps.append(call.spelled("ssh", f"{agent.name} -- routerctl routing_table"))
    return [*steps, call.spelled("failover"), call.spelled("down")]


@click.command()
@click.option("--patience", type=click.FloatRange(0), metavar="SECONDS", help="How long a check may wait.")
@click.option(
    "--failover", is_flag=True, help="Also break each router's interfaces, daemon and power in turn."
)
@verbose_option
@lab_command
def verify(call: Call, patience: float | None, failover: bool, verbose: int) -> int:
    """Hold the running lab against its plan."""
    name = call.plan.name
    with shown(call, verbose, patience=patience, breaks=failover) as playbook:
        playbook.run = playbook.lab.verify(failover=failover)
    return _end(call, name, playbook.run)


@click.command()
@click.option("--name", help="Remove the lab of this name, whatever became of its topology file.")
@verbose_option
@lab_command
def down(call: Call, name: str | None, verbose: int) -> int:
    """Remove every trace of the lab."""
    if name is not None:
        try:
            names.lab_name(name)
        except ValueError as error:
            raise LabError(f"--name: {error}.") from None
    try:
        lab, topology = (name, None) if name else (call.plan.name, call.topology)
    except InputError:
        # A file that was broken or deleted since `up` must not keep its lab alive.
        made_from_it = [lab.name for lab in built_labs() if Path(lab.topology) == call.topology.absolute()]
        if len(made_from_it) != 1:
            raise
        lab, topology = made_from_it[0], None
    with (
        tempfile.TemporaryDirectory() as folder,
        shown(call, verbose, topology=None if topology else _stand_in(lab, Path(folder))) as playbook,
    ):
        playbook.run = playbook.lab.down()
    run = playbook.run
    if run.passed:
        call.console.print(f'\nLab "{lab}" {"is down" if run.changes or verbose else "was not up"}.')
    return _end(call, lab, run)


def _stand_in(lab: str, folder: Path) -> Path:
    """A topology that only names the lab, which is all that removing one needs."""
    path = folder / "topology.yml"
    path.write_text(json.dumps({"name": lab, "nodes": ["any"], "links": []}))
    return path
