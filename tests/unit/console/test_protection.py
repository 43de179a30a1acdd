"""What `routerctl show protection` says of each backup, held against networkx."""

import asyncio
from random import Random
from types import SimpleNamespace

import networkx as nx
import pytest

from router_agent.control.display import render
from router_agent.control.protection import protection
from router_agent.control.registry import Request
from tests.unit.agent.wiring import Wired

TUNNELS = {"protection": {"tunnels": True}}


def reply_of(network, name, problem=None):
    adapter = SimpleNamespace(router=network.routers[name], tunnel_problem=lambda: problem)
    reply = asyncio.run(protection(Request(SimpleNamespace(adapter=adapter), None, None)))
    return {"message": reply.message, "data": list(reply.data), **reply.more}


def shown(network, name, problem=None):
    return " ".join(render("protection", reply_of(network, name, problem)).split())


@pytest.mark.parametrize("seed", range(3))
def test_a_backup_protects_the_node_if_none_of_its_paths_crosses_the_next_router(seed):
    random, graph = Random(seed), nx.relabel_nodes(nx.cycle_graph(8), dict(enumerate("ABCDEFGH")))
    graph.add_edges_from(random.sample(sorted(map(sorted, nx.non_edges(graph))), 2))
    network = Wired(" ".join(a + b for a, b in graph.edges), **TUNNELS)
    for power, edge in enumerate(random.sample(list(graph.edges), len(graph.edges))):
        graph.edges[edge]["weight"] = 2**power  # so that no two paths cost the same
    for name in graph:
        network.configure(name, costs={far: graph[name][far]["weight"] for far in graph[name]})
    network.run(20)
    paths, verdicts = dict(nx.all_pairs_dijkstra_path(graph)), set()
    for name in graph:
        rows = {row["destination"]: row for row in reply_of(network, name)["data"]}
        for target in set(graph) - {name}:
            row, next_router = rows[f"{network.ids[target]}/32"], paths[name][target][1]
            if tunnel := row["backup"].get("tunnel"):
                end, release = tunnel["name"], (tunnel["forced_hop"] or tunnel)["name"]
                first = paths[name][end][1]
                if first == next_router:
                    first = rows[f"{network.ids[end]}/32"]["backup"]["name"]
                way = paths[first][end] + paths[release][target]
            else:
                way = paths[row["backup"]["name"]][target]
            assert row["protects"] == ("link" if next_router in way else "node")
            verdicts.add((row["kind"], row["protects"]))
    assert verdicts >= {("tunnel", "link"), ("loop-free", "link"), ("loop-free", "node")}


def test_the_share_counts_the_routes_that_lead_to_a_neighbour():
    cables = "AB BC CD DE EA"
    plain = shown(Wired(cables), "A", problem="the kernel has no VXLAN")
    assert "10.255.0.2/32 intra-area - - - -" in plain
    assert plain.endswith(
        "3 of 7 IPv4 routes (42 %), connected ones aside. Tunnels are unavailable: the kernel has no VXLAN."
    )
    assert shown(Wired(cables, **TUNNELS), "A").endswith(
        "7 of 7 IPv4 routes (100 %), connected ones aside. Tunnels are on."
    )


def test_a_forced_hop_is_named_and_a_repair_is_shown_in_use():
    network = Wired("AB BC CD DA", **TUNNELS)
    network.configure("C", costs={"D": 100})
    network.configure("D", costs={"C": 100})
    network.run(20)
    assert "10.255.0.2/32 intra-area tunnel tunnel to D, then to C link no" in shown(network, "A")
    network.cut("A", "B")
    network.run(0.05)
    assert "10.255.0.2/32 intra-area tunnel tunnel to D, then to C - yes" in shown(network, "A")
    network.run(5)
    assert "yes" not in shown(network, "A")
