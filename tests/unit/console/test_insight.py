"""Trees and explanations, held against networkx."""

from random import Random

import networkx as nx
import pytest

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Link
from router_agent.protocols.explain import Role, explain, explain_prefix
from router_agent.protocols.registry import views_of
from tests.unit.agent.wiring import Wired


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_and_every_path_have_the_costs_that_networkx_finds(seed):
    random, graph = Random(seed), nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed)
    graph = nx.relabel_nodes(graph, dict(enumerate("ABCDEFGH"))).to_directed()
    network = Wired(" ".join(a + b for a, b in graph.edges if a < b))
    for name in graph:
        for far in graph[name]:
            graph[name][far]["weight"] = random.randint(1, 4)
        network.configure(name, costs={far: graph[name][far]["weight"] for far in graph[name]})
    network.run(20)
    view = views_of(network.routers["A"])["ospf"]
    parents, distances = nx.dijkstra_predecessor_and_distance(graph, "A")
    assert {b.name: (b.cost, set(b.parents)) for b in view.tree()} == {
        name: (distances[name], {network.ids[parent] for parent in parents[name]}) for name in graph
    }
    assert {link[1:] for link in view.adjacencies()} == set(graph.edges(data="weight"))
    for target in "BCDEFGH":
        found = explain(network.routers["A"], Address.parse(network.ids[target]))
        onward = nx.shortest_path_length(graph.subgraph("BCDEFGH"), target=target, weight="weight")
        costs = {far: graph["A"][far]["weight"] + onward[far] for far in graph["A"] if far in onward}
        assert {choice.path.next_hop.interface: choice.path.cost for choice in found.choices} == costs
        for role, is_backup, way in found.choices:
            routers = ["A", *(step.to for step in way.steps[:-1])]
            assert nx.path_weight(graph, routers, "weight") == way.cost
            assert (role is Role.BEST) == (way.cost == distances[target])
            assert is_backup == (way.next_hop == found.route.backup)
            if role is Role.RUNNER_UP:
                assert way.cost == min(cost for cost in costs.values() if cost > distances[target])


@pytest.mark.parametrize(
    ("inside", "follower", "share"),
    [
        ("10.9.0.1/25", "10.9.0.128", "some"),
        ("10.9.0.129/25", "10.9.0.0", "some"),
        ("10.9.0.1/25 10.9.0.2/26 10.9.0.129/26", "10.9.0.192", "some"),
        ("10.9.0.1/25 10.9.0.129/25", None, "all"),
    ],
)
def test_a_prefix_is_explained_by_its_own_route_and_not_by_a_longer_one(inside, follower, share):
    network, prefix = Wired("AB"), Prefix.parse("10.9.0.0/24")
    addresses = map(InterfaceAddress.parse, ["10.1.0.2/24", "10.9.0.254/24", *inside.split()])
    network.routers["B"].link_changed(Link("A", True, tuple(addresses)), network.now, speed_mbps=10)
    network.run(20)
    found = explain_prefix(network.routers["A"], prefix)
    assert (found.route.prefix, found.address) == (prefix, follower and Address.parse(follower))
    assert f"Longer prefixes take {share} of its addresses: {Prefix.parse(inside.split()[0])}" in str(
        found.reasons
    )


def test_every_packet_has_a_summary_however_it_is_cut():
    network = Wired("AB")
    view = views_of(network.routers["A"])["ospf"]
    types = {view.summary(packet).type for packet in network.wire}
    assert types == {"hello", "description", "request", "update", "acknowledgment"}
    assert {view.summary(packet[:-3]).type for packet in network.wire} == {"malformed"}
