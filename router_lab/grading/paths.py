"""Where packets go, by the routes that the nodes really have. Any path that arrives is a right one."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from ipaddress import ip_address
from typing import NamedTuple

from router_lab.analysis import Expected, Hop, Route
from router_lab.analysis.paths import Ending, longest_match
from router_lab.observe.checks import KernelTable, own_prefixes
from router_lab.observe.kernel import KernelRoute
from router_lab.topology import Plan
from router_lab.topology.families import Address, Family, Network, default_route, host_route, is_within

# These stand for the rest of the world (RFC 2544, RFC 5180).
_ELSEWHERE = {Family.IPV4: ip_address("198.19.255.254"), Family.IPV6: ip_address("2001:2::fffe")}


class Target(NamedTuple):
    node: str
    address: Address

    def __str__(self) -> str:
        return f"{self.node} at {self.address}"


def default_originators(plan: Plan) -> set[str]:
    """The routers that offer a default route, to an IGP or to a BGP neighbour."""
    return {
        node.name
        for node in plan.routers
        for settings in (node.routing, *(node.bgp.neighbors if node.bgp else ()))
        if settings and settings.default_originate
    }


def _hops(hops: frozenset[Hop]) -> str:
    return " or ".join(sorted(map(str, hops)))


class Paths:
    """One look at every running node, in one family. Each judgement yields a line for each mismatch."""

    def __init__(self, expected: Expected, tables: Mapping[str, KernelTable], loopbacks: bool) -> None:
        self._expected, self._tables, self._loopbacks = expected, tables, loopbacks
        self._plan = expected.plan
        self._default = default_route(self._plan.family)
        self._dead = expected.tracer.no_carrier
        self._routers = [name for name in tables if expected.is_routing(name)]

    def targets(self, router: str) -> Iterator[tuple[Target, Route]]:
        """The other nodes' addresses that `router` should have learned, with the best route to each."""
        best = self._expected.routes(router)
        for name in self._tables:
            for address, prefix in self._addresses(name):
                is_learned = prefix in best and best[prefix].source not in ("connected", "static")
                if name != router and is_learned and self._should_arrive(router, Target(name, address)):
                    yield Target(name, address), self._expected.route_to(router, address) or best[prefix]

    def pings(self, router: str) -> dict[Address | None, list[Address]]:
        """An address of each other node, by the address to send from.

        BGP announces few of a router's addresses, so there the source must be one that an answer can reach.
        """
        found: dict[Address | None, list[Address]] = {}
        for target in {target.node: target for target, _ in reversed(list(self.targets(router)))}.values():
            own = (Target(router, address) for address, _ in self._addresses(router))
            if source := next((each for each in own if self._should_arrive(target.node, each)), None):
                found.setdefault(source.address if self._plan.bgp_sessions else None, []).append(
                    target.address
                )
        return found

    def _addresses(self, name: str) -> list[tuple[Address, Network]]:
        node = self._plan.nodes[name]
        own = [
            (end.address.ip, end.subnet) for end in node.interfaces if end.subnet and end not in self._dead
        ]
        return (
            [(node.loopback, host_route(node.loopback)), *own] if node.loopback and self._loopbacks else own
        )

    def _should_arrive(self, source: str, target: Target) -> bool:
        """A route of BGP may rightly lead to a router that discards its packets."""
        if not self._plan.bgp_sessions:
            return True
        expected = self._expected
        return expected.tracer.by_routes(source, target.address, {target.node}, expected.route_to).arrives

    def undelivered(self) -> Iterator[str]:
        for router in self._routers:
            for target, _ in self.targets(router):
                if cause := self._why_lost(router, target.address, {target.node}):
                    yield f"From {router} to {target}: {cause}."

    def detours(self) -> Iterator[str]:
        for router in self._routers:
            for target, best in self.targets(router):
                route = self._route(router, target.address)
                if route is None or not route.hops or not route.hops <= best.hops:
                    found = _hops(route.hops) if route and route.hops else "no route"
                    yield f"From {router} to {target}: the best is by {_hops(best.hops)}; found {found}."

    def without_default(self) -> Iterator[str]:
        exits = default_originators(self._plan)
        for router in self._routers:
            if router not in exits and self._default in self._expected.routes(router):
                if self._default not in self._tables[router]:
                    yield f"{router} has no default route."
                elif cause := self._why_lost(router, _ELSEWHERE[self._plan.family], exits):
                    yield f"By the default route of {router}: {cause}."

    def left_on(self, router: str) -> Iterator[str]:
        return self._leftovers(self._default, [router])

    def left_to(self, router: str) -> Iterator[str]:
        return self._leftovers(host_route(self._plan.nodes[router].address))

    def left_onto(self, link: str) -> Iterator[str]:
        subnet = self._plan.links[link].subnet
        return self._leftovers(subnet) if subnet else iter(())

    def _leftovers(self, within: Network, routers: list[str] | None = None) -> Iterator[str]:
        """The routes into `within` that should not be there."""
        for router in routers or self._routers:
            own = own_prefixes(self._plan.nodes[router])
            for prefix, (route, *_) in self._tables[router].items():
                is_wanted = prefix in own or prefix in self._expected.routes(router)
                if is_within(prefix, within) and route.hops and not is_wanted:
                    yield f"{router} has a route to {prefix}, by {_hops(route.hops)}."

    def _route(self, node: str, address: Address) -> KernelRoute | None:
        routes = longest_match(self._tables[node], address)
        return routes[0] if routes else None

    def _why_lost(self, router: str, address: Address, targets: Collection[str]) -> str | None:
        path = self._expected.tracer.by_routes(router, address, targets, self._route)
        if path.ending is Ending.LOOP:
            return f"it loops, {' > '.join(path.nodes)}"
        if hop := path.dead_hop:
            return f"{path.nodes[-1]} sends it {'to ' if hop.gateway else ''}{hop}, where nobody answers"
        return None if path.arrives else f"{path.nodes[-1]} has no route"
