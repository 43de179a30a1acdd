"""`sim`: the agent's engines on virtual time. It needs no root and no lab."""

from __future__ import annotations

from pathlib import Path

import click

from router_agent.config.settings import RoutingProtocol, SplitHorizon
from router_lab.cli.options import Call, lab_command
from router_lab.errors import LabError

_HIGHEST_INFINITY = 1000


@click.command()
@click.argument("scenario", type=click.Path(path_type=Path), required=False)
@click.option(
    "--protocol",
    type=click.Choice([each.value for each in RoutingProtocol], case_sensitive=False),
    help="Run this protocol, and not the topology's.",
)
@click.option("--compare", is_flag=True, help="Run every protocol, and set the figures side by side.")
@click.option(
    "-d",
    "--destination",
    multiple=True,
    metavar="NAME",
    help="Show only the routes to this node, link or prefix. Repeatable.",
)
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same run.")
@click.option("--lock-step", is_flag=True, help="All routers speak at once, and then all listen.")
@click.option("--order", multiple=True, metavar='"A>B,B>C"', help="RIP: who speaks to whom, one a round.")
@click.option(
    "--tables", type=click.Path(path_type=Path), metavar="FILE", help="RIP: the tables at the start."
)
@click.option("--infinity", type=click.IntRange(2, _HIGHEST_INFINITY), help="RIP: the unreachable metric.")
@click.option(
    "--split-horizon",
    type=click.Choice([each.value for each in SplitHorizon], case_sensitive=False),
    help="RIP: what a router tells its own next hop.",
)
@click.option(
    "--triggered-updates/--no-triggered-updates", default=None, help="RIP: whether changes are told at once."
)
@click.option(
    "--html", type=click.Path(path_type=Path), metavar="FILE", help="Also write a page to step through."
)
@lab_command
def sim(
    call: Call,
    scenario: Path | None,
    protocol: str | None,
    compare: bool,
    destination: tuple[str, ...],
    seed: int,
    lock_step: bool,
    order: tuple[str, ...],
    tables: Path | None,
    infinity: int | None,
    split_horizon: str | None,
    triggered_updates: bool | None,
    html: Path | None,
) -> int:
    """Simulate a cold start, then a scenario, and show each router's table round by round."""
    from router_lab.report.files import write_file
    from router_lab.scenarios import load_scenario
    from router_lab.sim import Setup, page, setup, simulate, text

    if compare and (protocol or order or tables):
        raise LabError("--compare runs every protocol, so it takes no --protocol, --order or --tables.")
    if order and triggered_updates:
        raise LabError("--order says exactly who speaks, so it takes no --triggered-updates.")
    protocols = list(RoutingProtocol) if compare else [RoutingProtocol(protocol or call.plan.protocol)]
    given = {
        "infinity": infinity,
        "split_horizon": split_horizon and SplitHorizon(split_horizon),
        "triggered_updates": False if order else triggered_updates,
    }
    rip = {key: value for key, value in given.items() if value is not None}
    if (rip or tables) and RoutingProtocol.RIP not in protocols:
        flag = "order" if order else next(iter(rip), "tables").replace("_", "-")
        raise LabError(f"--{flag} is for RIP, and this run is of {protocols[0]}. Add --protocol rip.")

    runs = []
    for plan in (setup.adjusted(call.plan, each, rip) for each in protocols):
        chosen = Setup(
            seed,
            lock_step or bool(order),
            tuple(setup.parse_order(plan, order)),
            setup.load_beliefs(tables, plan) if tables else (),
            tuple(setup.find_destination(plan, word) for word in destination),
        )
        runs.append(simulate(plan, load_scenario(scenario, plan) if scenario else None, chosen))

    passed = all(run.passed for run in runs)
    if html:
        write_file(html.parent, html.name, page.render_page(call.plan, runs))
    if call.as_json:
        call.print_json(
            {"passed": passed, "runs": [r.as_json() for r in runs]} if compare else runs[0].as_json()
        )
    else:
        for line in text.compare(runs) if compare else text.describe(runs[0]):
            click.echo(line)
    return 0 if passed else 1
