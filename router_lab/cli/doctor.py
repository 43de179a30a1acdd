"""`doctor`: what this machine can run, and what the lab lacks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import click
from rich.text import Text

from router_lab.cli.options import Call, lab_command
from router_lab.deploy import diagnosis
from router_lab.deploy.diagnosis import Finding, Verdict

_STYLES = {Verdict.OK: "green", Verdict.NOTE: "yellow", Verdict.MISSING: "red"}


@click.command()
@lab_command
def doctor(call: Call) -> int:
    """Say what this machine can run, and what the lab lacks.

    It fails if the lab cannot be built; with no topology, if containers cannot run.
    """
    plan = call.plan if call.inventory or call.topology.exists() else None
    machine = diagnosis.of_this_machine(plan)
    _show(call, "This machine", machine)
    lab = list(diagnosis.of_lab(plan, machine)) if plan else []
    if plan:
        _show(call, f'\nLab "{plan.name}"', lab)
    needed = lab if plan else [each for each in machine if each.subject in ("root", "container")]
    passed = all(each.verdict is not Verdict.MISSING for each in needed)
    call.print_json({"passed": passed, "machine": list(map(asdict, machine)), "lab": list(map(asdict, lab))})
    return 0 if passed else 1


def _show(call: Call, title: str, findings: Sequence[Finding]) -> None:
    if call.as_json:
        return
    call.console.print(title, style="bold")
    width = max((len(each.subject) for each in findings), default=0)
    for each in findings:
        verdict = (f"  {each.verdict:<8}", _STYLES[each.verdict])
        call.console.print(Text.assemble(verdict, f"{each.subject:<{width}}  {each.detail}"), soft_wrap=True)
