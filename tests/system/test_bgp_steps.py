"""The steps of BGP on a real lab, with each daemon as the router that takes them."""

import json
import signal
import subprocess
import sys

import pytest

import router_lab
from router_lab import InputError
from router_lab.remote.access import Access
from tests.labs import Lab

pytestmark = pytest.mark.slow

# X is a customer of two providers, and has a second router behind it.
TOPOLOGY = """
nodes:
  X:
    as: 65001
    daemon: %s
    announce: [198.18.0.0/15]
    agent: {bgp: {neighbors: [{node: P, max_prefixes: 6}]}}
  Y: {as: 65001}
  P: {as: 64501}
  Q: {as: 64502}
  h: {role: client}
links:
  - {name: left, nodes: [X, P], relationship: {customer: X}}
  - {name: right, nodes: [X, Q], relationship: {customer: X}}
  - {nodes: [P, Q], relationship: peers}
  - {name: near, nodes: [X, Y], cost: 1}
  - {name: far, nodes: [X, Y], cost: 5}
  - {nodes: [Q, h], subnet: 203.0.113.0/24}
"""
HIJACK = {"node": "X", "prefix": "203.0.113.0/24"}
BLOCK, LOOPBACK = {"node": "X", "prefix": "198.18.0.0/15"}, {"node": "X", "prefix": "10.255.0.1/32"}
FLOWS = [("P", "h"), ("Q", "h"), ("P", "X")]
SETTINGS = {
    "agent": "cat /etc/router-agent.toml",
    "frr": "vtysh -c 'show running-config' | sort",
    "bird": "cat /etc/bird/bird.conf; ls /run/bird",
}


def running(tmp_path_factory, text, daemon):
    return router_lab.Lab.running(Lab.written(tmp_path_factory.mktemp(daemon), f"steps-{daemon}", text))


def route(lab, node, prefix):
    return lab.run(node, f"ip route show {prefix}")


def causes(step):
    return [flow.cause and (flow.cause.kind, flow.cause.node) for flow in step.flows]


@pytest.fixture(scope="class", params=SETTINGS)
def daemon(request):
    return request.param


class TestGeneratedConfigurations:
    @pytest.fixture(scope="class")
    @classmethod
    def lab(cls, tmp_path_factory, daemon):
        with running(tmp_path_factory, TOPOLOGY % daemon, daemon) as lab:
            yield lab

    @pytest.fixture(autouse=True)
    def _leaves_no_trace(self, lab, daemon):
        before = lab.run("X", SETTINGS[daemon])
        yield
        assert not Access(lab.plan.name).fault_journal.exists()
        lab.check("routes", wait=60)
        assert lab.run("X", SETTINGS[daemon]) == before

    def test_a_hijack_captures_some_flows_and_a_longer_prefix_all(self, lab):
        with lab.fault(announce=HIJACK, flows=FLOWS) as step:
            assert causes(step) == [("captured", "X"), None, None]
            assert step.flow("P", "h").as_path_after == [64501, 65001]
            with lab.fault(announce={**HIJACK, "prefix": "203.0.113.0/25"}, flows=FLOWS) as longer:
                assert causes(longer) == [("captured", "X"), ("captured", "X"), None]
            with lab.fault(withdraw=HIJACK, flows=FLOWS) as ended:
                assert ended.cut_off == 0
        assert step.undoing.flow("P", "h").status == "recovered"

    def test_a_withdrawal_takes_a_prefix_or_a_connected_subnet_away(self, lab):
        assert route(lab, "P", BLOCK["prefix"])
        with lab.fault(together=[{"withdraw": BLOCK}, {"withdraw": LOOPBACK}], flows=FLOWS) as step:
            assert causes(step) == [None, None, ("withdrawn", "X")]
            assert not route(lab, "P", BLOCK["prefix"])
            assert not route(lab, "X", BLOCK["prefix"])

    def test_a_leak_draws_traffic_and_opens_the_path_that_policy_forbids(self, lab):
        with lab.fault(leak="X", flows=FLOWS) as step:
            flow = step.flow("P", "h")
            assert (flow.as_path_before, flow.as_path_after) == ([64501, 64502], [64501, 65001, 64502])
            assert (flow.leaked_by, step.leaked) == ("X", 1)
        with lab.fault(shut="P-Q", flows=FLOWS) as step:
            assert (causes(step)[0], step.design_errors) == (("policy", "X"), 0)
            with lab.fault(leak="X", flows=FLOWS) as leak:
                assert leak.flow("P", "h").status == "recovered"

    def test_a_reset_takes_the_routes_of_one_session_away_and_brings_them_back(self, lab):
        with lab.fault(reset=["X", "P"], flows=FLOWS) as step:
            changes = [each for each in step.route_changes if each["prefix"] == LOOPBACK["prefix"]]
            assert {each["node"] for each in changes} == {"P"}
            assert "on eth1" in changes[-1]["next_hops"][0]

    def test_a_session_that_went_over_its_prefix_limit_returns_with_the_undoing(self, lab):
        flood = [{"announce": {"node": "P", "prefix": f"9.{number}.0.0/16"}} for number in range(6)]
        with lab.fault(together=flood, flows=FLOWS) as step:
            assert step.flow("P", "X").path_after == ["P", "Q", "X"]
        assert step.undoing.flow("P", "X").path_after == ["P", "X"]

    def test_a_cost_and_a_hijack_outlive_each_other_and_a_restart(self, lab, tmp_path):
        steps = [
            {"announce": HIJACK, "name": "hijack"},
            {"cost": {"link": "near", "cost": 50}},
            {"withdraw": BLOCK},
            {"kill": "X", "name": "halt"},
            {"restore": "halt", "expect": {"unreachable": 1}},
            {"reboot": "X", "expect": {"unreachable": 1}},
            {"restore": "hijack", "expect": {"unreachable": 0}},
            {"freeze": "X"},
            {"restore": "all"},
        ]
        (tmp_path / "s.yml").write_text(json.dumps({"flows": [{"from": "P", "to": "h"}], "steps": steps}))
        report = lab.failover(tmp_path / "s.yml", report=tmp_path)
        assert report.passed, report.errors
        assert [step.captured for step in report.steps] == [1, 1, 1, 0, 1, 1, 0, 0, 0]

    def test_the_next_run_undoes_what_a_killed_one_left(self, lab):
        keys = {"announce": HIJACK, "withdraw": LOOPBACK, "leak": "X"}
        program = (
            "import os, sys, router_lab\n"
            f"with router_lab.Lab(sys.argv[1]).fault(**{keys}): os.kill(os.getpid(), {signal.SIGKILL:d})"
        )
        assert subprocess.run([sys.executable, "-c", program, lab.path]).returncode == -signal.SIGKILL
        assert "blackhole" in route(lab, "X", HIJACK["prefix"])
        with lab.fault(wait="100ms", flows=FLOWS) as step:
            assert (step.cut_off, step.leaked) == (0, 0)

    def test_a_task_makes_a_hijack_once_and_another_withdraws_it(self, lab, tmp_path):
        def task(keys, changed, faults):
            is_right = f"result.changed == {changed} and result.faults | length == {faults}"
            return [{"lab_fault": keys, "register": "result"}, {"assert": {"that": is_right}}]

        tasks = [
            *task({"announce": HIJACK}, True, 1),
            *task({"announce": HIJACK}, False, 1),
            *task({"reset": ["X", "Q"]}, True, 1),
            *task({"withdraw": HIJACK}, True, 0),
        ]
        (tmp_path / "play.yml").write_text(
            json.dumps([{"hosts": "X", "gather_facts": False, "tasks": tasks}])
        )
        done = lab.playbook(tmp_path / "play.yml")
        assert done.returncode == 0, done.stdout


