"""What a reader must know to make sense of a run's figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from router_agent.core.addresses import Prefix
from router_agent.core.settings import SplitHorizon
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC
from router_lab.sim.daemons import LARGE
from router_lab.sim.record import Match, StepRecord
from router_lab.sim.setup import Setup
from router_lab.topology import Plan, Protocol

COARSE_START = (
    f"With over {LARGE} routers, the cold start is coarser: routers boot together and take time to compute."
    " So it lasts longer and sends fewer packets."
)


def notes_on(
    plan: Plan, setup: Setup, steps: Sequence[StepRecord], lookups: Mapping[str, str]
) -> Iterator[str]:
    """`lookups` are the destinations that routers find by longest match, with their labels."""
    configs = [node.routing for node in plan.routers if node.routing]
    changes = [change for step in steps for each in step.rounds for change in each.changes]
    if setup.textbook:
        rules = configs[0].rip
        reverse = "no poisoned reverse" if rules.split_horizon is SplitHorizon.OFF else "poisoned reverse"
        yield f"Link costs count, there is {reverse}, and a distance of {rules.infinity} is infinity."
    elif len(configs) > LARGE:
        yield COARSE_START
    if setup.lock_step and any(link.delay_ms for link in plan.links.values()):
        yield 'In lock-step every link takes the same time, so "delay_ms" has no effect.'
    if plan.vrrp_routers:
        yield "Only the routers' tables are simulated, and not VRRP."
    for key, label in lookups.items():
        matched = {c.entry.prefix for c in changes if c.destination == key and isinstance(c.entry, Match)}
        if matched:
            prefixes = " or ".join(sorted(matched, key=lambda prefix: -Prefix.parse(prefix).length))
            yield f"For {label}, each router uses its route with the longest matching prefix: {prefixes}."
        else:
            yield f"No router ever has a route that matches {label}."
    metrics = (change.entry.metric for change in changes if change.entry and change.entry.as_path is None)
    if Protocol.OSPF in plan.protocols and any(metric >= MAX_LINK_METRIC for metric in metrics):
        yield (
            f"A distance of {MAX_LINK_METRIC} or more crosses a link at OSPF's highest cost."
            " A router advertises that cost for a new adjacency until both ends have their routes, and for"
            " all its links as it stops, so that traffic takes any other way meanwhile."
        )
