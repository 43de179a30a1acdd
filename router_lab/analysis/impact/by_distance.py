"""The next hops straight from the shortest paths, for a network with at most one IGP, and that one flat.

The judge says what each node brings: its adjacencies, its offers, and its connected and static routes. Only
the making of every router's table is left out. After a failure the judge is asked about the nodes beside it,
and only the prefixes whose paths it touches are worked out again.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from router_agent.core.settings import Redistribute
from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.flat import Member
from router_lab.analysis.igp import Igps, igps_of
from router_lab.analysis.impact.wiring import NextHops, Rerouted, Wiring
from router_lab.analysis.live import LiveNetwork
from router_lab.analysis.routes import Hop, Route
from router_lab.analysis.shortest import Floats, Graph, Indexes, Mask, indexes
from router_lab.topology import Plan

_LEARNED = Route("learned", 0, frozenset({Hop("", None)}))  # stands for any route of the IGP's
_NO_ROUTE, _ARRIVED = -2, 1000  # below and above every rank
_MOST_KEPT = 20_000_000  # numbers, in all the parts that are kept for later failures


class NotFlat(Exception):
    """The routes are more than shortest paths."""


class _Part(NamedTuple):
    """What one node brings. A row is one kind of route to one prefix that holds some target."""

    arcs: Indexes
    costs: Floats  # of those arcs
    offers: Floats  # by row
    limits: Floats  # by row
    ranks: Indexes  # of its connected and static routes, by target. A learned one's is twice its length
    hops: NextHops  # of those routes


class ByDistance:
    """Raises `NotFlat` for a network, or a failure, that needs the full tables."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        live = LiveNetwork(wiring.plan, FailureState())
        self._igps = igps_of(live)
        if len(self._igps) > 1 or _has_choices(wiring.plan):
            raise NotFlat
        self._is_distance_vector = any(igp.is_distance_vector for igp in self._igps.values())
        members = {name: self._members(self._igps, name) for name in wiring.names}
        self._number_arcs(members)
        self._number_rows(members)
        self._healthy = [self._part(live, name, members[name]) for name in wiring.names]
        self._kept: dict[object, tuple[_Part, Indexes]] = {}
        self._costs = np.full(len(self._arcs), np.inf)
        for part in self._healthy:
            self._costs[part.arcs] = part.costs
        self._offers = np.column_stack([part.offers for part in self._healthy])
        self._limits = np.column_stack([part.limits for part in self._healthy])
        self._ranks = np.column_stack([part.ranks for part in self._healthy])
        self._own_hops = NextHops.joined(part.hops for part in self._healthy)
        self._metrics = self._solve(self._graph(self._costs), self._offers, self._limits)
        self.healthy = self._next_hops(wiring.everyone, self._graph(self._costs), {})

    def reroute(self, failures: FailureState) -> Rerouted:
        if failures.blocked or failures.silent:  # a router may then gain a way that it did not have
            raise NotFlat
        costs, parts = self._costs.copy(), {}
        is_moved, is_stale = np.zeros(self._wiring.size, bool), np.zeros(len(self._offers), bool)
        for node, (part, moved) in self._touched_parts(failures).items():
            before, parts[node] = self._healthy[node], part
            costs[before.arcs], costs[part.arcs] = np.inf, part.costs
            is_stale |= (part.offers != before.offers) | (part.limits != before.limits)
            is_moved[moved] = True
        # A row keeps its paths unless a changed arc was on one of them, or is now at least as good.
        arcs = np.flatnonzero(costs != self._costs)
        by_arc = self._metrics[:, self._heads[arcs]] + np.minimum(costs[arcs], self._costs[arcs])
        is_stale |= ((by_arc <= self._metrics[:, self._tails[arcs]]) & (by_arc < np.inf)).any(axis=1)
        is_moved |= is_stale[self._rows_of].any(axis=0)
        for end in failures.costs:  # a path's cost changes even where the routing pays no heed to it
            is_moved[self.healthy.hops.targets[self.healthy.hops.senders == self._wiring.places[end]]] = True
        return self._next_hops(np.flatnonzero(is_moved), self._graph(costs), parts)

    def _next_hops(self, targets: Indexes, graph: Graph, parts: Mapping[int, _Part]) -> Rerouted:
        """Each node takes its route of the highest rank, which is the longest match."""
        rows, layers = np.unique(self._rows_of[:, targets], return_inverse=True)
        offers, limits, own_ranks = self._offers[rows], self._limits[rows], self._ranks[targets]
        for node, part in parts.items():
            offers[:, node], limits[:, node] = part.offers[rows], part.limits[rows]
            own_ranks[:, node] = part.ranks[targets]
        metrics = self._solve(graph, offers, limits)
        has_route, is_used = metrics < limits, graph.on_shortest_paths(metrics)
        ranks, learned = own_ranks, np.zeros((len(targets), len(self._arcs)), bool)
        for layer in layers.reshape(len(self._rows_of), len(targets)):
            rank = self._row_ranks[rows[layer], None]
            takes = has_route[layer] & (rank > ranks)
            ranks = np.where(takes, rank, ranks)
            learned |= is_used[layer] & takes[:, self._tails]
        places, arcs = np.nonzero(learned)
        hops = NextHops(targets[places], self._senders[arcs], self._receivers[arcs])
        if self._own_hops.targets.size or any(part.hops.targets.size for part in parts.values()):
            hops = NextHops.joined([hops, self._own_in_use(targets, ranks == own_ranks, parts)])
        return Rerouted(targets, hops)

    def _own_in_use(self, targets: Indexes, wins: Mask, parts: Mapping[int, _Part]) -> NextHops:
        """The next hops of the connected and static routes that no learned route beats."""
        wiring = self._wiring
        in_use, is_touched = np.zeros((wiring.size, wiring.size), bool), np.zeros(wiring.size, bool)
        in_use[targets], is_touched[list(parts)] = wins, True
        kept = self._own_hops.only(~is_touched[wiring.owners[self._own_hops.senders]])
        hops = NextHops.joined([kept, *(part.hops for part in parts.values())])
        return hops.only(in_use[hops.targets, wiring.owners[hops.senders]])

    def _graph(self, costs: Floats) -> Graph:
        return Graph(self._wiring.size, self._tails, self._heads, costs)

    def _solve(self, graph: Graph, offers: Floats, limits: Floats) -> Floats:
        return graph.distance_vectors(offers, limits) if self._is_distance_vector else graph.nearest(offers)

    # What the judge says of each node

    def _touched_parts(self, failures: FailureState) -> dict[int, tuple[_Part, Indexes]]:
        """Each with the targets for which its own routes change. Many failures look alike to one node."""
        wiring, plan = self._wiring, self._wiring.plan
        states: dict[str, set[object]] = {
            name: {name, name in failures.off} for name in failures.touched(plan)
        }
        for end in failures.without_carrier(plan):
            for far in plan.links[end.link].ends:
                states[far.node].add((end.node, end.name))
        for end, cost in failures.costs.items():
            states[end.node].add((end.node, end.name, cost))
        keys = {name: frozenset(state) for name, state in states.items()}
        if len(self._kept) * (2 * len(self._offers) + 4 * wiring.size + 200) > _MOST_KEPT:
            self._kept.clear()
        if new := [name for name, key in keys.items() if key not in self._kept]:
            live = LiveNetwork(plan, failures)
            igps = igps_of(live, self._igps)
            for name in new:
                part, before = (
                    self._part(live, name, self._members(igps, name)),
                    self._healthy[wiring.numbers[name]],
                )
                changed = {*zip(*part.hops, strict=True)} ^ {*zip(*before.hops, strict=True)}
                moved = [*np.flatnonzero(part.ranks != before.ranks), *(entry[0] for entry in changed)]
                self._kept[keys[name]] = part, indexes(moved)
        return {wiring.numbers[name]: self._kept[key] for name, key in keys.items()}

    @staticmethod
    def _members(igps: Igps, name: str) -> Sequence[Member]:
        for igp in igps.values():
            if name in igp.routers:
                if (members := igp.flattened(name)) is None:
                    raise NotFlat
                return members
        return ()

    def _number_arcs(self, members: Mapping[str, Sequence[Member]]) -> None:
        wiring = self._wiring
        ways = (way for own in members.values() for member in own[:1] for way in member.ways_out)
        pairs = [(wiring.places[way.local], wiring.places[way.remote]) for way in ways]
        pairs.sort(key=lambda pair: wiring.owners[pair[1]])  # the order in which `Forwarding` wants them
        self._arcs = {pair: arc for arc, pair in enumerate(pairs)}
        self._senders, self._receivers = np.array(pairs, np.intp).reshape(-1, 2).T
        self._tails, self._heads = wiring.owners[self._senders], wiring.owners[self._receivers]

    def _number_rows(self, members: Mapping[str, Sequence[Member]]) -> None:
        """Each target gets its rows, the best first. The last row, which nobody offers, fills the gaps."""
        wiring = self._wiring
        offered = {
            (kind, prefix): None
            for own in members.values()
            for kind, member in enumerate(own)
            for prefix in member.offers
            if wiring.targets_in(prefix)
        }
        self._kinds = sorted(offered, key=lambda each: (-each[1].prefixlen, each[0]))
        self._row_ranks = indexes([*(2 * prefix.prefixlen for _, prefix in self._kinds), _NO_ROUTE])
        self._holding: list[list[int]] = [[] for _ in wiring.names]
        for row, (_, prefix) in enumerate(self._kinds):
            for target in wiring.targets_in(prefix):
                self._holding[target].append(row)
        self._rows_of = np.full((max(map(len, self._holding)), wiring.size), len(self._kinds))
        for target, rows in enumerate(self._holding):
            self._rows_of[: len(rows), target] = rows

    def _part(self, live: LiveNetwork, name: str, members: Sequence[Member]) -> _Part:
        wiring = self._wiring
        ways = members[0].ways_out if members else ()
        arcs = indexes(self._arcs[wiring.places[way.local], wiring.places[way.remote]] for way in ways)
        offers = np.full(len(self._row_ranks), np.inf)
        limits = np.full(len(self._row_ranks), members[0].infinity if members else 0, float)
        for kind, member in enumerate(members):
            near = (target for own in (*member.offers, *member.attached) for target in wiring.targets_in(own))
            for row in {row for target in near for row in self._holding[target]}:
                if self._kinds[row][0] == kind:
                    prefix = self._kinds[row][1]
                    offers[row], limits[row] = member.offers.get(prefix, np.inf), member.limit(prefix)
        table = live.kernel_table(name, {})
        beside_learned = live.kernel_table(name, dict.fromkeys(table, _LEARNED))
        ranks = np.full(wiring.size, _NO_ROUTE)
        for target, (prefix, _) in wiring.longest_matches(table).items():
            ranks[target] = 2 * prefix.prefixlen + (-1 if beside_learned[prefix] is _LEARNED else 1)
        ranks[wiring.numbers[name]] = _ARRIVED
        hops = NextHops.of(list(wiring.next_hops(name, table, live.tracer)))
        return _Part(arcs, np.array([way.cost for way in ways], float), offers, limits, ranks, hops)


def _has_choices(plan: Plan) -> bool:
    """Whether what some router offers may depend on what it learns."""
    return any(
        node.routing.bgp
        or (
            any(route.floats for route in node.routes)
            and (node.routing.follows_own_default or Redistribute.STATIC in node.routing.redistribute)
        )
        for node in plan.routers
        if node.routing
    )
