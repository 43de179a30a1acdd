"""The graphs, and which flows to break on them."""

from collections.abc import Callable
from itertools import combinations
from random import Random

import networkx as nx
import topohub

KILOMETRES_PER_COST = 10


def _ring(routers: int) -> nx.Graph:
    graph = nx.cycle_graph(routers)
    nx.set_edge_attributes(graph, 10, "weight")
    return graph


def _from_topohub(name: str) -> nx.Graph:
    graph = nx.Graph()
    for edge in topohub.get(name)["edges"]:
        graph.add_edge(
            edge["source"], edge["target"], weight=max(1, round(edge["dist"] / KILOMETRES_PER_COST))
        )
    return graph


TOPOLOGIES: dict[str, Callable[[], nx.Graph]] = {
    "ring": lambda: _ring(6),
    "ring7": lambda: _ring(7),
    "abilene": lambda: _from_topohub("topozoo/Abilene"),
    "geant": lambda: _from_topohub("sndlib/geant"),
    "germany50": lambda: _from_topohub("sndlib/germany50"),
}


def crossing_flows(graph: nx.Graph, seed: int) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """For each link, in a seeded order, the pairs of routers all of whose shortest paths cross it.

    A link is left out if its loss would split the network, or if no pair depends on it.
    """
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    random, found = Random(seed), {}
    for link in sorted(graph.edges):
        without = dict(nx.all_pairs_dijkstra_path_length(nx.restricted_view(graph, [], [link])))
        if link[1] in without[link[0]]:
            pairs = [(a, b) for a, b in combinations(sorted(graph), 2) if without[a][b] > distance[a][b]]
            found[link] = random.sample(pairs, len(pairs))
    return {link: pairs for link, pairs in found.items() if pairs}


def flows(graph: nx.Graph, *, protected: bool | None, seed: int) -> list[tuple[int, int]]:
    """Pairs of routers in a seeded order, by whether the first can protect its first hop to the second.

    It can if two of its neighbours are loop-free (RFC 5286, inequality 1), as each next hop is.
    """
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))

    def has_backup(source: int, target: int) -> bool:
        detours = (
            distance[n][source] + distance[source][target] - distance[n][target] for n in graph[source]
        )
        return sum(detour > 0 for detour in detours) > 1

    pairs = [
        (source, target)
        for source in sorted(graph)
        for target in sorted(graph)
        if source != target and protected in (None, has_backup(source, target))
    ]
    Random(seed).shuffle(pairs)
    return pairs
