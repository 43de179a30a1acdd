"""Tries the reachability that the topology states, with pings and TCP connections from the nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from testinfra.host import Host

from router_lab.analysis import Expected
from router_lab.analysis.damage import has_physical_path, is_whole
from router_lab.observe import kernel
from router_lab.topology import Node, Plan, Reach
from router_lab.topology.families import label


def stated_for(expected: Expected, node: Node) -> list[Reach]:
    """Under faults, a node must reach only the nodes to which a physical path is left."""
    plan, failures = expected.plan, expected.failures

    def holds(reach: Reach) -> bool:
        if not reach.must or is_whole(failures):
            return True
        return isinstance(reach.target, str) and has_physical_path(plan, failures, reach.source, reach.target)

    return [reach for reach in plan.reachability if reach.source == node.name and holds(reach)]


def stated_reachability(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    return reachability_mismatches(expected.plan, host, stated_for(expected, node))


def reachability_mismatches(plan: Plan, host: Host, reaches: Iterable[Reach]) -> Iterator[str]:
    """`host` is the source of all `reaches`. A node is reached if any of its addresses answers."""
    tries = {reach: _destinations(plan, reach) for reach in reaches}
    everything = dict.fromkeys(each for some in tries.values() for each in some)
    silent = set(kernel.unanswered(host, everything, seconds=plan.ping_seconds))
    for reach, destinations in tries.items():
        found = [each.partition("/")[0] for each in destinations if each not in silent]
        target = f"{reach.target} on TCP port {reach.port}" if reach.port else reach.target
        over = f" over {label(plan.family)}" if plan.families[1:] and isinstance(reach.target, str) else ""
        if reach.must and not found:
            yield f"{reach.source} must reach {target}{over}, but gets no answer"
        elif found and not reach.must:
            yield f"{reach.source} must not reach {target}, but {found[0]} answers"


def _destinations(plan: Plan, reach: Reach) -> list[str]:
    if not isinstance(reach.target, str):
        addresses = [reach.target]
    else:
        node = plan.nodes[reach.target]
        addresses = list(
            dict.fromkeys([node.address, *(own.address.ip for own in node.interfaces if own.subnet)])
        )
    return [f"{address}/{reach.port}" if reach.port else str(address) for address in addresses]
