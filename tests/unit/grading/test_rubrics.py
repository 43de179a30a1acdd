"""Rubrics beside the teacher's own networks and scenarios."""

import csv
import io
from pathlib import Path

import pytest

from router_lab import project
from router_lab.errors import InputError
from router_lab.grading.bench import Bench
from router_lab.grading.exam import Exam
from router_lab.grading.observation import own_log
from router_lab.grading.rubric import load_rubric
from router_lab.grading.scores import Grade, Score, Verdict
from router_lab.grading.sheet import class_csv
from router_lab.grading.submission import read_submission
from router_lab.topology import Daemon

ASSIGNMENT = project.ROOT / "inventory/examples/bgp-assignment"
PEERING = """
daemon: bird
nodes:
  R1:
  R2:
  ISP:
    config: |
      protocol device {}
links: [[R1, R2], [R2, ISP]]
"""


@pytest.fixture
def bench_of(tmp_path):
    def bench_of(rubric, network=ASSIGNMENT / "network.yml"):
        (tmp_path / "rubric.yml").write_text(rubric)
        (tmp_path / "cut.yml").write_text("steps: [{cut: main}, {wait: 1}, {restore: all}]")
        if isinstance(network, str):
            (tmp_path / "net.yml").write_text(network)
            network = tmp_path / "net.yml"
        (tmp_path / "bench").mkdir()
        return Bench(network, load_rubric(tmp_path / "rubric.yml"), None, tmp_path / "bench")

    return bench_of


def test_the_teacher_s_nodes_keep_their_files_beside_the_student_s(bench_of, monkeypatch):
    monkeypatch.chdir(ASSIGNMENT.parent)
    bench = bench_of("checks: {must_reach: 1}", Path("bgp-assignment/network.yml"))
    plan = bench.plan_for(read_submission(str(ASSIGNMENT / "solution"), bench.routers))
    assert (bench.routers, bench.waits_for_routes) == (["R1", "R2"], False)
    assert [str(each.address) for each in plan.nodes["ISP"].bgp.neighbors] == ["198.51.100.2", "198.51.100.6"]
    assert "prepend" in plan.nodes["R2"].config.text
    assert plan.nodes["WEB"].files == ASSIGNMENT / "web"


@pytest.mark.parametrize(
    ("routers", "daemons"), [("[]", ["agent", "agent", "bird"]), ("[R2, ISP]", ["bird", "agent", "agent"])]
)
def test_only_the_students_routers_change_their_daemon(bench_of, routers, daemons):
    bench = bench_of(f"routers: {routers}\nscenarios: {{cut.yml: 1}}", PEERING)
    plan = bench.plan_for(read_submission("agent", bench.routers))
    assert ([node.daemon for node in plan.routers], plan.judged_by) == (daemons, "observation")


@pytest.mark.parametrize(
    ("rubric", "message"),
    [
        (
            "checks: {routes: 1, best_path: 1}",
            '"routes", "best_path" cannot be judged: .* ISP has its own config',
        ),
        ("checks: {convergence: {points: 1, seconds: 9}}", '"convergence" needs "must_reach"'),
        ("checks: {must_reach: 1}", '"must_reach" needs "must_reach" in the topology'),
        ("checks: {must_not_reach: 1}", "to tell a filter from a dead network"),
        ("checks: {routes: 1}\nrouters: [r1]", 'rubric.yml:2: .* no router "r1". Did you mean "R1"'),
    ],
)
def test_a_check_that_the_network_cannot_show_is_refused(bench_of, rubric, message):
    with pytest.raises(InputError, match=message):
        bench_of(rubric, PEERING + "must_not_reach: [{from: ISP, to: R1}]")


def test_scenarios_have_points_as_a_whole_and_for_their_steps(bench_of):
    exam = Exam(
        bench_of("scenarios: {cut.yml: {points: 1, steps: [2, 0, 4]}}\nchecks: {must_reach: 8}"), print
    )
    assert [question[:2] for question in exam.questions] == [
        ("must_reach", 8), ("cut.yml step 1", 2), ("cut.yml step 3", 4), ("cut.yml", 1),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ("gone.yml: 1", "rubric.yml:2: .*gone.yml: cannot be read"),
        ("cut.yml: [1, 1]", "rubric.yml:2: cut.yml has 3 steps, and points are given for 2"),
        ("cut.yml: [0, 0, 0]", "has no points"),
        ("cut.yml:", "has no points"),
    ],
)
def test_a_wrong_scenario_is_refused(bench_of, scenarios, message):
    with pytest.raises(InputError, match=message):
        Exam(bench_of(f"scenarios:\n  {scenarios}"), print)


