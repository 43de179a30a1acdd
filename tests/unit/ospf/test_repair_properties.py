"""Random networks with tunnels: which routes are protected, and that no cut of theirs loses a packet."""

from itertools import pairwise, permutations
from random import Random

import networkx as nx
import pytest

from router_agent.core.settings import AreaSettings, NetworkType, ProtectionSettings
from router_agent.simulation import Fate, Simulation
from tests.unit.ospf.stories import (
    IPV4,
    IPV6,
    cut_and_watch,
    outside,
    route,
    set_ospf,
    watch_for_loss,
    with_tunnels,
)
from tests.unit.ospf.test_properties import live_graph, random_network

QUIET = 2  # seconds


def seeds(*quick):
    """All are slow but those that are named."""
    cases = {f"v{v}-{n}": (n, with_tunnels(each)) for v, each in ((2, IPV4), (3, IPV6)) for n in range(20)}
    return [
        pytest.param(*case, marks=[pytest.mark.slow] * (id not in quick), id=id) for id, case in cases.items()
    ]


def symmetric_network(seed, **options):
    network, random = random_network(seed, **options)
    draw_costs(network, random, are_symmetric=True)
    return network, random


def cut_and_repair(network, cable, pairs, random):
    """What the pairs lose meanwhile."""
    prompt, network.reaction_time = network.reaction_time, lambda: random.uniform(0, 0.01)
    losses = cut_and_watch(network, random.choice(cable.ports), pairs)
    network.converged(QUIET).reaction_time = prompt
    network.restore()
    network.converged(5).on_routes.clear()
    return losses


def is_protected(found):
    return bool(found.backup) or len({hop.interface for hop in found.next_hops}) > 1


@pytest.mark.parametrize(("seed", "settings"), seeds())
def test_every_route_is_protected_and_no_cable_loses_a_packet(seed, settings):
    """The routers are up to 10 ms late for all that they do while a link goes."""
    network, random = symmetric_network(seed, settings=settings)
    pairs = list(permutations(network.converged(5).nodes, 2))
    assert all(is_protected(route(network, *pair)) for pair in pairs)
    for segment in (each for each in network.segments if len(each.ports) == 2):
        losses = cut_and_repair(network, segment, pairs, random)
        assert losses == [], [port.node.name for port in segment.ports]


@pytest.mark.parametrize(("seed", "settings"), seeds("v2-5"))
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


def add_ears(network, random, names, area, count):
    """Paths of new routers between two old ones. Any network that survives every cut can be made so."""
    names = list(names)
    for _ in range(count):
        new = [f"R{len(network.nodes) + n}" for n in range(random.randint(0 if len(names) > 3 else 2, 3))]
        first, last = (
            random.sample(names, 2) if len(names) > 1 and len(new) < 3 else [random.choice(names)] * 2
        )
        for pair in pairwise([first, *new, last]):
            kind = NetworkType.BROADCAST if random.random() < 0.2 else NetworkType.POINT_TO_POINT
            network.connect(*pair, area=area, network=kind)
        names += new
    return names


def network_with_areas(seed, settings):
    """Its backbone has a switch, and one or two routers that offer the same outside prefix."""
    random, network = Random(seed), Simulation(seed=seed, settings=settings, detection_time=0.15)
    network.add_router("R0")
    backbone = add_ears(network, random, ["R0"], 0, random.randint(1, 2))
    network.connect(*random.sample(backbone, 3))
    for area in range(1, random.randint(1, 3)):
        borders = random.sample(backbone, random.randint(1, 2))
        if len(borders) == 2:
            network.connect(*borders, area=area)
        kind = random.choice([{}, {}, {"stub": True}, {"stub": True, "summary": False}, {"nssa": True}])
        for name in add_ears(network, random, borders, area, 1):
            set_ospf(network, name, areas=(*network[name].config.ospf.areas, AreaSettings(area, **kind)))
    for name in random.sample(backbone, random.randint(1, 2)):
        network.redistribute(name, [outside(settings)[0]])
    return network, random


def draw_costs(network, random, *, are_symmetric):
    for segment in network.segments:
        costs = random.choices([10, 10, 10, 20, 30, 100], k=len(segment.ports))
        for port, cost in zip(segment.ports, costs, strict=True):
            network.change_link(port, cost=costs[0] if are_symmetric else cost)


def repairs_everything(network, cable):
    """Whether both of its ends have another way for each route that they send over it."""
    return all(
        is_protected(found)
        for port in cable.ports
        for found in port.node.routes.values()
        if any(hop.gateway and hop.interface == port.link.name for hop in found.next_hops)
    )


@pytest.mark.parametrize("are_symmetric", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("seed", "settings"), seeds("v2-2", "v3-3"))
def test_with_areas_no_cable_loses_a_packet_when_it_is_cut_or_repaired(seed, settings, are_symmetric):
    """The routers are up to 10 ms late for all that they do while a link goes."""
    network, random = network_with_areas(seed, settings)
    draw_costs(network, random, are_symmetric=are_symmetric)
    pairs = [*permutations(network.nodes, 2), *((name, outside(settings)[1]) for name in network.nodes)]
    network.converged(5)
    pairs = [pair for pair in pairs if network.reaches(*pair)]  # an NSSA has no way to the outside
    cables = [each for each in network.segments if len(each.ports) == 2]
    cables = [each for each in cables if are_symmetric or repairs_everything(network, each)]
    assert cables
    for cable in random.sample(cables, min(len(cables), 5)):
        losses = cut_and_repair(network, cable, pairs, random)
        assert losses == [], [port.node.name for port in cable.ports]


def disturb(network, random):
    name, segment = random.choice(sorted(network.nodes)), random.choice(network.segments)
    match random.choice(["cut", "cut", "silence", "restore", "restart", "kill", "reload"]):
        case "cut":
            network.shut(random.choice(segment.ports))
        case "silence":
            segment.is_silent = True
            network.detect_losses(*segment.ports)
        case "restore":
            network.restore()
        case "restart":
            network.restart(name)
        case "kill":
            network.launch(name)
        case "reload":
            network.reconfigure(name, protection=ProtectionSettings(not network[name].config.has_tunnels))


@pytest.mark.parametrize(("seed", "settings"), seeds())
def test_faults_in_the_midst_of_the_turns_leave_no_old_route_and_no_old_backup(seed, settings):
    network, random = network_with_areas(seed, settings)
    draw_costs(network, random, are_symmetric=False)

    def tables():
        return {name: dict(node.routes) for name, node in network.converged(6).nodes.items()}

    before = tables()
    for _ in range(3):
        for _ in range(random.randint(2, 5)):
            disturb(network, random)
            network.run(random.choice([0.001, 0.03, 0.15, 0.5]))
        routes = [each for table in tables().values() for each in table.values()]
        assert not any(hop.encapsulation for each in routes for hop in each.next_hops)
        network.restore()
        for name in network.nodes:
            network.reconfigure(name, protection=settings.protection)
        assert tables() == before


def has_repair(graph, d, ends, source, goal, primary):
    """The rules of docs/protection.md, for cables."""

    def is_safe(router, to):
        return d[router][to] < d[router][source] + d[source][to]

    others = {far for _, far, edge in graph.out_edges(source, data=True) if edge["hop"] != primary}
    reached = {end for end in ends - {source} if source in ends and any(is_safe(n, end) for n in others)}
    releases = others | reached | {far for end in reached for far in graph[end]}
    return any(is_safe(release, goal) for release in releases)


@pytest.mark.parametrize(("seed", "settings"), seeds("v2-3"))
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
