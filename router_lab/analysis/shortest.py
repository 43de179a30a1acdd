"""The judge's one calculation of shortest paths, for many destinations at once.

A matrix of metrics has a row for each destination and a column for each router. Infinity means "no path".
NumPy takes a while to import, so modules that every command loads import this one only when they need it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from router_lab.analysis.routes import Hop

Floats: TypeAlias = NDArray[np.float64]
Indexes: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

_FEW_ROUTERS = 64  # up to here Floyd-Warshall is as fast as Dijkstra, and SciPy need not be imported


def indexes(values: Iterable[int]) -> Indexes:
    return np.fromiter(values, np.intp)


class Graph:
    """Routers by number, and arcs that lead from `tails` to `heads`. An arc of infinite cost is absent."""

    def __init__(self, size: int, tails: Indexes, heads: Indexes, costs: Floats) -> None:
        self.size, self.tails, self.heads, self.costs = size, tails, heads, costs

    def distances_to(self, routers: Indexes) -> Floats:
        if self.size <= _FEW_ROUTERS:
            return self._floyd_warshall()[routers]
        wanted, places = np.unique(routers, return_inverse=True)
        return self._dijkstra(wanted)[places]

    def nearest(self, offers: Floats) -> Floats:
        """Each router's metric to destinations that some routers offer, each at a metric of its own."""
        rows, routers = np.nonzero(offers < np.inf)
        metrics = np.full(offers.shape, np.inf)
        if rows.size:
            through = self.distances_to(routers) + offers[rows, routers][:, None]
            offered, firsts = np.unique(rows, return_index=True)
            metrics[offered] = through if offered.size == rows.size else np.minimum.reduceat(through, firsts)
        return metrics

    def distance_vectors(self, offers: Floats, limits: Floats) -> Floats:
        """The same if a router passes on only its own offer, or a route whose metric is below its limit."""
        metrics = self.nearest(offers)
        relays = metrics < limits
        barred = ~relays & (metrics < offers) & (metrics < limits.max(initial=0))
        for row in np.flatnonzero(barred.any(axis=1)):
            while True:
                costs = np.where(relays[row, self.tails], self.costs, np.inf)
                metrics[row] = Graph(self.size, self.tails, self.heads, costs).nearest(offers[[row]])[0]
                if not (too_far := relays[row] & (metrics[row] >= limits[row])).any():
                    break
                relays[row] &= ~too_far
        return np.where(relays, metrics, offers)

    def on_shortest_paths(self, metrics: Floats, arcs: Indexes | slice = slice(None)) -> Mask:
        """For each destination, whether each of `arcs` is one of its tail's best next hops."""
        here = metrics[:, self.tails[arcs]]
        found: Mask = (metrics[:, self.heads[arcs]] + self.costs[arcs] == here) & (here < np.inf)
        return found

    def _floyd_warshall(self) -> Floats:
        found = np.full((self.size, self.size), np.inf)
        np.minimum.at(found, (self.heads, self.tails), self.costs)
        np.fill_diagonal(found, 0)
        for between in range(self.size):
            np.minimum(found, found[:, between, None] + found[between], out=found)
        return found

    def _dijkstra(self, routers: Indexes) -> Floats:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        # SciPy would add up the costs of parallel arcs, so it is given only the cheapest.
        by_cost = np.argsort(self.costs)[: np.count_nonzero(self.costs < np.inf)]
        arcs = by_cost[np.unique((self.heads * self.size + self.tails)[by_cost], return_index=True)[1]]
        ends = self.heads[arcs].astype(np.int32), self.tails[arcs].astype(np.int32)
        found: Floats = dijkstra(csr_array((self.costs[arcs], ends), (self.size, self.size)), indices=routers)
        return found


class NamedGraph:
    """A graph in the terms of the judge's tables. A way is a router, its neighbour, the cost and the hop."""

    def __init__(self, routers: Iterable[str], ways: Sequence[tuple[str, str, int, Hop]]) -> None:
        self.names = list(dict.fromkeys([*routers, *(name for way in ways for name in way[:2])]))
        self._numbers = {name: number for number, name in enumerate(self.names)}
        tails = indexes(self._numbers[way[0]] for way in ways)
        heads = indexes(self._numbers[way[1]] for way in ways)
        self.graph = Graph(len(self.names), tails, heads, np.array([way[2] for way in ways], float))
        self._leaving: dict[str, dict[int, Hop]] = defaultdict(dict)
        for arc, (name, _, _, hop) in enumerate(ways):
            self._leaving[name][arc] = hop

    def between_routers(self) -> Floats:
        """The metrics if each of `names` is a destination."""
        return self.graph.distances_to(np.arange(len(self.names)))

    def matrix(self, rows: int, cells: Iterable[tuple[int, str, float]]) -> Floats:
        """Infinite, but for the given rows of the given routers."""
        found = np.full((rows, len(self.names)), np.inf)
        for row, name, value in cells:
            found[row, self._numbers[name]] = value
        return found

    def metric(self, metrics: Floats, row: int, name: str) -> float:
        return float(metrics[row, self._numbers[name]])

    def reached(self, metrics: Floats, name: str) -> dict[int, int]:
        """The rows that a router reaches, the nearest first, with its metric to each."""
        own = metrics[:, self._numbers[name]]
        rows = np.argsort(own, kind="stable")[: np.count_nonzero(own < np.inf)]
        return dict(zip(rows.tolist(), own[rows].astype(int).tolist(), strict=True))

    def routes(self, metrics: Floats, name: str) -> Iterator[tuple[int, int, frozenset[Hop]]]:
        """The same, each with all next hops of that metric."""
        leaving = self._leaving[name]
        used = self.graph.on_shortest_paths(metrics, indexes(leaving)).tobytes()
        hops = cache(lambda flags: frozenset(h for h, on in zip(leaving.values(), flags, strict=True) if on))
        width = len(leaving)
        for row, metric in self.reached(metrics, name).items():
            yield row, metric, hops(used[row * width : (row + 1) * width])
