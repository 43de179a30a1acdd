"""What a router brings to a protocol with no areas, and the shortest paths that it must find."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import inf

from router_lab.analysis.routes import Adjacency, Route, Tag, Tagged
from router_lab.topology.families import Network


@dataclass(frozen=True)
class Member:
    ways_out: Sequence[Adjacency]  # the routers that it may forward to, at the protocol's costs
    offers: Mapping[Network, int]  # with their metrics
    attached: Sequence[Network]  # it takes no route to these, or into them
    tags: Tagged  # of some offers
    infinity: float = inf  # it takes no route of this metric, or of a higher one

    def limit(self, prefix: Network) -> float:
        """It takes a route to the prefix only if the metric is below this."""
        start, length = int(prefix.network_address), prefix.prefixlen
        is_attached = any(length >= own and start & mask == base for own, mask, base in self._subnets)
        return 0 if is_attached or prefix in self.offers else self.infinity

    @cached_property
    def _subnets(self) -> list[tuple[int, int, int]]:
        """As numbers, which compare much faster."""
        return [(own.prefixlen, int(own.netmask), int(own.network_address)) for own in self.attached]


class FlatRoutes:
    """Each router's shortest paths. In a distance vector, a router passes on only the route that it uses."""

    def __init__(
        self, protocol: str, members: Mapping[str, Member], is_distance_vector: bool = False
    ) -> None:
        from router_lab.analysis.shortest import NamedGraph

        self._protocol, self._members = protocol, members
        self._tag = cache(self._find_tag)
        self._prefixes = list(dict.fromkeys(prefix for each in members.values() for prefix in each.offers))
        rows = {prefix: row for row, prefix in enumerate(self._prefixes)}
        self._tagged = {rows[prefix] for each in members.values() for prefix in each.tags}
        self._ways = {
            name: [way for way in member.ways_out if way.remote.node in members]
            for name, member in members.items()
        }
        ways = [(name, w.remote.node, w.cost, w.hop) for name, own in self._ways.items() for w in own]
        self._graph = named = NamedGraph(members, ways)
        offered = ((rows[p], name, metric) for name, m in members.items() for p, metric in m.offers.items())
        offers = named.matrix(len(rows), offered)
        if is_distance_vector:
            limits = ((row, name, m.limit(p)) for name, m in members.items() for p, row in rows.items())
            self._metrics = named.graph.distance_vectors(offers, named.matrix(len(rows), limits))
        else:
            self._metrics = named.graph.nearest(offers)

    def routes(self, name: str) -> dict[Network, Route]:
        """Each route leads through all of the neighbours by which the prefix is nearest."""
        member = self._members[name]
        table = {prefix: Route("connected", metric, frozenset()) for prefix, metric in member.offers.items()}
        for row, metric, hops in self._graph.routes(self._metrics, name):
            if metric < member.limit(prefix := self._prefixes[row]):
                tag = self._tag(name, row) if row in self._tagged else Tag()
                table[prefix] = Route(self._protocol, metric, hops, tag)
        return table

    def _find_tag(self, name: str, row: int) -> Tag:
        """It travels with the route. Equal paths bring the protocols of all their tags."""
        member, prefix = self._members[name], self._prefixes[row]
        metric = partial(self._graph.metric, self._metrics, row)
        if member.offers.get(prefix) == metric(name):
            return member.tags.get(prefix, Tag())
        ways = (way for way in self._ways[name] if way.cost + metric(way.remote.node) == metric(name))
        return Tag().union(*(self._tag(way.remote.node, row) for way in ways))
