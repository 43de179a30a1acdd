"""The shape of a network: roughly where each node and switch goes, in units of one cable's length."""

from __future__ import annotations

import cmath
import math
import random
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, permutations
from typing import TypeAlias

import networkx as nx

from router_lab.drawing.geometry import extent
from router_lab.drawing.regions import Region
from router_lab.topology import Interface, Plan, Role

Vertex: TypeAlias = tuple[str, str]  # ("node", name), or ("link", name) for a link with a place of its own
Points: TypeAlias = dict[Vertex, complex]

_ROUNDS = 30
_ALL_PAIRS_UP_TO, _PIVOTS = 150, 24
_CROWDED = 0.2  # of the distance that the nodes would have if they were spread evenly over their map
_BORDER = 0.7  # added to the distance between a region's nodes and all others
_TIER = 0.7  # how far a provider is above its customer, at the least
_FLATTER = 0.7  # boxes are wider than high, and so are screens


def shape_of(plan: Plan, widest: float, regions: Iterable[Region], providers: Iterable[Interface]) -> Points:
    """The positions in the topology, if every node has one.

    A computed shape has providers above their customers. If there are none, it is rotated to fit `widest`.
    """
    graph = _graph(plan)
    if stated := _from_map(plan, graph):
        return stated
    tiers = _tiers(plan, set(providers))
    points = _by_stress(graph, groups_of(plan, regions), tiers)
    return points if tiers else _rotated_to_fit(points, widest)


def groups_of(plan: Plan, regions: Iterable[Region]) -> dict[Vertex, Region]:
    """The region of each node that shares one, and of each link that lies within it."""
    groups: dict[Vertex, Region] = {
        ("node", name): region for region in regions if region.is_group for name in region.nodes
    }
    for name, link in plan.links.items():
        first, *others = (groups.get(("node", end.node)) for end in link.ends)
        if first and all(other is first for other in others):
            groups["link", name] = first
    return groups


def _tiers(plan: Plan, providers: set[Interface]) -> list[tuple[Vertex, Vertex]]:
    """Pairs of a provider and a node that belongs below it."""
    return [
        (("node", upper.node), ("node", lower.node))
        for link in plan.links.values()
        for upper, lower in permutations(link.ends, 2)
        if upper in providers and lower not in providers
    ]


def _rotated_to_fit(points: Points, widest: float) -> Points:
    def excess(turn: complex) -> float:
        return max(extent(point * turn for point in points.values()).real, widest)

    best = min((cmath.rect(1, math.radians(degrees)) for degrees in range(0, 91, 10)), key=excess)
    return {vertex: point * best for vertex, point in points.items()}


def _graph(plan: Plan) -> nx.Graph[Vertex]:
    graph: nx.Graph[Vertex] = nx.Graph()
    graph.add_nodes_from(("node", name) for name in plan.nodes)
    for link in plan.links.values():
        members = [("node", end.node) for end in link.ends]
        if link.is_cable:
            to_client = any(plan.nodes[end.node].role is Role.CLIENT for end in link.ends)
            graph.add_edge(members[0], members[1], weight=0.9 if to_client else 1)
        else:
            graph.add_edges_from(((("link", link.name), member) for member in members), weight=0.75)
    return graph


def _from_map(plan: Plan, graph: nx.Graph[Vertex]) -> Points | None:
    stated = {name: node.position for name, node in plan.nodes.items() if node.position}
    if len(stated) < len(plan.nodes):
        return None
    points = _evenly_spaced({("node", name): complex(x, -y) for name, (x, y) in stated.items()})
    for vertex in graph:
        if vertex not in points:
            points[vertex] = sum(points[member] for member in graph[vertex]) / len(graph[vertex])
    lengths = [length for one, other in graph.edges if (length := abs(points[one] - points[other]))]
    if not lengths:
        return None
    reach = max(abs(point - next(iter(points.values()))) for point in points.values())
    # A few far nodes must not shrink the rest to dots.
    unit = max(statistics.median(lengths), reach / max(1.6 * math.sqrt(len(points)), len(points) / 3))
    return {vertex: point / unit for vertex, point in points.items()}


def _evenly_spaced(points: Points) -> Points:
    """Where cities crowd in a part of the map, space them evenly, keeping their order on both axes."""
    size = extent(points.values())
    least = _CROWDED * max(size.real, size.imag) / math.sqrt(len(points))
    if len(points) > _ALL_PAIRS_UP_TO or all(
        abs(a - b) >= least for a, b in combinations(points.values(), 2)
    ):
        return points
    xs, ys = sorted(p.real for p in points.values()), sorted(p.imag for p in points.values())

    def rank(values: Sequence[float], value: float) -> int:
        return bisect_left(values, value) + bisect_right(values, value)

    return {v: complex(rank(xs, p.real), rank(ys, p.imag) * _FLATTER) for v, p in points.items()}


