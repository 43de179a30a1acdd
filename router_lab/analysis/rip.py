"""The routes that RIP must settle on (RFC 2453), with all next hops of equal metric."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from ipaddress import IPv4Network

from router_agent.core.settings import RipMetric, RipSettings
from router_lab.analysis.flat import Distances, Member, route_by
from router_lab.analysis.routes import Route


def rip_cost(settings: RipSettings, cost: int) -> int:
    return 1 if settings.metric is RipMetric.HOPS else max(1, min(cost, settings.infinity - 1))


class RipRoutes:
    def __init__(self, members: Mapping[str, Member], infinities: Mapping[str, int]) -> None:
        self._members, self._infinities = members, infinities
        self._prefixes = {prefix for member in members.values() for prefix in member.offers}
        self._graph = Distances(members)
        self._distances = cache(self._find_distances)

    def routes(self, name: str) -> dict[IPv4Network, Route]:
        member = self._members[name]
        table = {prefix: Route("connected", metric, frozenset()) for prefix, metric in member.offers.items()}
        for prefix in filter(member.takes, self._prefixes):
            route = route_by(member, "rip", self._distances(prefix))
            if route and route.metric < self._infinities[name]:
                table[prefix] = route
        return table

    def _find_distances(self, prefix: IPv4Network) -> dict[str, int]:
        """A router passes on only the route that it uses: its own if it has one, and none from infinity."""
        relays = {name for name, member in self._members.items() if member.takes(prefix)}
        while True:
            distances = self._graph.to(prefix, relays)
            too_far = {name for name in relays if distances.get(name, 0) >= self._infinities[name]}
            if not too_far:
                return distances
            relays -= too_far
