"""Where each node and switch goes. Points are complex numbers: x + yj, in pixels, with y downwards."""

from __future__ import annotations

import cmath
import math
import random
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import TypeAlias

import networkx as nx

from router_lab.topology import Link, Plan, Role

Vertex: TypeAlias = tuple[str, str]  # ("node", name), or ("link", name) for a switch
Points: TypeAlias = dict[Vertex, complex]

NODE_HEIGHT = 30
_MARGIN = 46
_ROUNDS = 30
_ALL_PAIRS_UP_TO, _PIVOTS = 150, 24
_PARALLEL_GAP = 44


@dataclass(frozen=True, slots=True)
class Layout:
    nodes: Mapping[str, complex]
    links: Mapping[str, complex]  # a switch, or the middle of a cable
    width: int
    height: int


def node_width(name: str) -> float:
    return max(44, 18 + 8.2 * len(name))


def layout(plan: Plan, spacing: float | None = None) -> Layout:
    """`spacing` is a cable's usual length. Positions in the topology are used if every node has one."""
    spacing = spacing or (150 if len(plan.nodes) <= 16 else 115)
    graph = _graph(plan)
    points = _from_map(plan, graph) or _by_stress(graph)
    points = {vertex: point * spacing for vertex, point in points.items()}
    _separate(points, spacing)
    nodes = {name: points["node", name] for name in plan.nodes}
    links = {name: points["link", name] for name in plan.links if ("link", name) in points}
    links |= _cable_middles([link for link in plan.links.values() if link.is_cable], nodes)

    reach = [(point, node_width(name) / 2) for name, point in nodes.items()] + [
        (p, 30) for p in links.values()
    ]
    left = min(point.real - half for point, half in reach) - _MARGIN / 2
    right = max(point.real + half for point, half in reach) + _MARGIN / 2
    top, bottom = min(p.imag for p, _ in reach) - _MARGIN, max(p.imag for p, _ in reach) + _MARGIN

    def placed(found: Mapping[str, complex]) -> dict[str, complex]:
        return {name: complex(round(p.real - left), round(p.imag - top)) for name, p in found.items()}

    return Layout(placed(nodes), placed(links), math.ceil(right - left), math.ceil(bottom - top))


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
    points = {("node", name): complex(x, -y) for name, (x, y) in stated.items()}
    for vertex in graph:
        if vertex not in points:
            points[vertex] = sum(points[member] for member in graph[vertex]) / len(graph[vertex])
    lengths = [length for one, other in graph.edges if (length := abs(points[one] - points[other]))]
    if not lengths:
        return None
    extent = max(abs(point - next(iter(points.values()))) for point in points.values())
    # A few far nodes must not shrink the rest to dots.
    unit = max(statistics.median(lengths), extent / (1.6 * math.sqrt(len(points))))
    return {vertex: point / unit for vertex, point in points.items()}


def _by_stress(graph: nx.Graph[Vertex]) -> Points:
    """Distances on the page follow those in the graph. Of several tries, the fewest crossings win."""
    vertices = list(graph)
    index = {vertex: number for number, vertex in enumerate(vertices)}
    edges = [(index[one], index[other]) for one, other in graph.edges]
    terms = _distances(graph, index)
    tries = [_descend(len(vertices), terms, seed) for seed in range(6 if len(edges) <= 120 else 1)]

    def flaws(points: list[complex]) -> tuple[int, float]:
        stress = sum((abs(points[i] - points[j]) / distance - 1) ** 2 for i, j, distance in terms)
        return _crossings(points, edges), round(stress, 2)

    best = min(tries, key=flaws) if len(tries) > 1 else tries[0]
    return dict(zip(vertices, _upright(best), strict=True))


def _distances(graph: nx.Graph[Vertex], index: Mapping[Vertex, int]) -> list[tuple[int, int, float]]:
    """Between all pairs; in a large graph, from a few pivots to all, and between near ones."""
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


def _descend(count: int, terms: Sequence[tuple[int, int, float]], seed: int) -> list[complex]:
    """Stochastic gradient descent on the stress: each pair in turn moves towards its distance."""
    chance = random.Random(seed)
    points = [complex(chance.random(), chance.random()) for _ in range(count)]
    order = list(terms)
    first_step = max((distance for _, _, distance in terms), default=1) ** 2
    for turn in range(_ROUNDS):
        step = first_step * (0.02 / first_step) ** (turn / (_ROUNDS - 1))
        chance.shuffle(order)
        for i, j, distance in order:
            between = points[i] - points[j]
            move = between * (1 - distance / (abs(between) or 1)) * min(1, step / distance**2) / 2
            points[i] -= move
            points[j] += move
    return points


def _crossings(points: Sequence[complex], edges: Sequence[tuple[int, int]]) -> int:
    def parts(edge: tuple[int, int], others: tuple[int, int]) -> bool:
        along = (points[edge[1]] - points[edge[0]]).conjugate()
        one, other = (((points[each] - points[edge[0]]) * along).imag for each in others)
        return one * other < 0

    pairs = ((one, other) for one, other in combinations(edges, 2) if len({*one, *other}) == 4)
    return sum(parts(one, other) and parts(other, one) for one, other in pairs)


def _upright(points: Sequence[complex]) -> list[complex]:
    """The long way runs across the page, with the first node on the left and the second at the top."""
    centre = sum(points) / len(points)
    turn = cmath.rect(1, -cmath.phase(sum((point - centre) ** 2 for point in points)) / 2)
    turned = [(point - centre) * turn for point in points]
    across, down = (-1 if turned[0].real > 0 else 1), (-1 if turned[1 % len(turned)].imag > 0 else 1)
    return [complex(point.real * across, point.imag * down) for point in turned]


def _separate(points: Points, spacing: float) -> None:
    """Push apart the boxes that overlap, or leave no room for a link between them."""
    gap = spacing * 0.22
    widths = {vertex: node_width(vertex[1]) + gap for vertex in points}
    height, cell = NODE_HEIGHT + gap, max(widths.values())
    for _ in range(200 if len(points) <= _ALL_PAIRS_UP_TO else 20):
        grid: dict[tuple[int, int], list[Vertex]] = defaultdict(list)
        moved = False
        for number, vertex in enumerate(points):
            x, y = int(points[vertex].real // cell), int(points[vertex].imag // cell)
            for other in [v for near in product((x - 1, x, x + 1), (y - 1, y, y + 1)) for v in grid[near]]:
                between = points[vertex] - points[other] or cmath.rect(1, number)
                wide = (widths[vertex] + widths[other]) / 2
                apart = max(abs(between.real) / wide, abs(between.imag) / height)
                if apart < 1:
                    push = between * (1.04 / apart - 1) / 2
                    points[vertex] += push
                    points[other] -= push
                    moved = True
            grid[x, y].append(vertex)
        if not moved:
            return


def _cable_middles(cables: Sequence[Link], nodes: Mapping[str, complex]) -> dict[str, complex]:
    """Parallel cables bow apart."""
    bundles: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for cable in cables:
        bundles[tuple(sorted(end.node for end in cable.ends))].append(cable.name)
    middles = {}
    for (one, other), names in bundles.items():
        sideways = cmath.rect(_PARALLEL_GAP, cmath.phase(nodes[other] - nodes[one]) + math.pi / 2)
        for number, name in enumerate(names):
            middles[name] = (nodes[one] + nodes[other]) / 2 + sideways * (number - (len(names) - 1) / 2)
    return middles
