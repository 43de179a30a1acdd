"""What the reader of an analysis must know to draw the true conclusion."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from router_agent.core.settings import CostMode
from router_lab.topology.families import label
from router_lab.topology.routing import UNSTATED_CAPACITY_MBPS
from router_lab.whatif.demands import Demands
from router_lab.whatif.words import listed, mbps
from router_lab.wording import counted

if TYPE_CHECKING:
    from router_lab.analysis.impact import WhatIf


def notes_on(
    network: WhatIf, demands: Demands | None, families: int, apart: int, failed: Collection[str]
) -> Iterator[str]:
    """`apart` flows do not arrive in the healthy network, and need not. The routers `failed` lose power."""
    plan = network.plan
    if not network.by_cables and network.own_configs:
        yield (
            f"The analysis does not read the extra_config of {listed(network.own_configs)}. It knows only "
            "the cables and the settings in the topology."
        )
    if network.by_cables:
        own = network.own_configs
        whose = "have their own configurations" if own[1:] else "has its own configuration"
        yield f"{listed(own)} {whose}, so the analysis knows only {'their' if own[1:] else 'its'} cables."
        yield (
            'Some routing is unknown here: "cut off" means that no cables are left, and paths and loads '
            "assume shortest paths. `failover` measures the real ones."
        )
    if apart:
        yield (
            f"Left out: {counted(apart, 'flow')} that the healthy network does not carry, from or to a "
            "router's own address or under must_not_reach."
        )
    if not demands:
        yield "There are no demands, so no loads. --demands FILE gives them."
        return
    yield from demands.notes
    own_mbps = dict.fromkeys(failed, 0.0)
    for pair, amount in demands.mbps.items():
        for router in own_mbps.keys() & pair:
            own_mbps[router] += amount
    if any(own_mbps.values()):
        busiest = max(own_mbps, key=own_mbps.__getitem__)
        yield (
            f"A failed router's own demands do not count as cut off. {busiest} has the most: "
            f"{mbps(own_mbps[busiest])} Mbit/s."
        )
    if families > 1:
        yield f"The demands travel in {label(plan.family)}. Cut-off flows are those of both families."
    if unstated := sum(link.capacity_mbps is None for link in plan.links.values()):
        yield (
            f"* Of the default {UNSTATED_CAPACITY_MBPS:,} Mbit/s: capacity_mbps is not stated for "
            f"{unstated:,} of {counted(len(plan.links), 'link')}."
        )
    if any(node.routing and node.routing.cost_mode is CostMode.AVAILABLE for node in plan.routers):
        yield "Costs that follow load are taken as those of idle links."
