"""What the simulator says of a destination: the longest match, loops, broken ports, and its notes."""

import random

import networkx as nx
import pytest
import yaml

from router_agent.core.settings import RoutingProtocol
from router_lab.scenarios import load_scenario
from router_lab.sim import Setup, simulate
from router_lab.sim.record import Kind
from router_lab.sim.replay import replay
from router_lab.sim.setup import adjusted
from router_lab.topology import load_plan

LINE = "inventory/lessons/5-line/topology.yml", "inventory/lessons/5-line/scenario.yml"
# Seen from B, 172.16.0.0/24 and a default route lie to the left, and the /25 inside it to the right.
NESTED = """
protocol: rip
nodes:
  A: {agent: {default_originate: true, redistribute: [static]}, routes: [{to: 172.16.0.0/24}]}
  B:
  C: {agent: {redistribute: [static]}, routes: [{to: 172.16.0.0/25}]}
links: [[A, B], {name: BC, nodes: [B, C]}]
"""


def matches(step):
    """By router: the prefix that its one route has, and where it sends the packets."""
    entries = {name: next(iter(table.values()), None) for name, table in step["tables"].items()}
    return {
        name: (entry["prefix"], "+".join(hop["router"] for hop in entry["next_hops"]) or entry["source"])
        for name, entry in entries.items()
        if entry
    }


@pytest.mark.parametrize("word", ["192.168.3.10", "192.168.3.10/32", "192.168.3.10/24", "192.168.3.128/25"])
def test_a_clients_address_is_found_in_its_subnets_route(sim, word):
    run = sim.json("--protocol", "rip", "-d", word)
    assert matches(run["steps"][0]) == {
        name: ("192.168.3.0/24", way)
        for name, way in {"R1": "R2+R4", "R2": "R5", "R3": "connected", "R4": "R5", "R5": "R3"}.items()
    }
    assert run["troubles"] == []


def test_each_router_takes_its_own_longest_match_and_falls_back_on_a_shorter_one(sim, written):
    words = "-i", written("net.yml", NESTED), written("faults.yml", "steps: [{cut: BC}]")
    whole, cut = sim.json(*words, "-d", "172.16.0.9")["steps"]
    inner, outer = "172.16.0.0/25", "172.16.0.0/24"
    assert matches(whole) == {"A": (inner, "B"), "B": (inner, "C"), "C": (inner, "discard")}
    assert matches(cut) == {"A": (outer, "discard"), "B": (outer, "A"), "C": (inner, "discard")}
    assert matches(sim.json(*words, "-d", "172.16.0.200")["steps"][0])["C"] == (outer, "B")
    assert matches(sim.json(*words, "-d", "198.51.100.1")["steps"][0])["C"] == ("0.0.0.0/0", "B")
    printed = sim(*words, "-d", "172.16.0.9").output
    assert f"longest matching prefix: {inner} or {outer}" in printed
    assert "2 A /24*" in printed


def test_an_address_that_nothing_matches_is_said_to_be_so(sim):
    assert "No router ever has a route that matches 8.8.8.8." in sim("-i", LINE[0], "-d", "8.8.8.8").output


def test_a_loop_that_gains_and_loses_a_router_is_one_loop(sim):
    (loop,) = sim.json("-i", *LINE, "-d", "A", "--lock-step")["troubles"]
    assert (loop["routers"], loop["start"]["round"], loop["end"]["round"]) == (["B", "C", "D"], 1, 12)
    assert ["".join(phase["routers"]) for phase in loop["phases"]] == ["CD", "BCD"] * 5 + ["CD"]


@pytest.mark.parametrize("seed", range(4))
def test_the_loops_of_each_round_are_those_that_a_search_of_all_tables_finds(written, seed):
    chance, names = random.Random(seed), [f"R{number}" for number in range(7)]
    pairs = [[name, chance.choice(names[:index])] for index, name in enumerate(names) if index]
    pairs += [chance.sample(names, 2) for _ in range(3)]
    links = [{"nodes": pair, "cost": chance.randint(1, 2)} for pair in pairs]
    rip = {"metric": "cost", "split_horizon": "off", "triggered_updates": False, "timeout": 12}
    path = written("net.yml", yaml.safe_dump({"agent": {"rip": rip}, "nodes": names, "links": links}))
    plan = adjusted(load_plan(path), RoutingProtocol.RIP, {})
    scenario = load_scenario(written("faults.yml", "steps: [{power_off: R0}, {power_off: R3}]"), plan)
    run, seen = simulate(plan, scenario, Setup(seed)), 0
    for _, _, state in replay(run):
        for prefix in run.destinations:
            entries = ((name, table[prefix]) for name, table in state.tables.items() if prefix in table)
            graph = nx.DiGraph((name, hop.router) for name, entry in entries for hop in entry.next_hops)
            loops = [sorted(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]
            found = [list(who) for each, who in state.anomalies[prefix].values() if each.kind is Kind.LOOP]
            assert sorted(found) == sorted(loops)
            seen += len(loops)
    assert seen


@pytest.mark.parametrize(
    ("step", "ports"),
    [
        ("shut: {node: R2, link: west}", {"R2": "no carrier"}),
        ("shut: {node: R3, link: far}", {"R3": "no carrier", "R5": "no carrier"}),
        ("drop: {node: R2, link: west}", {"R2": "dropping"}),
        ("drop: {link: west, from: R2}", {"R2": "dropping"}),
        ("drop: {link: west, from: R2, to: R4}", {"R2": "dropping", "R4": "dropping"}),
        ("drop: west", {"R1": "dropping", "R2": "dropping", "R4": "dropping"}),
    ],
)
def test_a_fault_marks_only_its_own_ports(sim, written, step, ports):
    run = sim.json(written("faults.yml", f"steps:\n- {step}"), "--textbook", "-d", "R1")
    assert {port["node"]: port["state"] for port in run["steps"][1]["rounds"][0]["ports_down"]} == ports


def test_ospfs_highest_cost_is_explained_where_it_shows(sim):
    printed = sim("-i", LINE[0], "--protocol", "ospf", "-d", "A").output
    assert "65535 A*" in printed
    assert "A distance of 65535 or more crosses a link at OSPF's highest cost." in printed
    assert "65535" not in sim("-i", LINE[0], "--protocol", "gossip", "-d", "A").output
