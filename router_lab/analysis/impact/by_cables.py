"""The paths that the working links allow, whatever the routing is. Only routers carry others' packets."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from router_lab.analysis.damage import cables_left, keeps_its_address
from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.impact.wiring import NextHops, Rerouted, Wiring
from router_lab.analysis.shortest import Floats, Graph, Indexes, Mask


class ByCables:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        links = ([wiring.places[end] for end in link.ends] for link in wiring.plan.links.values())
        pairs = [pair for ends in links for pair in permutations(ends, 2)]
        self._senders, self._receivers = np.array(pairs, np.intp).reshape(-1, 2).T
        self._tails, self._heads = wiring.owners[self._senders], wiring.owners[self._receivers]

    def are_joined(self, failures: FailureState, targets: Indexes) -> Mask:
        """`damage.has_physical_path`, from every node to each of `targets`."""
        return self._distances(self._graph(failures), failures, targets) < np.inf

    def reroute(self, failures: FailureState) -> Rerouted:
        """The shortest paths. They stand in for routes that are not known."""
        wiring, graph = self._wiring, self._graph(failures)
        is_used = graph.on_shortest_paths(self._distances(graph, failures, wiring.everyone))
        is_used &= wiring.forwards[self._heads] | (self._heads == wiring.everyone[:, None])
        targets, arcs = np.nonzero(is_used)
        return Rerouted(wiring.everyone, NextHops(targets, self._senders[arcs], self._receivers[arcs]))

    def _graph(self, failures: FailureState) -> Graph:
        wiring, halted = self._wiring, replace(failures, off=failures.off | failures.silent)
        works = wiring.are_joined(halted, self._senders, self._receivers)
        costs = np.where(works, wiring.costs(failures)[self._senders], np.inf)
        return Graph(wiring.size, self._tails, self._heads, costs)

    def _distances(self, graph: Graph, failures: FailureState, targets: Indexes) -> Floats:
        """An arc into a client can only be a path's last, so its tail offers that client."""
        wiring, is_transit = self._wiring, self._wiring.forwards[self._heads]
        offers = np.full((wiring.size, wiring.size), np.inf)
        np.minimum.at(offers, (self._heads[~is_transit], self._tails[~is_transit]), graph.costs[~is_transit])
        np.fill_diagonal(offers, 0)
        tracer = cables_left(wiring.plan, failures)
        for target in targets.tolist():
            if target not in wiring.addresses or not keeps_its_address(
                wiring.plan, tracer, wiring.names[target]
            ):
                offers[target] = np.inf
        transit = Graph(wiring.size, self._tails, self._heads, np.where(is_transit, graph.costs, np.inf))
        return transit.nearest(offers[targets])
