"""Random networks with tunnels: which routes are protected, and that no cut of theirs loses a packet."""

from itertools import permutations

import networkx as nx
import pytest

from router_agent.core.settings import ProtectionSettings
from router_agent.simulation import Fate
from tests.unit.ospf.stories import IPV4, IPV6, cut_and_watch, route, watch_for_loss, with_tunnels
from tests.unit.ospf.test_properties import live_graph, random_network

QUIET = 2  # seconds


def seeds(quick):
    return [
        pytest.param(n, with_tunnels(settings), marks=[pytest.mark.slow] * (n >= count), id=f"v{version}-{n}")
        for version, settings, count in ((2, IPV4, quick), (3, IPV6, 1))
        for n in range(60)
    ]


def symmetric_network(seed, **options):
    network, random = random_network(seed, **options)
    for segment in network.segments:
        cost = random.choice([10, 10, 10, 20, 30, 100])
        for port in segment.ports:
            network.change_link(port, cost=cost)
    return network, random


def is_protected(found):
    return bool(found.backup) or len({hop.interface for hop in found.next_hops}) > 1


@pytest.mark.parametrize(("seed", "settings"), seeds(4))
def test_every_route_is_protected_and_no_cable_loses_a_packet(seed, settings):
    """The routers are up to 10 ms late for all that they do while a link goes."""
    network, random = symmetric_network(seed, settings=settings)
    pairs, prompt = list(permutations(network.converged(5).nodes, 2)), network.reaction_time
    assert all(is_protected(route(network, *pair)) for pair in pairs)
    for segment in (each for each in network.segments if len(each.ports) == 2):
        network.reaction_time = lambda: random.uniform(0, 0.01)
        losses = cut_and_watch(network, random.choice(segment.ports), pairs)
        network.converged(QUIET).reaction_time = prompt
        network.restore()
        network.converged(5).on_routes.clear()
        assert losses == [], [port.node.name for port in segment.ports]


@pytest.mark.parametrize(("seed", "settings"), seeds(3))
def test_a_cut_at_a_switch_loses_only_until_the_others_on_it_have_heard(seed, settings):
    network, random = symmetric_network(seed, settings=settings, detection_time=0.15)
    switch = network.connect(*random.sample(sorted(network.nodes), 3))
    pairs = list(permutations(network.converged(5).nodes, 2))
    for port in switch.ports:
        network.shut(port)
        assert all(network.reaches(*pair) for pair in pairs if pair[0] == port.node.name)
        losses = watch_for_loss(network.run(0.002), pairs)
        assert all(network.reaches(*pair) for pair in pairs)
        network.converged(QUIET).restore()
        network.converged(5).on_routes.clear()
        assert losses == [], port.node.name


def has_repair(graph, d, ends, source, goal, primary):
    """The rules of docs/protection.md, for cables."""

    def is_safe(router, to):
        return d[router][to] < d[router][source] + d[source][to]

    others = {far for _, far, edge in graph.out_edges(source, data=True) if edge["hop"] != primary}
    reached = {end for end in ends - {source} if source in ends and any(is_safe(n, end) for n in others)}
    releases = others | reached | {far for end in reached for far in graph[end]}
    return any(is_safe(release, goal) for release in releases)


@pytest.mark.parametrize(("seed", "settings"), seeds(4))
def test_with_any_costs_and_routers_that_end_no_tunnels_every_possible_repair_is_found(seed, settings):
    network, random = random_network(seed, settings=settings, switches=False)
    for port in (port for segment in network.segments for port in segment.ports):
        network.change_link(port, cost=random.choice([10, 10, 10, 20, 100]))
    ends = {name for name in network.nodes if random.random() < (0.7 if seed % 2 else 1)}
    for name in network.nodes.keys() - ends:
        network.reconfigure(name, protection=ProtectionSettings(tunnels=False))
    graph = live_graph(network.converged(QUIET), set(network.nodes))
    d = dict(nx.all_pairs_dijkstra_path_length(graph))
    routes = {pair: route(network, *pair) for pair in permutations(network.nodes, 2)}
    for pair, found in routes.items():
        expected = len(found.next_hops) > 1 or has_repair(graph, d, ends, *pair, found.next_hops[0])
        assert is_protected(found) == expected, pair

    for segment in network.segments:
        protected = [
            (port.node.name, goal)
            for port in segment.ports
            for (source, goal), found in routes.items()
            if source == port.node.name and found.backup and found.next_hops[0].interface == port.link.name
        ]
        network.shut(segment.ports[0])
        assert all(network.reaches(*pair) for pair in protected)
        start, losses = network.now, watch_for_loss(network, list(routes))
        network.converged(QUIET).on_routes.clear()
        late = [fate for when, ways in losses for _, fate in ways if when > start + 0.02]
        one, other = (port.node.name for port in segment.ports)
        # To the others, the loss of a parallel link is a change of cost, for which they always take turns.
        if graph.number_of_edges(one, other) == 1 or {one, other} <= ends:
            assert set(late) <= {Fate.DELIVERED}, "waiting must never make a loss last"
        network.restore()
        network.converged(QUIET)
