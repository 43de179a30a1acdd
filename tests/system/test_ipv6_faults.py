"""Flows and faults in a real lab with both families, with each daemon as the router at the fault."""

import json

import pytest

import router_lab
from tests.labs import Lab

pytestmark = pytest.mark.slow

# X has two ways to Y in its own AS, and two providers.
TOPOLOGY = """
families: [ipv4, ipv6]
nodes:
  X: {as: 65001, daemon: %s}
  Y: {as: 65001}
  P: {as: 64501}
  Q: {as: 64502}
  h: {role: client}
links:
  - {name: near, nodes: [X, Y], cost: 1}
  - {name: far, nodes: [X, Y], cost: 5}
  - {name: left, nodes: [X, P], relationship: {customer: X}}
  - {name: right, nodes: [X, Q], relationship: {customer: X}}
  - {nodes: [P, Q], relationship: peers}
  - {name: lan, nodes: [Q, h], subnet6: "2001:db8:9::/64"}
"""


@pytest.fixture(scope="module", params=["agent", "frr", "bird"])
def lab(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with router_lab.Lab.running(
        Lab.written(folder, f"flows-{request.param}", TOPOLOGY % request.param)
    ) as lab:
        yield lab


@pytest.fixture
def steps_of(lab, tmp_path):
    def run(flows, *steps):
        (tmp_path / "s.yml").write_text(json.dumps({"flows": flows, "rate": 200, "steps": steps}))
        report = lab.failover(tmp_path / "s.yml", report=tmp_path)
        assert report.passed, report.errors
        return report.steps

    return run


def test_faults_of_links_and_daemons_hit_both_families_and_both_recover(steps_of):
    restore = {"restore": "all", "expect": {"unreachable": 0}}
    *steps, last = steps_of(
        [{"from": "Y", "to": "h"}, {"from": "h", "to": "Y", "protocol": "tcp", "mbps": 1}],
        {"shut": "lan"},
        restore,
        {"drop": "lan"},
        restore,
        {"stop": "X"},
        restore,
    )
    assert [step.cut_off for step in steps] == [4, 0, 4, 0, 4]
    assert last.flow("h", "Y", "tcp", "ipv6").mbps_after > 0
    assert last.flow("Y", "h", family="ipv6").path_after == ["Y", "X", "Q", "h"]


def test_a_cost_moves_the_routes_of_both_families(lab):
    with lab.fault(cost={"link": "near", "cost": 50}, flows=[("X", "Y")]):
        for view in lab.plan.views:
            assert "dev eth2" in lab.run("X", f"ip route get {view.nodes['Y'].address}")


def test_a_prefix_moves_only_its_own_family_and_a_leak_and_a_reset_both(steps_of):
    hijack, _, withdrawal, _, leak, _, reset = steps_of(
        [{"from": "P", "to": "h"}, {"from": "P", "to": "X"}],
        {"announce": {"node": "X", "prefix": "2001:db8:9::/64"}},
        {"restore": "all"},
        {"withdraw": {"node": "X", "prefix": "2001:db8:ffff::1/128"}},
        {"restore": "all"},
        {"leak": "X"},
        {"restore": "all"},
        {"reset": "left"},
    )
    assert [flow.cause and flow.cause.kind for flow in hijack.flows] == [None, "captured", None, None]
    assert [flow.cause and flow.cause.kind for flow in withdrawal.flows] == [None, None, None, "withdrawn"]
    assert [flow.leaked_by for flow in leak.flows] == ["X", "X", None, None]
    assert {"10.255.0.1/32", "2001:db8:ffff::1/128"} <= {each["prefix"] for each in reset.route_changes}
