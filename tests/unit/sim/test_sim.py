"""`routerlab sim`: its faults, its flags, its counts and its refusals."""

import random

import pytest
import yaml

from router_agent.core.settings import RoutingProtocol
from router_lab.scenarios import random_scenario
from router_lab.sim import Setup, simulate
from router_lab.sim.setup import adjusted
from router_lab.topology import load_plan

LINE = "inventory/lessons/5-line/topology.yml"
TRIANGLE = """
agent: {bfd: {enabled: %s}}
nodes: [A, B, C]
links: [{name: AB, nodes: [A, B]}, [B, C], [C, A]]
"""


def random_topology(chance):
    names = [f"R{number}" for number in range(chance.randint(3, 5))]
    links = [[name, chance.choice(names[:index])] for index, name in enumerate(names) if index]
    links += [chance.sample(names, chance.choice([2, 2, 3])) for _ in range(chance.randint(1, 2))]
    rip = {
        "metric": chance.choice(["hops", "cost"]),
        "split_horizon": chance.choice(["poison", "simple", "off"]),
    }
    return {
        "agent": {"bfd": {"enabled": chance.random() < 0.6}, "rip": rip},
        "nodes": {name: {"agent": {"default_originate": chance.random() < 0.25}} for name in names},
        "links": [
            {
                "nodes": {
                    end: {"cost": chance.randint(1, 4), "passive": chance.random() < 0.05} for end in ends
                }
            }
            for ends in links
        ],
    }


@pytest.mark.parametrize("protocol", ["rip", "gossip"])
@pytest.mark.parametrize(
    "seed",  # 9 freezes a daemon that was stopped
    [pytest.param(n, marks=[pytest.mark.slow] * (n not in (0, 1, 9))) for n in range(40)],
)
def test_under_random_faults_every_step_ends_at_the_judges_routes(written, protocol, seed):
    path = written("net.yml", yaml.safe_dump(random_topology(random.Random(seed))))
    plan = adjusted(load_plan(path), RoutingProtocol(protocol), {})
    for step in simulate(plan, random_scenario(plan, 6, seed), Setup(seed)).steps:
        assert (step.action, step.wrong_routes, step.converged_s is None) == (step.action, (), False)


@pytest.mark.parametrize("protocol", [pytest.param("ospf", marks=pytest.mark.slow), "rip", "gossip"])
@pytest.mark.parametrize("bfd", ["true", pytest.param("false", marks=pytest.mark.slow)])
def test_every_kind_of_step_runs(sim, written, protocol, bfd):
    steps = [
        {"drop": {"link": "AB", "from": "A", "to": "B"}},
        {"partition": "C"},
        {"freeze": "B"},
        {"stop": "B"},
        {"kill": "B"},
        {"lose": {"link": "AB", "percent": 30}},
        {"delay": {"link": "AB", "ms": 50}},
        {"limit": {"link": "AB", "mbps": 1}},
    ]
    steps = [each for step in steps for each in (step, {"restore": "all"})]
    steps += [{"reboot": "A"}, {"flap": "AB"}, {"wait": 2}, {"cut": "AB", "for_ms": 300}]
    scenario = written("faults.yml", yaml.safe_dump({"steps": steps}))
    run = sim.json("-i", written("net.yml", TRIANGLE % bfd), scenario, "--protocol", protocol)
    assert len(run["steps"]) == 1 + len(steps)
    assert run["steps"][-1]["tables"] == run["steps"][0]["tables"]
    assert not run["steps"][3]["tables"]["C"].get("10.255.0.1/32")


def test_a_silent_link_is_a_black_hole_until_bfd_notices(sim, written):
    scenario = written("faults.yml", "steps: [{drop: AB}]")
    run = sim.json("-i", written("net.yml", TRIANGLE % "true"), scenario, "--protocol", "gossip", "-d", "B")
    ((kind, routers, start, end),) = (
        (each["kind"], each["routers"], each["start"]["time_s"], each["end"]["time_s"])
        for each in run["troubles"]
    )
    assert (kind, routers, start) == ("black hole", ["A"], 0)
    assert end == pytest.approx(0.9, abs=0.001)


