"""Random networks under random faults, held against networkx."""

from itertools import permutations
from random import Random

import networkx as nx
import pytest

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.constants import MAX_AGE
from router_agent.simulation import Impairment, Simulation
from tests.unit.ospf.stories import IPV4, IPV6, route, watch_for_loss

HOSTILE = Impairment(loss=0.15, duplication=0.1, jitter=0.03)
OUTSIDE = [Prefix.parse(f"172.16.{n}.0/24") for n in range(4)]
OUTSIDE += [Prefix.parse(f"2001:db8:e:{n}::/64") for n in range(4)]


def seeds(quick, *also):
    """Each with the settings of version 2 and of version 3, for which fewer are quick."""
    return [
        pytest.param(
            n, settings, marks=[pytest.mark.slow] * (n >= count and n not in also), id=f"v{version}-{n}"
        )
        for version, settings, count in ((2, IPV4, quick), (3, IPV6, 2))
        for n in range(200)
    ]


def random_network(seed, *, switches=True, **options):
    """A ring with chords, parallel links and switches. Costs are few, so that ties are many."""
    random = Random(seed)
    names = [f"R{n}" for n in range(random.randint(4, 9))]
    random.shuffle(names)
    network = Simulation(seed=seed, **options)
    for name in sorted(names):
        network.add_router(name)
    for pair in zip(names, names[1:] + names[:1], strict=True):
        network.connect(*pair)
    for _ in range(random.randint(0, 4)):
        members = random.sample(names, random.choice([2, 2, 3, 4]) if switches else 2)
        is_broadcast = switches and (len(members) > 2 or random.random() < 0.5)
        network.connect(
            *members, network=NetworkType.BROADCAST if is_broadcast else NetworkType.POINT_TO_POINT
        )
    for segment in network.segments:
        for port in segment.ports:
            network.change_link(port, cost=random.choice([10, 10, 20, 30]))
    return network, random


def live_graph(network, running):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(running)
    for segment in network.segments:
        for port in segment.ports:
            for other in port.reach():
                if {port.node.name, other.node.name} <= running:
                    hop = NextHop(port.link.name, other.link.addresses[-1].address)
                    graph.add_edge(port.node.name, other.node.name, weight=port.link.cost, hop=hop)
    return graph


def expected_routes(network, graph, distance, source):
    """The metric and next hops for every loopback, subnet and outside prefix that is not the router's own."""
    offers = {}
    for name in distance[source]:
        for port in network[name].ports.values():
            if port.has_carrier:
                offers.setdefault(port.link.addresses[0].prefix, {})[name] = port.link.cost
        for prefix in network[name].redistributed:
            offers.setdefault(prefix, {})[name] = 0
    routes = {}
    for prefix, exits in offers.items():
        if source not in exits:
            cost = {n: min(distance[n][e] + c for e, c in exits.items()) for n in distance[source]}
            edges = graph.out_edges(source, data=True)
            hops = sorted(edge["hop"] for _, far, edge in edges if edge["weight"] + cost[far] == cost[source])
            routes[prefix] = (20 if prefix in OUTSIDE else cost[source], tuple(hops))
    return routes


def misbehave(network, random, running):
    name, segment = random.choice(sorted(network.nodes)), random.choice(network.segments)
    match random.choice(
        ["crash", "restart", "stop", "cut", "silence", "restore", "cost", "outside", "priority"]
    ):
        case "crash":
            network.crash(name)
            running.discard(name)
        case "stop":
            network.stop(name)
            running.discard(name)
        case "restart":
            (network.start if network[name].router and name not in running else network.restart)(name)
            running.add(name)
        case "cut":
            network.shut(random.choice(segment.ports))
        case "silence" if len(segment.ports) == 2:
            segment.is_silent = True
        case "restore":
            network.restore()
        case "cost":
            network.change_link(random.choice(segment.ports), cost=random.choice([10, 20, 30]))
        case "outside":
            outside = [prefix for prefix in OUTSIDE if prefix.family in network[name].config.families]
            network.redistribute(name, random.sample(outside, random.randint(0, 3)))
        case "priority":
            network.reconfigure_port(random.choice(segment.ports), priority=random.randint(1, 3))


