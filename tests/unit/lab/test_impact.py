"""The what-if, against results worked out on paper and against the loads that topohub publishes."""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections import Counter
from ipaddress import ip_network
from itertools import combinations

import pytest
import topohub

from router_lab.analysis import Expected, FailureState
from router_lab.analysis.impact import Cause, Flow, Growth, WhatIf
from router_lab.analysis.impact.workers import on_every_core
from router_lab.analysis.paths import Ending
from router_lab.errors import LabError

SQUARE = "nodes: [A, B, C, D, E]\nlinks: [[A, B], [B, C], [C, D], [D, A], [D, E]]"


def cut(plan, *links):
    return FailureState(down=frozenset(end for link in links for end in plan.links[link].ends))


def loads(what_if, outcome):
    pairs = zip(what_if.interfaces, outcome.loads, strict=True)
    return {(end.node, end.link): load for end, load in pairs if load}


@pytest.mark.parametrize("name", ["abilene", "geant", "germany50", "ta2"])
def test_loads_are_those_that_topohub_publishes(plan_of, name):
    """They are in percent of the highest, with every demand sent both ways."""
    plan, published = plan_of(f"base: topohub:sndlib/{name}"), topohub.get(f"sndlib/{name}")
    names = {node["id"]: own for node, own in zip(published["nodes"], plan.nodes, strict=True)}
    demands = Counter()
    for source, row in published["graph"]["demands"].items():
        for target, amount in row.items():
            demands[names[int(source)], names[int(target)]] += amount
            demands[names[int(target)], names[int(source)]] += amount
    healthy = WhatIf(plan, demands).healthy
    for edge, link in zip(published["edges"], plan.links.values(), strict=True):
        found = {end.node: 100 * healthy.load_of(end) / healthy.loads.max() for end in link.ends}
        wanted = {
            names[edge["source"]]: edge["ecmp_fwd"]["org"],
            names[edge["target"]]: edge["ecmp_bwd"]["org"],
        }
        assert found == pytest.approx(wanted, abs=0.00501)


def test_a_cut_moves_the_load_and_makes_paths_longer(plan_of):
    plan = plan_of(SQUARE)
    what_if = WhatIf(plan, {("A", "C"): 10, ("A", "B"): 1})
    assert loads(what_if, what_if.healthy) == {
        ("A", "A-B"): 6,
        ("B", "B-C"): 5,
        ("A", "D-A"): 5,
        ("D", "C-D"): 5,
    }
    outcome = what_if.outcome(cut(plan, "A-B"))
    assert loads(what_if, outcome) == {("A", "D-A"): 11, ("D", "C-D"): 11, ("C", "B-C"): 1}
    assert outcome.longer() == [Growth(Flow("A", "B"), 1, 3, 1, 3), Growth(Flow("B", "A"), 1, 3, 1, 3)]
    assert [path.nodes for path in outcome.paths(("A", "B"))] == [["A", "D", "C", "B"]]
    assert ("A", "C") in outcome.moved
    assert ("A", "E") not in outcome.moved
    assert not outcome.cut_off


def test_a_failed_router_cuts_off_its_own_flows_and_those_behind_it(plan_of):
    what_if = WhatIf(plan_of(SQUARE), {("A", "E"): 7, ("A", "D"): 2, ("A", "C"): 100})
    summary = what_if.outcome(FailureState(off=frozenset("D"))).summary()
    assert {cause: len(flows) for cause, flows in summary.causes.items()} == {
        Cause.END_DOWN: 8,
        Cause.NO_PATH: 6,
    }
    assert (summary.cut_off_mbps, what_if.mbps(summary.causes[Cause.NO_PATH])) == (9, 7)


def test_a_floating_route_that_points_back_is_a_loop_that_multiplies_the_load(plan_of):
    plan = plan_of("""
        protocol: none
        nodes:
          A: {routes: [{to: 10.255.0.3/32, via: 10.0.1.2}]}
          B: {routes: [{to: 10.255.0.3/32, via: 10.0.2.2}, {to: 10.255.0.3/32, via: 10.0.1.1, distance: 9}]}
          C:
        links: [[A, B], [B, C], [A, C]]
    """)
    what_if = WhatIf(plan, {("A", "C"): 1})
    assert what_if.healthy.cause(("C", "A")) is Cause.NO_ROUTE
    outcome = what_if.outcome(cut(plan, "B-C"))
    assert outcome.causes == {Cause.LOOP: what_if.flows([("A", "C"), ("B", "C")])}
    assert [(path.nodes, path.ending) for path in outcome.paths(("A", "C"))] == [
        (["A", "B", "A"], Ending.LOOP)
    ]
    assert loads(what_if, outcome) == {("A", "A-B"): 32, ("B", "A-B"): 32}


