"""`failover`: runs failover.yml."""

from __future__ import annotations

from typing import Any

import click

from router_lab.cli.options import Call, lab_command, tell_warnings
from router_lab.cli.playbook import shown, verbose_option
from router_lab.errors import LabError

# Each of these options has a meaning only beside another.
_NEEDS = {
    "seed": "random",
    "failures": "worst",
    "demands": "worst",
    "only": "worst",
    "tolerance_ms": "baseline",
}


@click.command()
@click.argument("scenarios", metavar="[SCENARIO]...", nargs=-1)
@click.option("--report", default="", metavar="DIR", help="Where the reports go.  [default: reports/LAB]")
@click.option("--random", type=click.IntRange(1), metavar="N", help="Make N random, overlapping faults.")
@click.option("--seed", type=int, metavar="S", help="Which ones: the same seed gives the same.  [default: 0]")
@click.option(
    "--worst", type=click.IntRange(1), metavar="N", help="Measure the N failures that `analyze` ranks worst."
)
@click.option(
    "--failures", type=click.IntRange(1, 2), metavar="1|2", help="How many at once it ranks.  [default: 1]"
)
@click.option("--demands", metavar="FILE", help="The traffic by which it ranks, and whose loads to measure.")
@click.option(
    "--only", multiple=True, metavar="WHAT", help="What may fail in that ranking, as for `analyze`."
)
@click.option("--compare", default="", metavar="agent,frr,bird", help="Run all with each of these daemons.")
@click.option(
    "--patience", type=click.FloatRange(0), metavar="SECONDS", help="How long convergence may take."
)
@click.option("--strict", is_flag=True, help="Fail a step that cuts a flow off and does not expect that.")
@click.option("--baseline", metavar="REPORT.json", help="Fail on whatever is worse than in that report.")
@click.option(
    "--tolerance",
    "tolerance_ms",
    type=float,
    metavar="MS",
    help="How much an outage may grow, beyond a half.  [default: 300]",
)
@verbose_option
@lab_command
def failover(
    call: Call, scenarios: tuple[str, ...], compare: str, patience: float | None, verbose: int, **options: Any
) -> int:
    """Break the lab, and report what each failure cost.

    A SCENARIO is a file, or the name of an example. With none, every router interface, link and router fails
    in turn.
    """
    # Imported here, since the other commands have no need of SSH.
    from router_lab.failover_job.request import Request

    given = {name: value for name, value in options.items() if value not in (None, ())}
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise LabError(f"--{name.removesuffix('_ms')} has no meaning without --{needed}.")
    if given.get("demands") == "":
        raise LabError("--demands needs the name of a file.")
    if given.get("baseline") == "":
        raise LabError("--baseline needs the name of a report.json.")
    daemons = [*filter(None, compare.split(","))]
    tell_warnings(*Request(call.plan, compare=daemons).plans().values())
    described = None
    with shown(call, verbose, patience=patience, breaks=True) as playbook:
        found = playbook.lab.failover(*scenarios, compare=daemons, **given)
        playbook.run.passed, described = found.passed, found.as_json()
    call.print_json(described or {"passed": False, "errors": playbook.run.errors})
    return 0 if playbook.run.passed else 1
