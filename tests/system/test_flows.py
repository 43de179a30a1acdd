"""TCP transfers and full links, on a lab whose backup path is slow."""

import json

import pytest

from tests.labs import eventually

pytestmark = pytest.mark.slow

TOPOLOGY = """
nodes: {R1: , R2: , R3: , C1: {role: client}}
links:
  - {name: direct, nodes: [R1, R2], cost: 1}
  - {name: slow, nodes: [R1, R3], cost: 10, capacity_mbps: 5}
  - {name: east, nodes: [R3, R2], cost: 10}
  - {name: lan, nodes: [R1, C1]}
"""
TCP = "flows: [{from: C1, to: R2, protocol: tcp, mbps: 20}]\n"


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("flows", TOPOLOGY)


@pytest.fixture
def steps_of(lab, tmp_path):
    def run(text, *options):
        (tmp_path / "s.yml").write_text(text)
        return lab.succeeds("failover", tmp_path / "s.yml", "--report", tmp_path, *options)["scenarios"][0][
            "steps"
        ]

    return run


def test_a_transfer_moves_to_the_slow_link_and_fills_it(lab):
    flows = [("C1", "R2"), {"from": "C1", "to": "R2", "protocol": "tcp", "mbps": 20}]
    with lab, lab.fault(cut="direct", flows=flows, expect={"resets": 0}) as step:
        udp, tcp = step.flow("C1", "R2"), step.flow("C1", "R2", "tcp")
    assert (tcp.status, udp.status) == ("delivered", "delivered")
    assert tcp.path_after == udp.path_after == tcp.path_back[::-1] == ["C1", "R1", "R3", "R2"]
    assert 0 < tcp.mbps_after < 6 < tcp.mbps_before < 22
    assert tcp.congestion.keys() == {"slow"}
    assert step.undoing.flow("C1", "R2", "tcp").mbps_after > 6


def test_a_full_link_is_congestion_and_an_outage_behind_it_is_still_an_outage(steps_of):
    full, dropping = steps_of("""
        flows: [{from: C1, to: R2}]
        steps:
          - {limit: {link: lan, node: C1, mbps: 0.2}, watch_ms: 1500}
          - {drop: lan, for_ms: 600, watch_ms: 1000}
    """)
    assert full["lost"] > 200
    assert full["congestion"].keys() == dropping["congestion"].keys() == {"lan"}
    assert full["outage_ms"] < full["lost"] / 10
    assert 400 < dropping["outage_ms"] < 900 < dropping["lost"] + 200


def test_congestion_on_a_path_that_is_taken_only_for_a_while(steps_of):
    (step,) = steps_of("""
        flows: [{from: C1, to: R2}, {from: R1, to: R2}]
        rate: 8000
        steps: [{cut: direct, for_ms: 1500}]
    """)
    assert step["congestion"]["slow"] > 0.8 * step["lost"] > 0


def test_a_transfer_outlasts_patience_in_its_back_off(steps_of):
    (step,) = steps_of(TCP + "steps: [{drop: lan, for_ms: 7000}]", "--patience", 3)
    (flow,) = step["flows"]
    assert (flow["status"], flow["resets"]) == ("delivered", 0)
    assert flow["longest_stall_ms"] - flow["backoff_ms"] < 7000 < 12_000 < flow["longest_stall_ms"]
    assert flow["mbps_after"] > 6


def test_a_transfer_begins_again_after_either_end_reboots(steps_of):
    for step in steps_of(TCP + "steps: [reboot: C1, reboot: R2]"):
        (flow,) = step["flows"]
        assert (flow["status"], flow["resets"]) == ("recovered", 1)
        assert flow["longest_stall_ms"] > 300
        assert flow["mbps_after"] > 6


def test_a_backup_path_that_resets_tcp_cuts_off_only_the_transfer(lab, tmp_path):
    rule = "add table t; add chain t c { type filter hook forward priority 0; }; "
    lab.run("R3", f"nft '{rule} add rule t c meta l4proto tcp reject with tcp reset'")
    (tmp_path / "s.yml").write_text(
        "flows: [{from: C1, to: R2}, {from: C1, to: R2, protocol: tcp}]\nsteps: [cut: direct]"
    )
    try:
        done = lab.command("failover", tmp_path / "s.yml", "--report", tmp_path, "--patience", 5, "--json")
    finally:
        lab.run("R3", "nft delete table t")
    udp, tcp = json.loads(done.stdout)["scenarios"][0]["steps"][0]["flows"]
    assert (done.returncode, udp["status"]) == (1, "delivered")
    assert (tcp["status"], tcp["resets"], tcp["mbps_after"]) == ("broken", 1, 0)
    eventually(lambda: not lab.run("C1", "ss -Htan dport = :21001").strip(), seconds=5)


def test_lab_fault_measures_a_transfer(lab, tmp_path):
    (tmp_path / "play.yml").write_text("""
        - hosts: localhost
          tasks:
            - lab_fault: {cut: direct, flows: [[C1, R2, tcp]], expect: {min_mbps_after: 0.1}}
              register: made
            - lab_fault: {state: absent}
            - assert: {that: "made.step.flows[0].mbps_after < 6 < made.step.flows[0].mbps_before"}
    """)
    done = lab.playbook(tmp_path / "play.yml")
    assert done.returncode == 0, done.stdout


def test_a_transfer_is_held_against_its_baseline(lab, steps_of, tmp_path):
    steps_of(TCP + "steps: [cut: direct]")
    baseline = (tmp_path / "report.json").rename(tmp_path / "old.json")
    steps_of(TCP + "steps: [cut: direct]", "--baseline", baseline)
    lab.run("R3", "tc qdisc add dev eth2 root tbf rate 1mbit burst 4000 latency 20ms")
    try:
        done = lab.command("failover", tmp_path / "s.yml", "--report", tmp_path, "--baseline", baseline)
    finally:
        lab.run("R3", "tc qdisc del dev eth2 root")
    assert done.returncode == 1
    assert "throughput after the step fell" in done.stdout