def _by_stress(
    graph: nx.Graph[Vertex], groups: Mapping[Vertex, Region], tiers: Sequence[tuple[Vertex, Vertex]]
) -> Points:
    """Stress layout: distances on the page follow the graph's. The try with the fewest crossings wins."""
    vertices = list(graph)
    index = {vertex: number for number, vertex in enumerate(vertices)}
    edges = [(index[one], index[other]) for one, other in graph.edges]
    terms = [
        (i, j, _grouped(distance, groups.get(vertices[i]), groups.get(vertices[j])))
        for i, j, distance in _distances(graph, index)
    ]
    above = [(index[upper], index[lower]) for upper, lower in tiers]
    tries = [_descend(len(vertices), terms, above, seed) for seed in range(6 if len(edges) <= 120 else 1)]

    def badness(points: list[complex]) -> tuple[int, float]:
        stress = sum((abs(points[i] - points[j]) / distance - 1) ** 2 for i, j, distance in terms)
        return _crossings(points, edges), round(stress, 2)

    best = min(tries, key=badness) if len(tries) > 1 else tries[0]
    return dict(zip(vertices, best if tiers else _upright(best), strict=True))


def _grouped(distance: float, one: Region | None, other: Region | None) -> float:
    """A region's nodes stay together, even if no link joins them, and away from the others."""
    if one is not other:
        return distance + _BORDER
    return min(distance, 1.5 * math.sqrt(len(one.nodes))) if one else distance


def _distances(graph: nx.Graph[Vertex], index: Mapping[Vertex, int]) -> list[tuple[int, int, float]]:
    """The distances between all pairs. A large graph gets only those from a few pivots, and short ones."""
    stride = 1 if len(graph) <= _ALL_PAIRS_UP_TO else len(graph) // _PIVOTS
    found: dict[tuple[int, int], float] = {}
    for vertex, i in index.items():
        is_pivot = i % stride == 0
        lengths = nx.single_source_dijkstra_path_length(graph, vertex, cutoff=None if is_pivot else 2)
        apart = max(lengths.values()) + 1
        for other in index if is_pivot else list(lengths)[: 2 * _PIVOTS]:
            if (j := index[other]) != i:
                found.setdefault((min(i, j), max(i, j)), lengths.get(other, apart))
    return [(i, j, distance) for (i, j), distance in found.items()]


def _descend(
    count: int, terms: Sequence[tuple[int, int, float]], above: Sequence[tuple[int, int]], seed: int
) -> list[complex]:
    """Stochastic gradient descent on the stress: each pair in turn moves towards its distance."""
    generator = random.Random(seed)
    points = [complex(generator.random(), generator.random()) for _ in range(count)]
    order = list(terms)
    first_step = max((distance for _, _, distance in terms), default=1) ** 2
    for turn in range(_ROUNDS):
        step = first_step * (0.02 / first_step) ** (turn / (_ROUNDS - 1))
        generator.shuffle(order)
        for i, j, distance in order:
            between = points[i] - points[j]
            move = between * (1 - distance / (abs(between) or 1)) * min(1, step / distance**2) / 2
            points[i] -= move
            points[j] += move
        for i, j in above:
            lift = max(0, _TIER - (points[j] - points[i]).imag) / 2 * 1j
            points[i] -= lift
            points[j] += lift
    return points


def _crossings(points: Sequence[complex], edges: Sequence[tuple[int, int]]) -> int:
    def separates(edge: tuple[int, int], others: tuple[int, int]) -> bool:
        along = (points[edge[1]] - points[edge[0]]).conjugate()
        one, other = (((points[each] - points[edge[0]]) * along).imag for each in others)
        return one * other < 0

    pairs = ((one, other) for one, other in combinations(edges, 2) if len({*one, *other}) == 4)
    return sum(separates(one, other) and separates(other, one) for one, other in pairs)


def _upright(points: Sequence[complex]) -> list[complex]:
    """Rotates the shape so that it is widest across the page, with the first node left and the second up."""
    centre = sum(points) / len(points)
    turn = cmath.rect(1, -cmath.phase(sum((point - centre) ** 2 for point in points)) / 2)
    turned = [(point - centre) * turn for point in points]
    across, down = (-1 if turned[0].real > 0 else 1), (-1 if turned[1 % len(turned)].imag > 0 else 1)
    return [complex(point.real * across, point.imag * down) for point in turned]
