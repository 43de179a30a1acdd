"""The routes that gossip must find: the shortest paths over routers and subnets."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from ipaddress import IPv4Network

from router_lab.analysis.flat import Distances, Member, route_by
from router_lab.analysis.routes import Route


def gossip_cost(cost: int) -> int:
    return min(cost, 65534)  # the highest cost means "withdrawn"


class GossipRoutes:
    def __init__(self, members: Mapping[str, Member]) -> None:
        self._members = members
        self._prefixes = {prefix for member in members.values() for prefix in member.offers}
        self._distances = cache(partial(Distances(members).to, relays=members))

    def routes(self, name: str, informants: set[str]) -> dict[IPv4Network, Route]:
        """`informants` are the routers whose records get to `name`. It knows of no others."""
        if informants != self._members.keys():
            known = {other: member for other, member in self._members.items() if other in informants}
            return GossipRoutes(known).routes(name, informants)
        member = self._members[name]
        table = {prefix: Route("connected", metric, frozenset()) for prefix, metric in member.offers.items()}
        for prefix in filter(member.takes, self._prefixes):
            if route := route_by(member, "gossip", self._distances(prefix)):
                table[prefix] = route
        return table
