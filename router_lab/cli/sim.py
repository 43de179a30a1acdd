"""`sim`: the agent's engines on virtual time. It needs no root and no lab."""

from __future__ import annotations

import gc
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import click

from router_agent.core.settings import RoutingProtocol, SplitHorizon
from router_lab.cli.options import Call, lab_command, one_of, tell_warnings
from router_lab.errors import LabError
from router_lab.topology import Plan
from router_lab.topology.families import Family
from router_lab.topology.load import garbage_collection_paused, load_plan

_HIGHEST_INFINITY = 1000


@click.command()
@click.argument("scenario", type=click.Path(path_type=Path), required=False)
@click.option(
    "--protocol", type=one_of(RoutingProtocol), help="Run this IGP in place of the topology's. BGP stays."
)
@click.option(
    "--family", type=one_of(Family), help="Run only this address family.  [default: each of the lab's]"
)
@click.option("--compare", is_flag=True, help="Run every IGP, and set the figures side by side.")
@click.option(
    "-d",
    "--destination",
    multiple=True,
    metavar="NAME",
    help="Show only the routes to this node, link, prefix or address. Repeatable.",
)
@click.option("--textbook", is_flag=True, help="Run the textbook's distance vector, and not a protocol.")
@click.option(
    "--dijkstra", multiple=True, metavar="ROUTER", help="Show its Dijkstra table after each step. Repeatable."
)
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same run.")
@click.option("--lock-step", is_flag=True, help="All routers speak at once, and then all listen.")
@click.option("--order", multiple=True, metavar='"A>B,B>C"', help="RIP: who speaks to whom, one a round.")
@click.option(
    "--tables", type=click.Path(path_type=Path), metavar="FILE", help="RIP: the tables at the start."
)
@click.option("--infinity", type=click.IntRange(2, _HIGHEST_INFINITY), help="RIP: the unreachable metric.")
@click.option("--split-horizon", type=one_of(SplitHorizon), help="RIP: what a router tells its own next hop.")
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
    family: str | None,
    compare: bool,
    destination: tuple[str, ...],
    textbook: bool,
    dijkstra: tuple[str, ...],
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
    from pydantic_core import to_json

    from router_lab.report.files import write_file
    from router_lab.scenarios import load_scenario
    from router_lab.sim import Setup, page, setup, simulate, text
    from router_lab.sim.families import families_to_run, family_named_by
    from router_lab.sim.textbook import textbook_settings

    given = {
        "infinity": infinity,
        "split_horizon": split_horizon and SplitHorizon(split_horizon),
        "triggered_updates": False if order else triggered_updates,
    }
    rip = {key: value for key, value in given.items() if value is not None}
    if compare and (protocol or order or tables or dijkstra):
        raise LabError(
            "--compare runs every protocol, so it takes no --protocol, --order, --tables or --dijkstra."
        )
    if textbook and (compare or protocol or tables or triggered_updates is not None):
        raise LabError(
            "--textbook runs an algorithm of its own, so it takes no --compare, --protocol, --tables or"
            " --triggered-updates."
        )
    if order and triggered_updates:
        raise LabError("--order says exactly who speaks, so it takes no --triggered-updates.")
    setup.require_simulable(call.plan)
    if compare or textbook:
        protocols = list(RoutingProtocol) if compare else [RoutingProtocol.RIP]
    else:
        protocols = [RoutingProtocol(protocol)] if protocol else []
    if setup.runs_bgp(call.plan) and (textbook or order or tables):
        flag = "textbook" if textbook else "order" if order else "tables"
        raise LabError(f"--{flag} is for distance vectors alone, and this lab runs BGP.")
    if protocols and not call.plan.protocols:
        flag = "compare" if compare else "protocol"
        raise LabError(f"--{flag} replaces the IGP inside each AS, and this lab runs only BGP.")
    only_ipv4 = ""
    if set(protocols) - {RoutingProtocol.OSPF}:
        only_ipv4 = "--compare" if compare else "--textbook" if textbook else f"--protocol {protocol}"
    if rip or tables:
        flag = "order" if order else "tables" if tables else next(iter(rip)).replace("_", "-")
        _require_rip(flag, protocols or [*call.plan.protocols], alone=bool(order or tables))
    families = families_to_run(call.plan, Family(family) if family else None, destination, only_ipv4)
    if textbook:
        rip = textbook_settings(call.plan, load_scenario(scenario, call.plan) if scenario else None) | rip

    find_calculator = setup.find_router if textbook else setup.find_link_state_router
    choices: Sequence[RoutingProtocol | None] = protocols or [None]
    runs = []
    with garbage_collection_paused():  # hundreds of routers share this heap
        for choice, each in product(choices, families):
            whole = call.plan.with_views(partial(_adjusted, protocol=choice, rip=rip, families=families))
            plan, steps = whole.in_family(each), load_scenario(scenario, whole) if scenario else None
            words = [word for word in destination if family_named_by(plan, word) in (each, None)]
            chosen = Setup(
                seed,
                lock_step or textbook or bool(order),
                tuple(setup.parse_order(plan, order)),
                setup.load_initial_routes(tables, plan) if tables else (),
                tuple(setup.find_destination(plan, word, setup.announced_in(steps, each)) for word in words),
                textbook,
                tuple(dict.fromkeys(find_calculator(plan, word) for word in dijkstra)),
            )
            runs.append(simulate(plan, steps, chosen))
        if html:
            write_file(html.parent, html.name, page.render_page(call.plan, runs))
        if not call.as_json:
            parts = [text.compare(runs)] if compare else map(text.describe, runs)
            click.echo("\n\n".join(map("\n".join, parts)))
        gc.freeze()  # the command is about to end, and searching that heap takes a fifth of a large run

    # The textbook's algorithm uses the links' costs, as gossip does, and none of the protocols' settings.
    warned = load_plan(call.topology, protocols=[RoutingProtocol.GOSSIP] if textbook else protocols)
    transfers = [
        f"{scenario}: warning: the TCP flow {flow} has no effect: the simulator sends no traffic."
        for flow in (steps.flows if steps else ())
        if flow.is_transfer
    ]
    warnings = tell_warnings(replace(warned, warnings=(*warned.warnings, *transfers)))
    passed = all(run.passed for run in runs)
    if call.as_json:  # `print_json` would take minutes over a large run
        result = (
            {"passed": passed, "runs": [run.as_json() for run in runs]} if runs[1:] else runs[0].as_json()
        )
        click.echo(to_json(result | warnings, indent=2))
    return 0 if passed else 1


def _adjusted(
    view: Plan, protocol: RoutingProtocol | None, rip: Mapping[str, Any], families: Sequence[Family]
) -> Plan:
    from router_lab.sim.setup import adjusted

    return adjusted(view, protocol, rip) if view.family in families else view


def _require_rip(flag: str, igps: Sequence[str], *, alone: bool) -> None:
    if not igps:
        raise LabError(f"--{flag} is for RIP, and this run is of bgp.")
    if RoutingProtocol.RIP not in igps or (alone and igps[1:]):
        running = " and ".join(sorted(igps))
        raise LabError(f"--{flag} is for RIP, and this run is of {running}. Add --protocol rip.")
