"""RIP and gossip in a real lab, and the simulator held against it. One lab goes from protocol to protocol."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from router_lab import project
from router_lab.observe import kernel
from router_lab.observe.daemons.agent import ask
from router_lab.remote.ssh import Hosts
from tests.labs import eventually

LESSON = project.ROOT / "inventory" / "lessons" / "5-line"
A = "10.255.0.1/32"
QUICK = {"rip": {"update_interval": 2, "timeout": 60}, "gossip": {"interval": 2, "expiry": 60}}
FAULTS = """
flows: [{from: A, to: B}]
rate: 100
steps:
  - {cut: AB, expect: {unreachable: 0}}
  - restore: all
  - {drop: AB, expect: {unreachable: 0, outage_ms: 30000}}  # BFD's work: the protocols would take 60 s
"""
MIXED = """
protocol: rip
nodes:
  A: {agent: {default_originate: true}}
  F: {daemon: frr, routes: [{to: 172.20.0.0/16}], agent: {redistribute: [static]}}
  B: {daemon: bird, routes: [{to: 172.21.0.0/16}], agent: {redistribute: [static]}}
  D:
links: [{name: AF, nodes: [A, F]}, [A, B], [F, B, D], [D]]
"""


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("protocols", (LESSON / "topology.yml").read_text().replace("name: lesson-5\n", ""))


def failover(lab, tmp_path, *arguments):
    done = lab.command("failover", *arguments, "--report", tmp_path / "report")
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((tmp_path / "report" / "report.json").read_text())["scenarios"]


def real_tables(lab, hosts):
    """Each learned route's metric from the agent, with its gateways from the kernel."""
    tables = {}
    for name in lab.plan.nodes:
        metrics = {row["destination"]: row["metric"] for row in ask(hosts[name], "routing_table")["data"]}
        tables[name] = {
            str(prefix): (metrics.get(str(prefix)), {str(hop.gateway) for hop in in_use.hops})
            for prefix, (in_use, *_) in kernel.routes(hosts[name]).items()
            if in_use.origin != "kernel"
        }
    return tables


def routes_that_match_the_simulator(lab):
    simulated = {
        name: {
            prefix: (entry["metric"], {way["gateway"] for way in entry["next_hops"]})
            for prefix, entry in table.items()
            if entry["next_hops"]
        }
        for name, table in lab.succeeds("sim")["steps"][-1]["tables"].items()
    }
    with Hosts(lab.plan) as hosts:
        eventually(lambda: real_tables(lab, hosts) == simulated)
    return simulated


def metrics_at_b_while_a_dies(lab, tmp_path):
    seen = set()
    with Hosts(lab.plan) as hosts, ThreadPoolExecutor() as pool:
        scenario = pool.submit(failover, lab, tmp_path, LESSON / "real-lab.yml")
        while not scenario.done():
            seen |= {
                row["metric"] for row in ask(hosts["B"], "routing_table")["data"] if row["destination"] == A
            }
        scenario.result()
    return seen


def test_the_line_ends_at_the_simulators_routes(lab):
    assert routes_that_match_the_simulator(lab)["D"][A][0] == 4


def test_lesson_5_counts_to_infinity(lab, tmp_path):
    assert len({metric for metric in metrics_at_b_while_a_dies(lab, tmp_path) if metric > 2}) >= 2


@pytest.mark.slow
def test_lesson_5_does_not_count_with_poisoned_reverse(lab, tmp_path):
    with lab.edited() as topology:
        topology["agent"]["rip"]["split_horizon"] = "poison"
    lab.succeeds("up")
    assert metrics_at_b_while_a_dies(lab, tmp_path) == {2}


def make_a_ring(lab, protocol):
    """Out of the line, or out of another protocol's ring."""
    with lab.edited() as topology:
        topology |= {"protocol": protocol, "agent": QUICK}
        topology["nodes"] = {"A": None, "B": None, "C": {"agent": {"default_originate": True}}, "D": None}
        topology["links"][3:] = [{"name": "DA", "nodes": ["D", "A"]}]
    lab.succeeds("up")
    return lab


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["gossip", "ospf", "rip"])
def test_a_ring_ends_at_the_simulators_routes_and_survives_faults(built, protocol, tmp_path):
    lab = make_a_ring(built, protocol)
    assert len(routes_that_match_the_simulator(lab)["A"]["0.0.0.0/0"][1]) == 2
    if protocol != "ospf":
        (tmp_path / "faults.yml").write_text(FAULTS)
        (scenario,) = failover(lab, tmp_path, tmp_path / "faults.yml")
        assert scenario["steps"][2]["flows"][0]["lost"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["rip", "gossip"])
def test_random_overlapping_faults(built, protocol, tmp_path):
    lab = make_a_ring(built, protocol)
    (scenario,) = failover(lab, tmp_path, "--random", 8, "--seed", 1)
    assert len(scenario["steps"]) > 8


@pytest.mark.slow
def test_rip_on_the_agent_frr_and_bird_together(build_lab, tmp_path):
    (tmp_path / "faults.yml").write_text(
        "rate: 50\nsteps: [{cut: AF}, {restore: all}, {cost: {link: AF, cost: 9}}]"
    )
    (scenario,) = failover(build_lab("rip-mixed", MIXED), tmp_path, tmp_path / "faults.yml")
    assert scenario["passed"]