def test_a_design_that_cannot_work_fails_and_says_so(sim, written):
    """A gives up on B long before B repeats itself."""
    timers = {"A": {"timeout": 6}, "B": {"update_interval": 10, "triggered_updates": False}}
    nodes = {name: {"agent": {"rip": rip}} for name, rip in timers.items()}
    topology = written("net.yml", yaml.safe_dump({"protocol": "rip", "nodes": nodes, "links": [["A", "B"]]}))
    result = sim("-i", topology)
    assert result.exit_code == 1
    assert "Wrong: the tables still change" in result.output


def test_messages_and_bytes_are_those_of_the_ip_packets(sim, written):
    topology = written("net.yml", "protocol: rip\nnodes: [A, B]\nlinks: [[A, B]]")
    (step,) = sim.json("-i", topology, "--lock-step", "--no-triggered-updates")["steps"]
    assert (step["messages"], step["bytes"]) == (2, 2 * (20 + 8 + 4 + 2 * 20))
    assert step["idle_messages_per_s"] == 0.4


def test_the_same_seed_gives_the_same_run_and_another_seed_another(sim):
    words = "-i", LINE, "inventory/lessons/5-line/scenario.yml", "--seed"
    assert sim.json(*words, 1) == sim.json(*words, 1)
    assert sim.json(*words, 1)["steps"] != sim.json(*words, 2)["steps"]


def test_the_default_lab_runs_with_its_clients_and_switches(sim):
    run = sim.json("--protocol", "RIP", "-d", "C3")
    entry = run["steps"][0]["tables"]["R1"]["192.168.3.0/24"]
    assert (entry["metric"], [way["router"] for way in entry["next_hops"]]) == (4, ["R2", "R4"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--order", "A>C"], '--order: "A" and "C" are not neighbours.'),
        (["--order", "A>b"], '--order: "b" is not a router with a daemon. Did you mean "B"?'),
        (["--order", "A B"], '--order: "A B" is not SPEAKER>LISTENER.'),
        (["-d", "ABB"], '"ABB" is no node, link or prefix. Did you mean "AB"?'),
        (["--protocol", "ospf", "--infinity", "9"], "--infinity is for RIP, and this run is of ospf."),
        (["--compare", "--order", "A>B"], "--compare runs every protocol"),
        (["--infinity", "1"], "1 is not in the range"),
        (["--html", "no/such/folder/page.html"], "cannot be written"),
        (["--tables", "nowhere.yml"], "nowhere.yml"),
    ],
)
def test_a_wrong_flag_is_named(sim, words, message):
    assert message in sim.refusal("-i", LINE, *words)


def test_every_problem_of_a_tables_file_comes_with_its_line(sim, written):
    text = """tables: {B: {
  D: {metric: 16, via: C},
  B: {metric: 2, via: C},
  A: {metric: 2, via: D}}}
"""
    path = written("tables.yml", text)
    assert sim.refusal("-i", LINE, "--tables", path).replace(str(path), "").splitlines() == [
        ":2: the metric must be below infinity, which is 16.",
        ':3: 10.255.0.2/32 belongs to "B", which believes nobody about it.',
        ':4: "B" and "D" are not neighbours.',
    ]
    assert 'unknown key "metrik". Did you mean "metric"?' in sim.refusal(
        "-i", LINE, "--tables", written("tables.yml", "tables: {B: {D: {metrik: 2, via: C}}}")
    )


@pytest.mark.parametrize("protocol", [pytest.param("ospf", marks=pytest.mark.slow), "rip", "gossip"])
def test_a_large_network_starts_coarsely_and_is_summed_up(sim, written, protocol):
    topology = written("net.yml", "base: ring:52")
    result = sim("-i", topology, "--protocol", protocol, "--lock-step")
    assert result.exit_code == 0
    assert "With over 50 routers, the cold start is coarser" in result.output
    assert len(result.output) < 1_000_000
