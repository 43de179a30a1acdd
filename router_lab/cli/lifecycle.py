"""`up`, `verify` and `down`: each runs one entry playbook."""

from __future__ import annotations

import json
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from router_lab.cli.options import Call, lab_command, tell_warnings
from router_lab.cli.playbook import run_playbook, verbose_option
from router_lab.deploy.labs import built_labs
from router_lab.deploy.lock import Activity, Busy, held
from router_lab.deploy.playbook_events import Run
from router_lab.errors import InputError, LabError
from router_lab.topology import Daemon, names


def _end(call: Call, lab: str, run: Run, **more: object) -> int:
    call.print_json({"lab": lab, **run.as_json(), **more})
    return 0 if run.passed else 1


@click.command()
@verbose_option
@lab_command
def up(call: Call, verbose: int) -> int:
    """Build or update the lab, and verify it."""
    plan = call.plan
    warnings = tell_warnings(plan)
    run = run_playbook(call, "site.yml", verbose=verbose, activity=Activity.BUILDING)
    if run.passed:
        changed = "" if verbose else f", changed={len(run.changes)}"
        call.console.print(f'\nLab "{plan.name}" is up: {len(plan.nodes)} nodes{changed}. Try:')
        for command in _next_steps(call):
            call.console.print(f"  {command}", soft_wrap=True)
    return _end(call, plan.name, run, **warnings)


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
@verbose_option
@lab_command
def verify(call: Call, patience: float | None, verbose: int) -> int:
    """Hold the running lab against its plan."""
    name = call.plan.name
    variables = {"lab_verify_patience": patience} if patience else {}
    return _end(
        call, name, run_playbook(call, "verify.yml", variables=variables, needs_root=False, verbose=verbose)
    )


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
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        with suppress(Busy):  # the playbook ends the holder, as root
            stack.enter_context(held(lab, Activity.REMOVING, patience=0))
        run = run_playbook(
            call, "destroy.yml", topology=topology or _stand_in(lab, Path(folder)), verbose=verbose
        )
    if run.passed:
        call.console.print(f'\nLab "{lab}" {"is down" if run.changes or verbose else "was not up"}.')
    return _end(call, lab, run)


def _stand_in(lab: str, folder: Path) -> Path:
    """A topology that only names the lab, which is all that removing one needs."""
    path = folder / "topology.yml"
    path.write_text(json.dumps({"name": lab, "nodes": ["any"], "links": []}))
    return path
