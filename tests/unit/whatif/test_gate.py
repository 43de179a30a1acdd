"""Limits and baselines, and the command's exit status."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from router_lab import InputError, NothingToCheck
from tests.unit.whatif.networks import SQUARE, WITH_TAIL


@pytest.mark.parametrize(
    ("limit", "reached", "breach"),
    [
        ("max_load", 80, "carries 80 Mbit/s, 80.0 % of its capacity"),
        ("max_cut_off", 8, "cut D-T cuts off 8 flows"),
        ("max_cut_off_mbps", 5, "cut D-T cuts off 5 Mbit/s"),
    ],
)
def test_a_limit_may_be_reached_but_not_passed(lab_of, limit, reached, breach):
    lab = lab_of(WITH_TAIL, "A,C,80 T,D,5")
    assert lab.analyze(**{limit: reached}).passed
    found = lab.analyze(**{limit: reached - 1})
    assert not found.passed
    assert breach in found.errors[0]


def test_a_limit_on_load_with_no_traffic_does_not_pass(lab_of):
    with pytest.raises(NothingToCheck, match="--demands"):
        lab_of(SQUARE).analyze(max_load=80)


@pytest.mark.parametrize("limit", [{"max_load": 80}, {"max_cut_off": 0}, {"max_cut_off_mbps": 0}], ids=str)
def test_a_demand_that_never_arrives_passes_no_limit(lab_of, limit):
    islands = "{nodes: [A, B, C, D], links: [[A, B], [A, B], [C, D], [C, D]]}"
    lab = lab_of(islands)
    (lab.topology.parent / "d.csv").write_text("from,to,mbps\nA,C,1")
    found = lab.analyze(demands=lab.topology.parent / "d.csv", **limit)
    assert not found.passed
    assert "healthy network" in found.errors[0]


@pytest.fixture
def baseline_of(lab_of, tmp_path):
    def baseline_of(topology, demands=None, **options):
        path = tmp_path / "before.json"
        path.write_text(json.dumps(lab_of(topology, demands).analyze(**options).as_json()))
        return path

    return baseline_of


def test_a_known_weak_point_passes_and_so_does_mending_it(lab_of, baseline_of):
    before = baseline_of(WITH_TAIL, "A,C,150", failures=2)
    assert lab_of(WITH_TAIL, "A,C,150").analyze(failures=2, baseline=before).passed
    assert lab_of(WITH_TAIL + "  - [D, T]", "A,C,150").analyze(failures=2, baseline=before).passed


def test_a_new_link_in_a_pair_with_a_known_weak_point_passes(lab_of, baseline_of):
    before = baseline_of(WITH_TAIL, failures=2)
    assert lab_of(WITH_TAIL + "  - [A, B, C]").analyze(failures=2, baseline=before).errors == []


def test_a_new_weak_point_fails(lab_of, baseline_of):
    before = baseline_of(SQUARE)
    found = lab_of(SQUARE.replace("  - {nodes: [D, A], capacity_mbps: 100}\n", "")).analyze(baseline=before)
    assert any("cut A-B now cuts off A → B, A → C, A → D and 3 more" in line for line in found.errors)


def test_a_network_that_is_parted_for_good_fails_though_no_failure_cuts_more(lab_of, baseline_of):
    before = baseline_of(WITH_TAIL)
    parted = WITH_TAIL.replace("[D, T],", "[D, T], passive: true,")
    assert "no longer carries" in lab_of(parted).analyze(baseline=before).errors[0]


def test_a_flow_that_need_not_arrive_fails_if_it_did_before(lab_of, baseline_of):
    clients = "nodes: {A: , B: , C: , H: {role: client}}\nlinks: [[A, H], [A, B], {nodes: [B, C]}]\n"
    static = clients.replace("C: ,", "C: {daemon: none, protocol: none, routes: [%s]},")
    before = baseline_of(static % "{to: 0.0.0.0/0, via: 10.0.3.1}")
    found = lab_of(static % "{to: 192.0.2.0/24, via: 10.0.3.1}").analyze(baseline=before)
    assert not found.as_json()["unreachable"]
    assert "no longer carries C → A" in found.errors[0]


def test_a_higher_worst_load_fails(lab_of, baseline_of):
    before = baseline_of(SQUARE, "A,C,50")
    assert lab_of(SQUARE, "A,C,50.2").analyze(baseline=before).passed
    assert "The highest load was 50.0 %" in lab_of(SQUARE, "A,C,52").analyze(baseline=before).errors[0]


def test_a_new_overload_fails_below_the_highest_load(lab_of, baseline_of):
    before = baseline_of(SQUARE, "A,C,300")
    assert "Its worst was 0 %" in lab_of(SQUARE, "A,C,300 C,A,110").analyze(baseline=before).errors[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"failures": 2}, "with --failures 1"),
        ({"only": "links"}, "without --only"),
        ({"demands": "none"}, "with d"),
    ],
)
def test_a_baseline_that_tried_something_else_is_refused(lab_of, baseline_of, options, message):
    before = baseline_of(SQUARE, "A,C,1")
    with pytest.raises(InputError, match=f"was made {message}"):
        lab_of(SQUARE, "A,C,1").analyze(baseline=before, **options)


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1, "scenarios": []}'])
def test_another_file_is_no_baseline(lab_of, tmp_path, text):
    (tmp_path / "x.json").write_text(text)
    with pytest.raises(InputError, match="is not the JSON of `analyze`"):
        lab_of(SQUARE).analyze(baseline=tmp_path / "x.json")


def test_a_baseline_that_the_report_replaces_is_kept(lab_of, tmp_path):
    stored = lab_of(SQUARE).analyze(report=tmp_path / "out").files[0]
    before = stored.read_text()
    assert not lab_of(WITH_TAIL).analyze(report=tmp_path / "out", baseline=stored).passed
    assert stored.with_name("analysis.previous.json").read_text() == before != stored.read_text()


def test_the_command_prints_only_json_fails_on_a_breach_and_needs_no_other_program(lab_of):
    lab = lab_of(SQUARE, "A,C,90")
    command = [Path(sys.executable).with_name("routerlab"), "analyze", "-i", lab.topology, "--json"]
    done = subprocess.run([*command, "--max-load", "80"], env={"PATH": ""}, capture_output=True, check=False)
    assert done.returncode == 1
    assert json.loads(done.stdout) == lab.analyze(max_load=80).as_json()
