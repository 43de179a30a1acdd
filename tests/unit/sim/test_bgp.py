"""`routerlab sim` on labs with BGP, or with several IGPs."""

from dataclasses import replace

import pytest
import yaml

from router_lab.scenarios import random_scenario
from router_lab.sim import Setup, simulate
from router_lab.sim.daemons import AgentNetwork
from router_lab.sim.replay import replay
from router_lab.sim.setup import adjusted
from router_lab.sim.verdict import wrong_routes
from router_lab.topology import load_plan

A = "10.255.0.1/32"
PAIR = "nodes: {A: {as: 1}, B: {as: 2}}\nlinks: [[A, B]]"
# B and C each prefer the other's path to A, so either may get its wish.
RIVALS = """
nodes: {A: {as: 1}, B: {as: 2}, C: {as: 3}}
links: [[A, B], [A, C], {nodes: {B: {local_pref: 200}, C: {local_pref: 200}}}]
"""
# A reaches AS 2 at B, and C lies behind B. D runs only RIP.
MIXED = """
nodes: {A: {as: 1}, B: {as: 2}, C: {as: 2, agent: {redistribute: [ospf, rip, bgp]}}, D: }
links: [[A, B], [B, C], {nodes: [C, D], protocol: rip}]
"""


def routes_to_a(step):
    entries = {name: table[A] for name, table in step["tables"].items() if A in table}
    return {
        name: (e["protocol"], e["as_path"], *(h["router"] for h in e["next_hops"]))
        for name, e in entries.items()
    }


def test_each_router_runs_its_own_protocols_and_another_igp_leaves_bgp_alone(sim, written):
    topology = written("net.yml", MIXED)
    run = sim.json("-i", topology, "-d", "A")
    assert (run["protocol"], run["protocols"]) == ("ospf", ["ospf", "rip", "bgp"])
    routes = routes_to_a(run["steps"][0])
    assert [routes[name] for name in "BD"] == [("bgp", "1", "A"), ("rip", None, "C")]
    run = sim.json("-i", topology, "-d", "A", "--protocol", "gossip")
    assert run["protocols"] == ["gossip", "bgp"]
    assert routes_to_a(run["steps"][0]) == routes | {"D": ("gossip", None, "C")}


def test_policies_with_two_stable_states_settle_in_one_even_from_lock_step(sim, written):
    (step,) = sim.json("-i", written("net.yml", RIVALS), "-d", "A", "--lock-step")["steps"]
    assert "routes repeat, so the routers' timing now varies" in [each["note"] for each in step["rounds"]]
    assert [routes_to_a(step)[name][1] for name in "BC"] in (["3 1", "1"], ["1", "2 1"])


@pytest.mark.slow
def test_an_oscillation_is_found_whichever_destination_is_shown(sim):
    result = sim("-i", "inventory/lessons/14-oscillation/topology.yml", "-d", "B")
    assert result.exit_code == 1
    assert f"Oscillation: the routes to {A} never settle" in result.output


def test_a_reset_session_returns_and_a_killed_agents_route_keeps_its_path(sim, written):
    scenario = written("s.yml", "steps: [{reset: [A, B]}, {kill: B}, {restore: all}, {stop: A}]")
    _, reset, kill, _, stop = sim.json("-i", written("net.yml", PAIR), scenario, "-d", "A")["steps"]
    entries = [change["entry"] for each in reset["rounds"] for change in each["changes"]]
    assert [entry and entry["as_path"] for entry in entries] == [None, "1"]
    assert routes_to_a(kill)["B"] == ("bgp", "1", "A")
    assert [table["paths"] for table in kill["rounds"][0]["bgp_tables"]] == [[]]
    assert routes_to_a(stop) == {}


def test_a_longer_prefix_is_shown_beside_the_chosen_one_and_its_owner_is_no_hijacker(sim, written):
    topology = written("net.yml", PAIR.replace("as: 1", "as: 1, announce: [203.0.113.0/24]"))
    steps = [{"announce": {"node": name, "prefix": "203.0.113.0/25"}} for name in "AB"]
    scenario = written(
        "s.yml", yaml.safe_dump({"steps": [steps[0], {"restore": "all"}, steps[1], {"restore": "all"}]})
    )
    run = sim.json("-i", topology, scenario, "-d", "203.0.113.0/24")
    assert list(run["destinations"]) == ["203.0.113.0/24", "203.0.113.0/25"]
    (hijack,) = (each for each in run["troubles"] if each["kind"] == "hijack")
    assert (hijack["hijacker"], hijack["start"]["step"], hijack["end"]["step"]) == ("B", 3, 4)


def test_a_route_with_the_right_next_hop_and_another_as_path_is_wrong(written):
    network = AgentNetwork(adjusted(load_plan(written("net.yml", PAIR))), Setup())
    bgp = network["A"].config.bgp
    network.reconfigure("A", bgp=replace(bgp, neighbors=(replace(bgp.neighbors[0], prepend=1),)))
    network.boot()
    network.advance(2)
    assert list(wrong_routes(network)) == [
        f"B: route to {A}: expected metric 0 and AS path 1 via 10.0.1.1,"
        " found metric 0 and AS path 1 1 via 10.0.1.1"
    ]


def test_messages_and_bytes_at_rest_are_the_keepalives(sim, written):
    (step,) = sim.json("-i", written("net.yml", PAIR), "--lock-step")["steps"]
    assert step["idle_messages_per_s"] == pytest.approx(1, abs=0.1)
    assert step["idle_bytes_per_s"] == pytest.approx((20 + 20 + 19) * step["idle_messages_per_s"], rel=0.05)


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (PAIR, ["--compare"], "--compare replaces the IGP inside each AS, and this lab runs only BGP."),
        (PAIR, ["--protocol", "rip"], "--protocol replaces the IGP"),
        (PAIR, ["--infinity", "9"], "--infinity is for RIP, and this run is of bgp."),
        (MIXED, ["--textbook"], "--textbook is for distance vectors alone, and this lab runs BGP."),
        (MIXED, ["--order", "C>D"], "--order is for distance vectors alone"),
        (MIXED, ["--dijkstra", "A"], '"A" runs only BGP'),
        (MIXED, ["--dijkstra", "D"], "RIP has none"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_flag_that_cannot_apply_is_refused(sim, written, text, words, message):
    assert message in sim.refusal("-i", written("net.yml", text), *words)


@pytest.mark.slow
@pytest.mark.parametrize("example", ["internet", "two-uplinks"])
@pytest.mark.parametrize("seed", range(10))
def test_under_random_faults_every_step_ends_at_the_judges_routes_and_replays(example, seed):
    plan = adjusted(load_plan(f"inventory/examples/{example}.yml"))
    run = simulate(plan, random_scenario(plan, 6, seed), Setup(seed))
    assert [(step.action, step.wrong_routes, step.oscillations) for step in run.steps] == [
        (step.action, (), ()) for step in run.steps
    ]
    *_, (_, _, state) = replay(run)
    assert state.tables == run.steps[-1].tables
