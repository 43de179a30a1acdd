"""Each family is checked by itself, by the plan and by observation."""

import subprocess
import sys

import pytest

from router_lab import Mismatch, project
from tests.labs import Lab

pytestmark = pytest.mark.slow

TRIANGLE = """
nodes: {R1: , R2: , R3: , C1: {role: client}, C2: {role: client}}
links: [[R1, R2], {nodes: [R1, R3], unnumbered: true}, [R3, R2], [R1, C1], [R2, C2]]
must_reach: [{from: C1, to: C2}]
"""
FLOW = [("C1", "C2")]


@pytest.fixture(
    scope="module",
    params=["families: [ipv6]", "families: [ipv4, ipv6]\njudged_by: observation"],
    ids=["ipv6-by-plan", "both-observed"],
)
def lab(request, tmp_path_factory):
    with (
        Lab.written(tmp_path_factory.mktemp("six"), "checks-six", request.param + TRIANGLE).running() as lab,
        lab,
    ):
        yield lab


def test_a_flow_is_traced_and_measured_in_each_family(lab):
    with lab.fault(shut="R1-R2", flows=FLOW, rate=100) as step:
        lab.check("addresses", "no_loops", "stated_reachability", wait=lab.patience)
    assert [flow.family for flow in step.flows] == list(lab.plan.families)
    assert {tuple(flow.path_after) for flow in step.flows} == {("C1", "R1", "R3", "R2", "C2")}
    assert step.cut_off == step.undoing.cut_off == 0


def test_a_loop_in_ipv6_alone_is_found(lab):
    target = lab.plan.in_family("ipv6").nodes["C2"].address
    routes = {"R1": f"{target} via fe80::2:2 dev eth2", "R3": f"{target} via fe80::2:1 dev eth1"}
    for name, route in routes.items():
        lab.run(name, f"ip -6 route add {route}")
    try:
        with pytest.raises(Mismatch, match=f"{target}.* loop: R1 → R3 → R1"):
            lab.check("no_loops")
        with pytest.raises(Mismatch, match=r"^C1 must reach C2( over IPv6)?, but gets no answer$"):
            lab.check("stated_reachability")
    finally:
        for name, route in routes.items():
            lab.run(name, f"ip -6 route delete {route}")


def test_a_lost_ipv6_address_is_found(lab):
    address = lab.plan.in_family("ipv6").nodes["R3"].loopback
    lab.run("R3", f"ip address delete {address}/128 dev lo")
    try:
        with pytest.raises(Mismatch, match=f"R3: address of lo: expected {address}/128, found none"):
            lab.check("addresses")
    finally:
        lab.run("R3", f"ip address replace {address}/128 dev lo")


def test_the_failover_suite_passes_on_the_unnumbered_link(lab):
    options = ["tests/lab/test_failover.py", f"--topology={lab.path}", "-k", "shut_interface and R1-eth2"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=project.ROOT, capture_output=True, text=True
    )
    assert "1 passed" in done.stdout, done.stdout
