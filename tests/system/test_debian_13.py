"""Nodes that run Debian 13, with its Python, FRR and BIRD. All other system tests run Debian 12."""

import json

import pytest

from tests.labs import Lab

pytestmark = pytest.mark.slow

TOPOLOGY = """
debian: 13
nodes: {A: , F: {daemon: frr}, B: {daemon: bird}}
links: [[A, F], [F, B], [B, A]]
"""
# The ends of the cut link are FRR and BIRD, and then the agent and FRR.
SCENARIO = """
flows: [{from: F, to: B}, {from: A, to: F}]
steps: [cut: F-B, {restore: all}, drop: A-F]
"""
VERSION = "cut -d. -f1 /etc/debian_version"


@pytest.fixture(scope="module")
def built(build_lab):
    """`up` has held neighbours, routes, metrics and BFD sessions against the plan."""
    return build_lab("debian13", TOPOLOGY)


def on_each(lab, command):
    return {lab.run(node, command).strip() for node in lab.plan.nodes}


def assert_fails_over(lab, folder, scenario=SCENARIO):
    (folder / "s.yml").write_text(scenario)
    (result,) = lab.succeeds("failover", folder / "s.yml", "--report", folder)["scenarios"]
    assert all(step["route_changes"] for step in result["steps"])
    assert all(flow["sent"] > flow["lost"] for step in result["steps"] for flow in step["flows"])


def test_the_nodes_run_it_and_only_sshd_listens_on_tcp(lab):
    assert on_each(lab, VERSION) == {"13"}
    assert lab.run("F", "pgrep -x mgmtd")
    assert on_each(lab, "ss -Hltn | awk '{print $4}' | sed 's/.*://' | sort -u") == {"22"}


def test_the_agent_frr_and_bird_fail_over(lab, tmp_path):
    assert_fails_over(lab, tmp_path)


def test_their_costs_change_and_their_daemons_halt(lab, tmp_path):
    halts = [step for node in "FBA" for step in ({"stop": node}, {"restore": "all"})]
    steps = [{"cost": {"link": "F-B", "cost": 40}}, {"restore": "all"}, *halts, {"reboot": "F"}]
    assert_fails_over(lab, tmp_path, json.dumps({"flows": [{"from": "F", "to": "B"}], "steps": steps}))


def test_they_run_ospfv3_and_bgp(lab, tmp_path):
    with lab.edited() as topology:
        topology["families"] = ["ipv4", "ipv6"]
        for name, node in topology["nodes"].items():
            topology["nodes"][name] = (node or {}) | {"as": 65002 if name == "B" else 65001}
    lab.succeeds("up")
    assert_fails_over(lab, tmp_path)


def test_they_run_rip(lab, tmp_path):
    with lab.edited() as topology:
        topology["protocol"] = "rip"
    lab.succeeds("up")
    assert_fails_over(lab, tmp_path, "flows: [{from: F, to: B}]\nsteps: [cut: F-B]")


def test_a_running_node_gets_that_releases_packages(lab):
    lab.run("A", "touch /root/mine")
    with lab.edited() as topology:
        topology["packages"] = ["jq"]
    lab.succeeds("up")
    assert lab.run("A", "rm /root/mine && jq --version").startswith("jq-1.7")  # Debian 12 has 1.6
    assert lab.succeeds("up")["changed"] == 0


def test_an_edit_of_the_release_gives_each_node_a_new_disk(lab):
    for debian in (12, 13):
        assert on_each(lab, "touch /root/mine; ls /root") == {"mine"}
        with lab.edited() as topology:
            topology["debian"] = debian
        lab.succeeds("up")
        assert on_each(lab, f"ls /root; {VERSION}") == {str(debian)}


def test_a_vm_runs_it(tmp_path):
    text = "accelerator: tcg" + TOPOLOGY.replace("A: ,", "A: {provider: qemu},")
    with Lab.written(tmp_path, "debian13-vm", text).running() as lab:
        assert lab.run("A", f"systemd-detect-virt; {VERSION}").split() == ["qemu", "13"]
        assert_fails_over(lab, tmp_path)
