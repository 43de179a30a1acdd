"""`failover`: runs failover.yml."""

from __future__ import annotations

import json
from pathlib import Path

import click

from router_lab.cli.options import Call, lab_command, tell_warnings
from router_lab.cli.playbook import run_playbook, verbose_option
from router_lab.deploy.lock import Activity
from router_lab.errors import LabError


@click.command()
@click.argument("scenarios", metavar="[SCENARIO]...", nargs=-1)
@click.option("--report", default="", metavar="DIR", help="Where the reports go.  [default: reports/LAB]")
@click.option(
    "--random", "count", type=click.IntRange(1), metavar="N", help="Make N random, overlapping faults."
)
@click.option("--seed", type=int, metavar="S", help="Which ones: the same seed gives the same.  [default: 0]")
@click.option("--compare", default="", metavar="agent,frr,bird", help="Run all with each of these daemons.")
@click.option(
    "--patience", type=click.FloatRange(0), metavar="SECONDS", help="How long convergence may take."
)
@click.option("--strict", is_flag=True, help="Fail a step that cuts a flow off and does not expect that.")
@click.option("--baseline", metavar="REPORT.json", help="Fail on whatever is worse than in that report.")
@click.option(
    "--tolerance",
    type=float,
    metavar="MS",
    help="How much an outage may grow, beyond a half.  [default: 300]",
)
@verbose_option
@lab_command
def failover(
    call: Call,
    scenarios: tuple[str, ...],
    report: str,
    count: int | None,
    seed: int | None,
    compare: str,
    patience: float | None,
    strict: bool,
    baseline: str | None,
    tolerance: float | None,
    verbose: int,
) -> int:
    """Break the lab, and report what each failure cost.

    A SCENARIO is a file, or the name of an example. With none, every router interface, link and router fails
    in turn.
    """
    # Imported here, since the other commands have no need of SSH.
    from router_lab.failover_job.request import Request
    from router_lab.remote.access import Access
    from router_lab.report.baseline import TOLERANCE_MS
    from router_lab.report.files import JSON

    if seed is not None and not count:
        raise LabError("--seed has no meaning without --random.")
    if tolerance is not None and baseline is None:
        raise LabError("--tolerance has no meaning without --baseline.")
    if baseline == "":
        raise LabError("--baseline needs the name of a report.json.")
    request = Request(
        call.plan,
        scenarios,
        count or 0,
        seed or 0,
        [*filter(None, compare.split(","))],
        report,
        strict,
        baseline or "",
        TOLERANCE_MS if tolerance is None else tolerance,
    )
    # A mistake is told before sudo asks for a password.
    request.scenarios()
    tell_warnings(*request.plans().values())
    request.baseline()
    Access(call.plan.name).require()
    variables = {
        "lab_failover_scenarios": request.files,
        "lab_failover_random": request.random,
        "lab_failover_seed": request.seed,
        "lab_failover_compare": request.compare,
        "lab_failover_report": request.report,
        "lab_failover_patience": patience or 0,
        "lab_failover_strict": request.strict,
        "lab_failover_baseline": request.baseline_file,
        "lab_failover_tolerance_ms": request.tolerance_ms,
    }
    report_file = request.folder / JSON
    before = _stamp(report_file)
    run = run_playbook(call, "failover.yml", variables=variables, verbose=verbose, activity=Activity.BREAKING)
    if call.as_json:
        written = json.loads(report_file.read_bytes()) if _stamp(report_file) != before else {}
        call.print_json({**written, "passed": run.passed, "errors": run.errors})
    return 0 if run.passed else 1


def _stamp(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None
