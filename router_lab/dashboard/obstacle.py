"""Where a traced flow's packets end. Routes may lead on across a port that lets nothing through."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from router_lab.dashboard.drops import Drops
from router_lab.dashboard.flow import Trace
from router_lab.dashboard.node import NodeState, Power
from router_lab.topology import Interface, Plan


@dataclass(frozen=True, slots=True)
class Obstacle:
    words: str
    reached: int  # how many nodes of the path the packets may reach
    link: str | None = None  # they die on this link after the last of those, and otherwise in that node


def obstacle_of(plan: Plan, trace: Trace, seen: Mapping[str, NodeState], drops: Drops) -> Obstacle | None:
    """The first thing in the way, if there is one."""

    def end_of(node: str, link: str) -> Interface:
        return next(end for end in plan.links[link].ends if end.node == node)

    def lacks_carrier(end: Interface) -> bool:
        return seen[end.node].carrier.get(end.name) is False

    if seen[trace.flow.source].power is Power.DOWN:
        return Obstacle(f"{trace.flow.source} is down", 1)
    for reached, ((here, _), (there, link)) in enumerate(pairwise(trace.path), 1):
        sender, receiver = end_of(here, link), end_of(there, link)
        if lacks_carrier(sender):
            return Obstacle(f"{here} has no carrier on {link}", reached)
        if seen[there].power is Power.DOWN:
            return Obstacle(f"{there} is down", reached, link)
        if lacks_carrier(receiver):
            return Obstacle(f"{there} has no carrier on {link}", reached, link)
        if drops.get((sender, receiver)) == 100:
            return Obstacle(f"{link} drops the frames to {there}", reached, link)
    names = [name for name, _ in trace.path]
    if names and names[-1] != trace.flow.target:
        return Obstacle("a loop" if names[-1] in names[:-1] else "dead end", len(names))
    if trace.slices and trace.slices[-1][0] == trace.slices[-1][1] > 0:
        return Obstacle("every packet is lost", len(names))
    return None
