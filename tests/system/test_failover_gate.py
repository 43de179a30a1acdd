"""`failover --baseline` as the gate of a design, and a lab whose routes nobody can foresee."""

import json

import pytest

pytestmark = pytest.mark.slow

TRIANGLE = """
nodes: [A, B, C]
links: [[A, B], [B, C], {name: A-C, nodes: [A, C]}]
"""
BY_HAND = """
daemon: none
nodes: [A, B, C]
links: [[A, B], [B, C]]
"""


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("verdicts-gate", TRIANGLE)


@pytest.fixture(scope="module")
def baseline(lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("baseline")
    lab.succeeds("failover", "--strict", "--report", folder)
    return folder / "report.json"


def test_an_unchanged_lab_passes_against_itself_ten_times_of_ten(lab, baseline, tmp_path):
    for _ in range(10):
        compared = lab.succeeds("failover", "--baseline", baseline, "--report", tmp_path)["baseline"]
        assert (compared["steps_compared"], compared["worse"], compared["gone"]) == (24, [], [])


def test_a_design_that_lost_its_spare_link_fails(lab, baseline, tmp_path):
    with lab.edited() as topology:
        spare = topology["links"].pop()
    try:
        lab.succeeds("up")
        done = lab.command("failover", "--baseline", baseline, "--report", tmp_path, "--json")
    finally:
        with lab.edited() as topology:
            topology["links"].append(spare)
        lab.succeeds("up")
    assert done.returncode == 1
    compared = json.loads(done.stdout)["baseline"]
    assert {"where": "power off B", "what": "router B is a new single point of failure"} in compared["worse"]
    assert "cut A-C" in [each["where"] for each in compared["gone"]]


def test_with_no_daemon_the_packets_alone_tell_what_is_cut_off(build_lab, tmp_path):
    lab = build_lab("verdicts-by-hand", BY_HAND)
    ends = {end.node: end.address.ip for end in lab.plan.links["A-B"].ends}
    for here, there in ("AB", "BA"):
        lab.run(here, f"ip route add {lab.plan.nodes[there].address} via {ends[there]}")
    (tmp_path / "s.yml").write_text(
        "flows: [{from: A, to: B}, {from: A, to: C}]\n"
        "steps: [cut: B-C, restore: all, drop: A-B, restore: all]"
    )
    report = lab.succeeds("failover", tmp_path / "s.yml", "--report", tmp_path)
    statuses = [step["flows"][0]["status"] for step in report["scenarios"][0]["steps"]]
    assert statuses == ["delivered", "delivered", "unreachable, as expected", "recovered"]
    assert report["single_points_of_failure"] == [{"link": "A-B", "flows": [{"from": "A", "to": "B"}]}]
    assert "1 flow did not arrive even with no fault" in (tmp_path / "report.html").read_text()
