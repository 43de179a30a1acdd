"""The routes that gossip must find: the shortest paths over routers and subnets."""

from __future__ import annotations

from router_lab.analysis.flat import FlatRoutes
from router_lab.analysis.routes import Route
from router_lab.topology.families import Network


def gossip_cost(cost: int) -> int:
    return min(cost, 65534)  # the highest cost means "withdrawn"


class GossipRoutes(FlatRoutes):
    source = "gossip"

    def known_to(self, name: str, informants: set[str]) -> dict[Network, Route]:
        """`informants` are the routers whose records get to `name`. It knows of no others."""
        if informants == self._members.keys():
            return self.routes(name)
        known = {other: member for other, member in self._members.items() if other in informants}
        return GossipRoutes(known).routes(name)