def test_a_customer_gives_no_transit_though_the_cables_are_there(plan_of):
    plan = plan_of("""
        nodes: {P: {as: 1}, Q: {as: 2}, C: {as: 3}}
        links:
          - {nodes: [P, Q], relationship: peers}
          - {nodes: [P, C], relationship: {customer: C}}
          - {nodes: [Q, C], relationship: {customer: C}}
    """)
    what_if = WhatIf(plan)
    assert what_if.outcome(cut(plan, "P-Q")).causes == {Cause.NO_ROUTE: what_if.flows(["PQ", "QP"])}


def test_after_a_failure_bgp_chooses_again_only_where_its_paths_change(plan_of):
    plan = plan_of("""
        nodes: {A: {as: 1, announce: [9.0.0.0/8]}, B: {as: 2}, C: {as: 3}, D: {as: 4}}
        links: [[A, B], [B, C], [C, A], [A, D]]
    """)
    healthy, prefix = Expected(plan), ip_network("9.0.0.0/8")
    damaged = Expected(plan, cut(plan, "A-B"), healthy=healthy)
    assert damaged.routes("B")[prefix].as_path == (3, 1)
    assert damaged.routes("D")[prefix] is healthy.routes("D")[prefix]


def test_a_forbidden_flow_is_never_cut_off(plan_of):
    plan = plan_of(SQUARE + "\nmust_not_reach: [{from: A, to: E}]")
    outcome = WhatIf(plan).outcome(cut(plan, "D-E"))
    assert outcome.cause(("A", "E")) is Cause.FORBIDDEN
    assert (("A", "E") in outcome.cut_off, ("E", "A") in outcome.cut_off) == (False, True)


def test_with_a_configuration_of_its_own_only_the_cables_are_known(plan_of):
    plan = plan_of("""
        nodes: {A: , B: {daemon: frr, config: "hostname B\\n"}, C: , H: {role: client}}
        links: [[A, B], [B, C], [H, A], [H, C]]
    """)
    what_if = WhatIf(plan, {("A", "C"): 4, ("H", "C"): 1})
    assert (what_if.by_cables, what_if.own_configs, what_if.healthy.unreachable) == (True, ["B"], {})
    assert loads(what_if, what_if.healthy) == {("A", "A-B"): 4, ("B", "B-C"): 4, ("H", "H-C"): 1}
    assert what_if.outcome(cut(plan, "B-C")).causes == {
        Cause.NO_PATH: what_if.flows(["AC", "BC", "CA", "CB"])
    }


def test_a_sweep_on_every_core_gives_each_failure_its_own_summary_in_order(plan_of):
    plan = plan_of("base: grid:4x5")
    what_if, done = WhatIf(plan, dict.fromkeys(combinations(plan.nodes, 2), 1)), []
    failures = [cut(plan, *pair) for pair in combinations(plan.links, 2)]
    summaries = list(what_if.sweep(failures, done.append))
    assert done == list(range(466))
    assert sum(bool(each.cut_off) for each in summaries) == 4  # the corners
    for failure, summary in list(zip(failures, summaries, strict=True))[::23]:
        alone = what_if.outcome(failure).summary()
        assert summary.failures is failure
        assert (summary.loads.tolist(), summary.protected) == (alone.loads.tolist(), alone.protected)


def test_workers_end_with_an_interrupted_sweep():
    before = multiprocessing.active_children()
    results = on_every_core(lambda number: number and signal.pause(), range(9), 1)
    next(results)
    with pytest.raises(KeyboardInterrupt):
        results.throw(KeyboardInterrupt)
    assert multiprocessing.active_children() == before


def test_a_killed_worker_is_an_error_and_not_a_wait():
    with pytest.raises(LabError, match="out of memory"):
        list(on_every_core(lambda number: os.kill(os.getpid(), signal.SIGKILL), range(9), 1))


def test_a_small_lab_loads_numpy_only_to_calculate_routes_and_no_other_heavy_library(tmp_path):
    (tmp_path / "net.yml").write_text(SQUARE)
    program = """
import sys
import router_lab.cli, router_lab.api.checks, router_lab.verify
from router_lab.analysis import Expected
from router_lab.topology import load_plan
expected = Expected(load_plan("net.yml"))
heavy = {"networkx", "numpy", "scipy"}
print(*heavy & {*sys.modules}, "/")
expected.routes("A")
print(*heavy & {*sys.modules})
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).split() == [b"/", b"numpy"]
