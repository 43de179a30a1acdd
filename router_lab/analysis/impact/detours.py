"""Of the backups that the judge allows a router, the one that it is taken to have for each target."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from router_lab.analysis.impact.forwarding import Forwarding
from router_lab.analysis.impact.wiring import NOBODY, Wiring
from router_lab.analysis.network import Expected
from router_lab.analysis.paths import Repair
from router_lab.analysis.routes import Hop
from router_lab.analysis.shortest import Indexes, Mask
from router_lab.topology.families import Network


class Detour(NamedTuple):
    """A tunnel, then one hop, then the routes. A neighbour needs no tunnel, and a tunnel may need no hop."""

    end: int = NOBODY  # of the tunnel, or else the router itself
    sender: int = NOBODY  # the hop's interfaces
    receiver: int = NOBODY
    release: int = NOBODY  # the node from which the packets follow the routes again


def detours_of(node: int, wiring: Wiring, expected: Expected, healthy: Forwarding) -> Indexes:
    """A row for each target. Next hops on several links need none."""
    router, found = _Router(node, wiring, expected, healthy), [Detour()] * wiring.size
    for target, (prefix, route) in wiring.longest_matches(expected.routes(router.name)).items():
        if 0 < healthy.costs[target, node] < np.inf and len({hop.interface for hop in route.hops}) == 1:
            found[target] = router.detour(target, prefix, route.hops)
    return np.array(found)


class _Router:
    """As an agent does, it prefers a backup that avoids the next-hop router too (RFC 5286 §3.6)."""

    def __init__(self, node: int, wiring: Wiring, expected: Expected, healthy: Forwarding) -> None:
        self.name = wiring.names[node]
        self._node, self._wiring, self._expected, self._healthy = node, wiring, expected, healthy
        self._ends = wiring.ends_from(self.name, expected.tracer)
        self._passing, self._ends_without = cache(self._find_passing), cache(self._find_ends_without)

    def detour(self, target: int, prefix: Network, hops: frozenset[Hop]) -> Detour:
        protection, owners = self._expected.protection, self._wiring.owners
        choices = protection.choices(self.name, prefix, self._avoiding(self._node, target))
        if not choices:
            return Detour()
        primary = int(owners[min(self._ends(hop, target)[1] for hop in hops)])
        if isinstance(repair := choices[0], Hop):
            return self._by_neighbor([each for each in choices if isinstance(each, Hop)], target, primary)
        if primary != target and not (suits := self._avoiding(primary, target))(repair):
            better = protection.choices(self.name, prefix, suits)
            repair = next((each for each in better if isinstance(each, Repair)), repair)
        return self._by_tunnel(repair)

    def _by_neighbor(self, hops: Sequence[Hop], target: int, primary: int) -> Detour:
        def rank(hop: Hop) -> tuple[bool, float, str, int]:
            sender, receiver = self._ends(hop, target)
            neighbor = self._wiring.owners[receiver]
            cost = self._wiring.healthy_costs[sender] + self._healthy.costs[target, neighbor]
            return bool(self._passing(primary)[target, neighbor]), cost, hop.interface, int(hop.gateway or 0)

        sender, receiver = self._ends(min(hops, key=rank) if hops[1:] else hops[0], target)
        return Detour(self._node, sender, receiver, self._wiring.owners[receiver])

    def _by_tunnel(self, repair: Repair) -> Detour:
        numbers, places = self._wiring.numbers, self._wiring.places
        if repair.forced_hop is None:
            return Detour(numbers[repair.end], release=numbers[repair.end])
        ways = (way for way in self._expected.adjacencies(repair.end) if way.remote.node == repair.forced_hop)
        way = min(ways, key=lambda way: way.cost)
        return Detour(numbers[repair.end], places[way.local], places[way.remote], numbers[repair.forced_hop])

    def _avoiding(self, avoided: int, target: int) -> Callable[[Repair], bool]:
        """Whether a tunnel's packets get to the target without passing a node."""
        numbers, passes, ends = (
            self._wiring.numbers,
            self._passing(avoided)[target],
            self._ends_without(avoided),
        )
        return lambda repair: not passes[numbers[repair.forced_hop or repair.end]] and repair.end in ends

    def _find_passing(self, node: int) -> Mask:
        return self._healthy.passing(self._wiring.everyone == node)

    def _find_ends_without(self, avoided: int) -> set[str]:
        """The nodes that some neighbour of the router reaches without passing a node."""
        wiring = self._wiring
        neighbors = [wiring.numbers[way.remote.node] for way in self._expected.adjacencies(self.name)]
        return {
            wiring.names[end] for end in np.flatnonzero(~self._passing(avoided)[:, neighbors].all(axis=1))
        }