def test_a_wrong_file_for_the_agent_is_the_student_s_fault(bench_of, tmp_path):
    exam = Exam(bench_of("checks: {must_reach: 1}"), print)
    (tmp_path / "ann").mkdir()
    (tmp_path / "ann/R1.agent.toml").write_text('[[interfaces]]\nname = "eth1"\ncots = 5')
    (tmp_path / "ann/R2.frr.conf").write_text("router bgp 65001")
    grade = exam.grade("ann", str(tmp_path / "ann"))
    assert (grade.is_graded, grade.points) == (True, 0)
    assert grade.remark.startswith("R1.agent.toml:3: ")


@pytest.mark.parametrize("file", ["daemon.yml", "Zu\u0308rich.frr.conf"])
def test_a_name_as_macos_stores_it_reaches_the_plan(bench_of, tmp_path, file):
    bench = bench_of("checks: {routes: 1}", "nodes: {Zürich: {}, B: {daemon: frr}}\nlinks: [[Zürich, B]]")
    (folder := tmp_path / "U\u0308bung ").mkdir()
    (folder / file).write_text("start: run")
    node = bench.plan_for(read_submission(str(folder), bench.routers)).nodes["Zürich"]
    assert (node.config.text if node.config else (node.program / file).read_text()).strip() == "start: run"


@pytest.mark.parametrize(("protocol", "waits_for_routes"), [("isis", True), ("none", False)])
def test_a_network_need_not_suit_the_agent(bench_of, protocol, waits_for_routes):
    bench = bench_of("scenarios: {cut.yml: 1}", f"base: ring:3\ndaemon: frr\nprotocol: {protocol}")
    assert (bench.routers, bench.waits_for_routes) == (["R1", "R2", "R3"], waits_for_routes)


@pytest.mark.parametrize("keys", ["protocol: none\nnodes: [A, B]", "nodes: {A: {loopback: none}, B: {}}"])
def test_a_scenario_may_stop_a_daemon_that_only_the_student_brings(bench_of, tmp_path, keys):
    (tmp_path / "stop.yml").write_text("steps: [{stop: A}]")
    bench = bench_of("scenarios: {stop.yml: 1}", f"daemon: none\nlinks: [[A, B]]\n{keys}")
    assert Exam(bench, print).questions == [("stop.yml", 1, "stop the daemon of A")]


def test_the_sheet_says_why_a_test_earned_nothing():
    scores = Score("routes", 1, Verdict.PASSED), Score("=t.py::test_a", 2, Verdict.SKIPPED, "", ("no\nBFD",))
    assert list(csv.reader(io.StringIO(class_csv([Grade("ann", scores)])[1:]))) == [
        ["submission", "points", "out_of", "routes", "'=t.py::test_a", "remark", "why: =t.py::test_a"],
        ["ann", "1", "3", "1", "0", "", "skipped: no BFD"],
    ]


@pytest.mark.parametrize(
    ("daemon", "entries", "log"),
    [
        (Daemon.FRR, [("watchfrr", "syslog", "zebra state -> up"), ("bgpd", "syslog", "Up")], "bgpd: Up"),
        (
            Daemon.BIRD,
            [("bird", "syslog", "syntax error"), ("bird", "stdout", "bird: syntax error")],
            "syntax error",
        ),
        (Daemon.CUSTOM, [("custom-daemon", "stdout", list(b"\x1b[31mred\xff"))], "red\ufffd"),
    ],
)
def test_a_log_has_only_the_daemon_s_own_lines(daemon, entries, log):
    fields = "SYSLOG_IDENTIFIER", "_TRANSPORT", "MESSAGE"
    assert own_log([dict(zip(fields, entry, strict=True)) for entry in entries], daemon) == log
