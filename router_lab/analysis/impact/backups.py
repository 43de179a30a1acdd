"""The routes that a failure hits, and which of them have a backup ready.

The judge says which backups a router could have for the loss of a route's link. One is *ready* if its whole
way to the target, by the other routers' routes from before the failure, still works.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.by_tables import ByTables
from router_lab.analysis.impact.forwarding import Forwarding
from router_lab.analysis.impact.wiring import NOBODY, Wiring
from router_lab.analysis.impact.workers import on_every_core
from router_lab.analysis.network import Expected
from router_lab.analysis.paths import Repair
from router_lab.analysis.routes import Hop
from router_lab.analysis.shortest import Indexes, Mask
from router_lab.topology import Daemon
from router_lab.topology.families import Network

_WORTH_FORKING_ROUTES = 10_000
_NONE = NOBODY, NOBODY, NOBODY, NOBODY


class Backups:
    """Of the routes of the `healthy` network. The judge is asked about a router when a failure first hits it.

    A backup is four numbers: the node to which a tunnel leads, the two interfaces of one hop from there, and
    the node that goes on by its routes. A neighbour needs no tunnel, and a tunnel may need no hop.
    """

    def __init__(self, wiring: Wiring, healthy: Forwarding, tables: ByTables | None) -> None:
        self._wiring, self._healthy, self._tables = wiring, healthy, tables
        self._arrives = healthy.costs < np.inf
        hops = healthy.next_hops
        self._routes = hops.targets * wiring.size + wiring.owners[hops.senders]
        self._backups = np.full((wiring.size, wiring.size, len(_NONE)), NOBODY, np.int32)
        agents = (node.name for node in wiring.plan.routers if node.daemon is Daemon.AGENT)
        self._unasked = {wiring.numbers[name] for name in agents} if tables else set()

    def ask_about(self, nodes: Iterable[int]) -> None:
        asked = sorted(self._unasked.intersection(nodes))
        are_many = len(asked) * self._wiring.size > _WORTH_FORKING_ROUTES
        found = on_every_core(self._of, asked, 4) if are_many else map(self._of, asked)
        for node, backups in zip(asked, found, strict=True):
            self._backups[:, node] = backups
            self._unasked.remove(node)

    def under(self, failures: FailureState) -> tuple[Mask, Mask]:
        """By target and router: the routes that lose a next hop, and those of them with a backup ready."""
        wiring, hops = self._wiring, self._healthy.next_hops
        works = wiring.are_joined(failures, hops.senders, hops.receivers)
        affected, keeps_a_hop, keeps_a_bad_hop = np.zeros((3, wiring.size, wiring.size), bool)
        affected.flat[self._routes[~works]] = True
        is_intact = self._arrives & ~self._healthy.passing(affected)
        off = [wiring.numbers[name] for name in failures.off]
        affected &= self._arrives & wiring.forwards[:-1]
        affected[off], affected[:, off] = False, False

        kept = np.flatnonzero(affected.ravel()[self._routes] & works)
        is_bad = ~is_intact[hops.targets[kept], wiring.owners[hops.receivers[kept]]]
        keeps_a_hop.flat[self._routes[kept]], keeps_a_bad_hop.flat[self._routes[kept[is_bad]]] = True, True
        ready = keeps_a_hop & ~keeps_a_bad_hop

        targets, nodes = np.nonzero(affected & ~keeps_a_hop)
        if self._unasked:
            self.ask_about(nodes.tolist())
        ends, senders, receivers, releases = self._backups[targets, nodes].T
        goes_on = (releases != NOBODY) & is_intact[targets, releases]
        goes_on &= (ends == releases) | wiring.are_joined(failures, senders, receivers)
        ready[targets, nodes] = goes_on & (ends == nodes)
        # A tunnel's own packets may take another next hop or a neighbour, but no tunnel.
        ready[targets, nodes] |= goes_on & (is_intact[ends, nodes] | ready[ends, nodes])
        return affected, ready

    def _of(self, node: int) -> Indexes:
        """A router's backup for each target."""
        assert self._tables is not None
        expected, found = self._tables.healthy, np.full((self._wiring.size, len(_NONE)), NOBODY)
        name = self._wiring.names[node]
        for target, (prefix, route) in self._wiring.longest_matches(expected.routes(name)).items():
            if self._arrives[target, node] and len({hop.interface for hop in route.hops}) == 1:
                found[target] = self._chosen(expected, node, target, prefix)
        return found

    def _chosen(self, expected: Expected, node: int, target: int, prefix: Network) -> tuple[int, ...]:
        """As an agent does, it prefers one that avoids the next-hop router too, and then the cheapest."""
        wiring, name, costs = self._wiring, self._wiring.names[node], self._healthy.costs
        if not (choices := expected.protection.choices(name, prefix)):
            return _NONE
        ends = partial(wiring.ends_of, name, target=target, tracer=expected.tracer)
        primary = wiring.owners[min(ends(hop)[1] for hop in expected.routes(name)[prefix].hops)]

        def crosses_primary(source: int, goal: int) -> bool:
            return bool(costs[primary, source] + costs[goal, primary] <= costs[goal, source])

        def avoids_primary(repair: Repair) -> bool:
            end, release = wiring.numbers[repair.end], wiring.numbers[repair.forced_hop or repair.end]
            return not (crosses_primary(release, target) or end == primary or crosses_primary(node, end))

        def rank(hop: Hop) -> tuple[object, ...]:
            sender, receiver = ends(hop)
            neighbor = wiring.owners[receiver]
            cost = wiring.healthy_costs[sender] + costs[target, neighbor]
            return crosses_primary(neighbor, target), cost, hop.interface, int(hop.gateway or 0)

        if isinstance(repair := choices[0], Repair):
            if primary != target and not avoids_primary(repair):
                better = expected.protection.choices(name, prefix, avoids_primary)
                repair = next((each for each in better if isinstance(each, Repair)), repair)
            return self._of_tunnel(expected, repair)
        sender, receiver = ends(min((each for each in choices if isinstance(each, Hop)), key=rank))
        return _NONE if receiver == NOBODY else (node, sender, receiver, wiring.owners[receiver])

    def _of_tunnel(self, expected: Expected, repair: Repair) -> tuple[int, ...]:
        wiring, end = self._wiring, self._wiring.numbers[repair.end]
        if repair.forced_hop is None:
            return end, NOBODY, NOBODY, end
        ways = (way for way in expected.adjacencies(repair.end) if way.remote.node == repair.forced_hop)
        way = min(ways, key=lambda way: way.cost)
        return end, wiring.places[way.local], wiring.places[way.remote], wiring.numbers[repair.forced_hop]