OWN_TOPOLOGY = """
nodes:
  X: {as: 1, daemon: %s, config: %s}
  P: {as: 2}
links:
  - [X, P]
"""
OWN = {
    "agent": """protocol = "none"
[bgp]
as = 1
announce = ["198.18.0.0/15"]
connect_retry = 1
neighbors = [{address = "10.0.1.2", as = 2}]
""",
    "frr": """router bgp 1
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 10.0.1.2 remote-as 2
 address-family ipv4 unicast
  network 198.18.0.0/15
 exit-address-family
""",
    "bird": """router id 10.255.0.1;
protocol device { }
protocol kernel { ipv4 { export all; }; }
protocol static { ipv4; route 198.18.0.0/15 blackhole; }
protocol bgp upstream { local as 1; neighbor 10.0.1.2 as 2; ipv4 { import all; export all; }; }
""",
}


class TestOwnConfigurations:
    def test_each_daemon_takes_the_steps_that_it_can_and_refuses_the_rest(self, tmp_path_factory, daemon):
        flows, other = [("X", "P")], {"node": "X", "prefix": "9.0.0.0/8"}
        with running(tmp_path_factory, OWN_TOPOLOGY % (daemon, json.dumps(OWN[daemon])), daemon) as lab:
            with lab.fault(reset="X-P", flows=flows, expect={"unreachable": 1}) as step:
                changes = [each for each in step.route_changes if each["prefix"] == BLOCK["prefix"]]
                assert [bool(each["next_hops"]) for each in changes] == [False, True]
            with pytest.raises(InputError, match='the configuration of "X"'), lab.fault(leak="X"):
                pass
            if daemon == "bird":
                assert "Only `reset` works" in lab.why_not(announce=other)
                return
            with lab.fault(announce=other, withdraw=BLOCK, flows=flows, expect={"unreachable": 1}):
                assert route(lab, "P", other["prefix"])
                assert not route(lab, "P", BLOCK["prefix"])
            assert route(lab, "P", BLOCK["prefix"])
            assert not route(lab, "P", other["prefix"])


# For one prefix, B, C and D each prefer the path through the next of them to their own link to A.
GADGET = """
nodes:
  A: {as: 1}
  B:
    as: 2
    agent: {bgp: {neighbors: [{node: C, import: [{prefix: 9.0.0.0/8, as_path: ^3 1$, local_pref: 200}]}]}}
  C:
    as: 3
    agent: {bgp: {neighbors: [{node: D, import: [{prefix: 9.0.0.0/8, as_path: ^4 1$, local_pref: 200}]}]}}
  D:
    as: 4
    agent: {bgp: {neighbors: [{node: B, import: [{prefix: 9.0.0.0/8, as_path: ^2 1$, local_pref: 200}]}]}}
links: [[A, B], [A, C], [A, D], [B, C], [C, D], [D, B]]
"""


def test_an_announcement_that_never_settles_is_named_an_oscillation(tmp_path_factory, tmp_path):
    (tmp_path / "s.yml").write_text("steps: [announce: {node: A, prefix: 9.0.0.0/8}, restore: all]")
    with running(tmp_path_factory, GADGET, "agent") as lab:
        restless, restored = lab.failover(tmp_path / "s.yml", report=tmp_path).steps
    assert (restless.oscillation["prefixes"], restless.oscillation["nodes"]) == (
        ["9.0.0.0/8"],
        ["B", "C", "D"],
    )
    assert restless.failures[0].startswith("the routes oscillate")
    assert (restless.converged_ms, restored.passed) == (None, True)