@pytest.mark.parametrize(("seed", "settings"), seeds(12, 79, 106))  # in those two, a flush overtakes its LSA
def test_after_any_faults_databases_are_equal_and_routes_are_the_shortest(seed, settings):
    network, random = random_network(
        seed, settings=settings, impairment=HOSTILE, detection_time=0.15 if seed % 2 else None
    )
    running = set(network.nodes)
    for _ in range(25):
        network.run(random.choice([0.001, 0.1, 1, 6]))
        misbehave(network, random, running)
    network.run(5)
    network.impairment = Impairment()
    network.converged()

    graph = live_graph(network, running)
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    for name in running:
        found = {
            p: (r.metric, r.next_hops) for p, r in network[name].routes.items() if r.source != "connected"
        }
        assert found == expected_routes(network, graph, distance, name), name
        assert not network[name].engine.disagreements()
        assert "router_id_clashes" not in network[name].engine.counters()
    for part in nx.strongly_connected_components(graph):
        databases = {
            frozenset(
                (row.type, row.id, row.advertising_router, row.sequence, row.checksum)
                for row in network[name].engine.database()
                if row.age < MAX_AGE and row.type.name != "LINK"
            )
            for name in part
        }
        assert len(databases) == 1


@pytest.mark.parametrize(("seed", "settings"), seeds(5))
def test_a_route_has_a_backup_exactly_when_a_neighbour_is_loop_free(seed, settings):
    network, _ = random_network(seed, settings=settings, switches=False)
    graph = live_graph(network.converged(), set(network.nodes))
    d = dict(nx.all_pairs_dijkstra_path_length(graph))
    for source, goal in permutations(network.nodes, 2):
        found = route(network, source, goal)
        neighbors = {edge["hop"]: far for _, far, edge in graph.out_edges(source, data=True)}
        primary = neighbors.pop(found.next_hops[0])
        loop_free = {hop for hop, n in neighbors.items() if d[n][goal] < d[n][source] + d[source][goal]}
        avoid_node = {
            h for h in loop_free if d[neighbors[h]][goal] < d[neighbors[h]][primary] + d[primary][goal]
        }
        if len(found.next_hops) > 1 or not loop_free:
            assert found.backup is None
        else:
            assert found.backup in (avoid_node or loop_free)


@pytest.mark.parametrize(("seed", "settings"), seeds(8))
def test_no_planned_change_loses_a_packet(seed, settings):
    network, random = random_network(seed, settings=settings)
    leaver, *others = random.sample(sorted(network.nodes), len(network.nodes))
    port = random.choice(random.choice(network.segments).ports)
    network.converged().shut(port)
    losses = watch_for_loss(network.converged(), list(permutations(others, 2)))
    steps = {
        "the link returns": lambda: network.restore(),
        "its cost rises": lambda: network.change_link(port, cost=100),
        "its cost falls": lambda: network.change_link(port, cost=1),
        "a router stops": lambda: network.stop(leaver),
        "it starts again": lambda: network.start(leaver),
    }
    for step, take in steps.items():
        take()
        network.converged()
        assert losses == [], step


@pytest.mark.parametrize(("seed", "settings"), seeds(5))
def test_routes_between_areas_are_the_shortest_through_the_backbone(seed, settings):
    network, random = random_network(seed, settings=settings, impairment=Impairment(loss=0.05, jitter=0.01))
    backbone = sorted(network.nodes)
    core = dict(nx.all_pairs_dijkstra_path_length(live_graph(network, set(backbone))))
    uplinks = {}
    for area in (1, 2, 3):
        uplinks[f"A{area}"] = {border: random.choice([10, 20]) for border in random.sample(backbone, 2)}
        for border, cost in uplinks[f"A{area}"].items():
            network.connect(f"A{area}", border, area=area, cost=cost)
    network.run(10).impairment = Impairment()
    network.converged()

    def from_backbone(router, goal):
        own = uplinks[goal].get(router)  # a path within an area beats a shorter one from outside it
        return own or min(core[router][border] + cost for border, cost in uplinks[goal].items())

    for source, goal in permutations(uplinks, 2):
        metric = min(cost + from_backbone(border, goal) for border, cost in uplinks[source].items())
        assert route(network, source, goal)[1:3] == (metric, "inter-area")
        assert network.reaches(source, goal)


def test_the_same_seed_gives_the_same_run():
    def run(seed):
        network = Simulation.lan("R1", "R2", "R3", seed=seed, impairment=HOSTILE)
        packets = network.capture()
        network.run(20)
        return packets

    assert run(1) == run(1) != run(2)
