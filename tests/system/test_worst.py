"""`failover --worst`: what `analyze` predicts, held against a real lab."""

import json
from contextlib import contextmanager

import pytest

from tests.worst_case import DEMANDS, TOPOLOGY

HASH = "grep -r . /proc/sys/net/ipv4/fib_multipath_hash_*"
OTHER_DAEMONS_ON_IPV6 = """
families: [ipv6]
nodes: {A: {}, B: {daemon: frr}, C: {daemon: bird}, D: {}, H: {role: client}}
links: [[H, A], [A, B], [A, C], [B, D], [C, D], {nodes: [A, D], cost: 50}]
"""


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("worst", TOPOLOGY)


@pytest.fixture
def demands(tmp_path):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    return tmp_path / "demands.csv"


def predictions(report):
    return {each["name"]: each["steps"][0]["prediction"] for each in report["scenarios"]}


def loads(prediction, figure="measured_mbps"):
    return {(each["from"], each["link"]): each[figure] for each in prediction["loads"] if each[figure]}


def cut_off(prediction, side):
    return {(each["from"], each["to"]) for each in prediction["flows"] if not each[side]["arrives"]}


def assert_agreement(prediction):
    """From the figures, and not from the report's own verdicts."""
    assert cut_off(prediction, "measured") == cut_off(prediction, "predicted")
    arriving = [each for each in prediction["flows"] if each["measured"]["arrives"]]
    assert arriving
    for flow in arriving:
        assert flow["measured"]["path"] in flow["predicted"]["paths"]
    assert loads(prediction)
    assert loads(prediction) == pytest.approx(loads(prediction, "predicted_mbps"), rel=0.1)
    assert prediction["agrees"]


def test_the_lab_agrees_on_cut_off_flows_on_paths_and_on_loads(lab, demands, tmp_path):
    usual_hash = lab.run("D", HASH)
    report = lab.succeeds("failover", "--worst", 2, "--demands", demands, "--report", tmp_path)
    (worst, stub), (_, overload) = predictions(report).items()
    assert_agreement(stub)
    assert_agreement(overload)

    assert worst == "cut C-Stub"
    assert cut_off(stub, "measured") == {pair for n in "ABCDEFG" for pair in ((n, "Stub"), ("Stub", n))}
    halves = {("A", "A-B"): 40, ("A", "A-C"): 40, ("D", "D-E"): 40, ("D", "D-F"): 40, ("D", "B-D"): 30}
    assert {end: loads(stub)[end] for end in halves} == pytest.approx(halves, rel=0.1)
    assert max(loads(overload).values()) == pytest.approx(110, rel=0.1)
    assert any(
        each["path_before"] != each["path_after"] for each in report["scenarios"][1]["steps"][0]["flows"]
    )
    assert "Predicted and measured agree in 2 failures" in (tmp_path / "report.html").read_text()
    assert lab.run("D", HASH) == usual_hash


@contextmanager
def policy_route(lab, node, target, link):
    """The node sends the target's packets over this link or nowhere, and no daemon knows."""
    gateway = next(end.address.ip for end in lab.plan.links[link].ends if end.node != node)
    lab.run(
        node,
        f"ip route add default via {gateway} table 99 && ip route add blackhole default metric 9 table 99"
        f" && ip rule add to {lab.plan.nodes[target].address} lookup 99",
    )
    try:
        yield
    finally:
        lab.run(node, "ip rule del lookup 99 && ip route flush table 99")


def disagreeing(lab, folder, *options):
    done = lab.command("failover", "--worst", 1, "--report", folder, *options)
    assert done.returncode == 1
    assert "DISAGREE" in done.stdout + done.stderr
    assert "Predicted and measured disagree in 1 of 1" in (folder / "report.html").read_text()
    (prediction,) = predictions(json.loads((folder / "report.json").read_text())).values()
    return prediction


@pytest.mark.slow
def test_a_router_that_does_not_share_its_load_is_a_disagreement(lab, demands, tmp_path):
    with policy_route(lab, "D", "G", "D-E"):
        found = disagreeing(lab, tmp_path, "--demands", demands)
    assert all(each["agrees"] for each in found["flows"])
    wrong = {each["link"]: each["measured_mbps"] for each in found["loads"] if not each["agrees"]}
    assert wrong == pytest.approx({"D-E": 80, "E-G": 80, "D-F": 0, "F-G": 0}, rel=0.1)


@pytest.mark.slow
def test_a_flow_that_is_cut_off_against_the_prediction_is_a_disagreement(lab, tmp_path):
    with policy_route(lab, "D", "G", "D-E"):
        found = disagreeing(lab, tmp_path, "--only", "D-E", "--patience", 10)
    assert ("D", "G") in cut_off(found, "measured") - cut_off(found, "predicted")


@pytest.mark.slow
def test_a_path_that_is_not_the_predicted_one_is_a_disagreement(lab, tmp_path):
    with policy_route(lab, "A", "G", "A-G"):
        found = disagreeing(lab, tmp_path)
    (wrong,) = (each for each in found["flows"] if not each["agrees"] and each["from"] == "A")
    assert wrong["measured"] == {"arrives": True, "path": ["A", "G"]}


@pytest.mark.slow
def test_the_api_measures_pairs_of_routers(lab, demands, tmp_path):
    report = lab.failover(worst=2, failures=2, only="routers", demands=demands, report=tmp_path)
    found = predictions(report.as_json())
    assert report.passed
    assert any(name.count("power off") == 2 for name in found)
    assert all(cut_off(each, "measured") == cut_off(each, "predicted") != set() for each in found.values())


@pytest.mark.slow
def test_the_playbook_measures_the_worst_failure(lab, demands, tmp_path):
    given = {"worst": 1, "only": "D", "demands": demands, "report": tmp_path}
    done = lab.playbook("failover.yml", *(f"-elab_failover_{name}={value}" for name, value in given.items()))
    assert done.returncode == 0, done.stdout
    found = predictions(json.loads((tmp_path / "report.json").read_text()))["power off D"]
    assert_agreement(found)
    assert loads(found)["A", "A-G"] == pytest.approx(110, rel=0.1)


@pytest.mark.slow
def test_frr_and_bird_agree_with_the_prediction_in_ipv6(build_lab, tmp_path):
    lab = build_lab("worst-six", OTHER_DAEMONS_ON_IPV6)
    (tmp_path / "d.csv").write_text("from,to,mbps\nH,D,10\nD,A,10\n")
    report = lab.succeeds("failover", "--worst", 3, "--demands", tmp_path / "d.csv", "--report", tmp_path)
    assert len(predictions(report)) == 3
    for prediction in predictions(report).values():
        assert_agreement(prediction)
