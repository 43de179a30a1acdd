"""Which routes must have a backup ready, and whether a backup that a router has is a valid one."""

from __future__ import annotations

from collections.abc import Container, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING

from router_lab.analysis.ospf import SOURCES
from router_lab.analysis.routes import EBGP, IBGP, Hop, Route
from router_lab.topology.families import Network

if TYPE_CHECKING:
    from router_lab.analysis.network import Expected


class Backup(StrEnum):
    """What takes a route over when the link of its next hop fails."""

    EQUAL_COST = "equal-cost"  # its next hops on other links
    NEIGHBOR = "neighbour"  # a loop-free alternate, or BGP's second path
    TUNNEL = "tunnel"


class Protection:
    """Of the routes of `expected`. Each part is worked out on demand."""

    def __init__(self, expected: Expected) -> None:
        self._expected = expected

    def backup(self, name: str, prefix: Network) -> Backup | None:
        """What the router has ready for its route to `prefix`. None: packets are lost until it reroutes."""
        route = self._expected.routes(name).get(prefix)
        if route is None or prefix in self._expected.oscillating_prefixes:
            return None
        if len({hop.interface for hop in route.hops}) > 1:
            return Backup.EQUAL_COST
        return Backup.NEIGHBOR if any(self._alternates(name, prefix, route)) else None

    def alternates(self, name: str) -> dict[Network, frozenset[Hop]]:
        """The routes that a neighbour on another link could take over, with the next hops that could."""
        found = {
            prefix: frozenset(self._alternates(name, prefix, route))
            for prefix, route in self._expected.routes(name).items()
            if prefix not in self._expected.oscillating_prefixes
        }
        return {prefix: hops for prefix, hops in found.items() if hops}

    def may_back_up(self, name: str, prefix: Network, hop: Hop) -> bool:
        """An IGP's backup must not send the packet back (RFC 5286 §3.1), as far as that IGP can tell.

        BGP's is another path, or the IGP's backup on the way to the next hop.
        """
        peers = {each.hop: each.remote.node for each in self._expected.adjacencies(name)}
        route = self._expected.routes(name).get(prefix)
        if route and route.source in (EBGP, IBGP):
            spare = self._expected.spare_bgp_paths(name, prefix)
            return (route.source == IBGP and hop in peers) or any(hop in each.way.hops for each in spare)
        return hop in peers and name not in self._nodes_on_the_way(peers[hop], prefix, (*SOURCES, "static"))

    def _alternates(self, name: str, prefix: Network, route: Route) -> Iterator[Hop]:
        if route.source in SOURCES and (ospf := self._expected.ospf_of(name)):
            for way in ospf.alternates(name, prefix):
                if name not in self._nodes_on_the_way(way.remote.node, prefix):
                    yield way.hop
        elif route.source in (EBGP, IBGP):
            used = {hop.interface for hop in route.hops}
            for second in self._expected.spare_bgp_paths(name, prefix)[:1]:
                if used.isdisjoint(hop.interface for hop in second.way.hops):
                    yield from second.way.hops

    def _nodes_on_the_way(self, source: str, prefix: Network, only: Container[str] = ()) -> set[str]:
        """`source`, and each router that it may send a packet for `prefix` through.

        It follows the routes from IGP neighbour to IGP neighbour, and `only` those with certain sources.
        """
        seen, waiting = {source}, [source]
        while waiting:
            name = waiting.pop()
            route = self._expected.routes(name).get(prefix)
            hops = route.hops if route and (not only or route.source in only) else ()
            onward = {each.remote.node for each in self._expected.adjacencies(name) if each.hop in hops}
            waiting += onward - seen
            seen |= onward
        return seen
