"""The routes that gossip must find: the shortest paths over routers and subnets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

from router_lab.analysis.flat import FlatRoutes, Member
from router_lab.analysis.routes import Adjacency, Route
from router_lab.topology.families import Network


def gossip_cost(cost: int) -> int:
    return min(cost, 65534)  # the highest cost means "withdrawn"


class Informed:
    """A router knows only of those whose records get to it. Records travel only where routers speak."""

    def __init__(self, members: Mapping[str, Member], heard: Mapping[str, Sequence[Adjacency]]) -> None:
        from router_lab.analysis.shortest import NamedGraph

        ways = [(name, each.remote.node, 1, each.hop) for name in members for each in heard[name]]
        self._talk = NamedGraph(members, ways)
        self._metrics = self._talk.between_routers()
        self._among = cache(
            lambda known: FlatRoutes("gossip", {n: m for n, m in members.items() if n in known})
        )

    def routes(self, name: str) -> dict[Network, Route]:
        informants = frozenset(self._talk.names[row] for row in self._talk.reached(self._metrics, name))
        return self._among(informants).routes(name)
