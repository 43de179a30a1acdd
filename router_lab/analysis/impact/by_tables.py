"""The next hops from the judge's full tables. This serves any network and any failure."""

from __future__ import annotations

from functools import cached_property
from ipaddress import ip_network

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.wiring import NextHops, Rerouted, Wiring
from router_lab.analysis.network import Expected
from router_lab.topology.families import is_within


class ByTables:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring

    @cached_property
    def healthy(self) -> Expected:
        return Expected(self._wiring.plan, ignored=transit_links(self._wiring))

    def reroute(self, failures: FailureState) -> Rerouted:
        wiring, expected = self._wiring, self.healthy
        if failures != expected.failures:
            expected = Expected(wiring.plan, failures, healthy=self.healthy)
        entries = [
            entry
            for name in wiring.names
            for entry in wiring.next_hops(name, expected.routes(name), expected.tracer)
        ]
        oscillating = [each for prefix in expected.oscillating_prefixes for each in wiring.targets_in(prefix)]
        return Rerouted(wiring.everyone, NextHops.of(entries), oscillating)


def transit_links(wiring: Wiring) -> set[str]:
    """The links whose subnets have no bearing on the way to any node. They are most of a table.

    A subnet matters if it holds a node's address, a BGP next hop or a forwarding address, or if it counts
    towards an area's range, or towards BGP's aggregates and prefix limits.
    """
    plan = wiring.plan
    configs = [node.routing for node in plan.routers if node.routing]
    areas = [area for config in configs for area in config.ospf.areas]
    if any(area.nssa for area in areas) or any(config.bgp and config.redistribute for config in configs):
        return set()
    ranges = {ip_network(str(each)) for area in areas for each in area.ranges}
    needed = {session.link for session in plan.bgp_sessions}
    for node in plan.routers:
        named = {route.interface for route in node.routes}
        needed |= {own.link for own in node.interfaces if own.name in named}
    return {
        name
        for name, link in plan.links.items()
        if name not in needed and link.subnet and not wiring.targets_in(link.subnet)
        if not any(is_within(link.subnet, block) or is_within(block, link.subnet) for block in ranges)
    }
