"""Spreads nodes evenly over hosts so that few links cross. The same input always gives the same result.

Each host's share is grown from one node, always by the neighbour that cuts the fewest links; then pairs of
nodes swap hosts while that helps. The best of a few starting points wins. networkx's partitioners neither
keep pinned nodes nor make any number of equal parts.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, count, product

Weights = Mapping[str, Mapping[str, float]]
_WORK = 2000  # nodes times starting points
_MOST_STARTS = 24
_CANDIDATES = 8  # on each side of a swap
_MOST_SWAPS = 200
_LARGEST_CLIQUE = 16  # a larger switch counts as a ring, to keep the work linear


def crossing(links: Sequence[Sequence[str]], placed: Mapping[str, str]) -> int:
    return sum(len({placed[node] for node in link}) > 1 for link in links)


def place(
    nodes: Sequence[str], links: Sequence[Sequence[str]], hosts: Sequence[str], pinned: Mapping[str, str]
) -> dict[str, str]:
    free = [node for node in nodes if node not in pinned]
    if not free or len(hosts) == 1:
        return dict.fromkeys(free, hosts[0]) | dict(pinned)
    weights = _weights(nodes, links)
    shares = _shares(hosts, Counter(pinned.values()), len(free))
    starts = min(len(free), _MOST_STARTS, max(1, _WORK // len(nodes)))
    trials = []
    for start in range(starts):
        first = start * len(free) // starts
        placed = _grow(free[first:] + free[:first], weights, shares, pinned)
        _swap_pairs(placed, free, weights)
        trials.append(placed)
    return min(trials, key=lambda placed: crossing(links, placed))


def _weights(nodes: Sequence[str], links: Sequence[Sequence[str]]) -> Weights:
    """Edge weights such that moving one node of a link to another host costs 1."""
    weights: dict[str, dict[str, float]] = {node: defaultdict(float) for node in nodes}
    for link in links:
        is_clique = len(link) <= _LARGEST_CLIQUE
        pairs = combinations(link, 2) if is_clique else zip(link, [*link[1:], link[0]], strict=True)
        for one, other in pairs:
            weights[one][other] += 1 / (len(link) - 1) if is_clique else 0.5
            weights[other][one] = weights[one][other]
    return weights


def _shares(hosts: Sequence[str], pinned: Mapping[str, int], free: int) -> Counter[str]:
    """How many of the free nodes each host gets."""
    loads = sorted((pinned.get(host, 0), index) for index, host in enumerate(hosts))
    shares: Counter[str] = Counter()
    for _ in range(free):
        load, index = loads[0]
        heapq.heapreplace(loads, (load + 1, index))
        shares[hosts[index]] += 1
    return shares


def _grow(
    free: Sequence[str], weights: Weights, shares: Mapping[str, int], pinned: Mapping[str, str]
) -> dict[str, str]:
    placed = dict(pinned)
    unplaced = (node for node in free if node not in placed)
    degrees = {node: sum(weights[node].values()) for node in weights}
    inward: dict[str, float] = defaultdict(float)  # the weight of a node's links into the growing share
    frontier: list[tuple[float, int, str]] = []  # a heap of that share's neighbours
    arrival = count()

    def extend_frontier(node: str) -> None:
        for other, weight in weights[node].items():
            if other not in placed:
                inward[other] += weight
                heapq.heappush(frontier, (degrees[other] - 2 * inward[other], next(arrival), other))

    for host in sorted(shares, key=lambda host: host not in pinned.values()):
        inward.clear()
        frontier.clear()
        for node in [node for node in pinned if pinned[node] == host]:
            extend_frontier(node)
        for _ in range(shares[host]):
            while frontier and frontier[0][2] in placed:
                heapq.heappop(frontier)
            node = frontier[0][2] if frontier else next(unplaced)
            placed[node] = host
            extend_frontier(node)
    return placed


def _swap_pairs(placed: dict[str, str], free: Sequence[str], weights: Weights) -> None:
    for _ in range(min(_MOST_SWAPS, 1 + _WORK * 10 // len(free))):
        gains: dict[tuple[str, str], list[tuple[float, str]]] = defaultdict(list)
        for node in free:
            pull: dict[str, float] = defaultdict(float)
            for other, weight in weights[node].items():
                pull[placed[other]] += weight
            home = pull.pop(placed[node], 0)
            for host, weight in pull.items():
                gains[placed[node], host].append((weight - home, node))
        best = {move: heapq.nlargest(_CANDIDATES, found) for move, found in gains.items()}
        swaps = [
            (gain + other_gain - 2 * weights[node].get(other, 0), node, other)
            for (here, there), leaving in best.items()
            for (gain, node), (other_gain, other) in product(leaving, best.get((there, here), ()))
        ]
        gain, node, other = max(swaps, default=(0, "", ""))
        if gain < 1e-9:
            return
        placed[node], placed[other] = placed[other], placed[node]
