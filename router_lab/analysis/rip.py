"""The routes that RIP must settle on (RFC 2453), with all next hops of equal metric."""

from __future__ import annotations

from collections.abc import Mapping

from router_agent.core.settings import RipMetric, RipSettings
from router_lab.analysis.flat import FlatRoutes, Member
from router_lab.analysis.routes import Route
from router_lab.topology.families import Network


def rip_cost(settings: RipSettings, cost: int) -> int:
    return 1 if settings.metric is RipMetric.HOPS else max(1, min(cost, settings.infinity - 1))


class RipRoutes(FlatRoutes):
    source = "rip"

    def __init__(self, members: Mapping[str, Member], infinities: Mapping[str, int]) -> None:
        super().__init__(members)
        self._infinities = infinities

    def routes(self, name: str) -> dict[Network, Route]:
        routes, infinity = super().routes(name).items(), self._infinities[name]
        return {prefix: route for prefix, route in routes if route.metric < infinity or not route.hops}

    def _find_distances(self, prefix: Network) -> dict[str, int]:
        """A router passes on only the route that it uses: its own if it has one, and none from infinity."""
        relays = {name for name, member in self._members.items() if member.takes(prefix)}
        while True:
            distances = self._distances_through(relays, prefix)
            too_far = {name for name in relays if distances.get(name, 0) >= self._infinities[name]}
            if not too_far:
                return distances
            relays -= too_far
