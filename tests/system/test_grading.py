"""`routerlab grade` and `daemon: custom`, on real nodes. student/daemon.py is the class."""

import csv
import json
import shutil
import zipfile
from pathlib import Path

import pytest

from router_lab import project
from router_lab.deploy.custom_daemon import pack
from router_lab.failover.faults import Injector
from router_lab.grading.bench import DEFAULT_NETWORK, Bench
from router_lab.grading.exam import Exam
from router_lab.grading.rubric import load_rubric
from router_lab.grading.submission import read_submission
from router_lab.grading.trial import Trial
from router_lab.host.layout import Layout
from router_lab.observe.checks import addresses
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from tests.labs import Lab, eventually, routerlab

TRIANGLE = """
nodes: [R1, R2, R3]
links:
  - {nodes: [R1, R2], capacity_mbps: 100}
  - {nodes: [R2, R3], capacity_mbps: 100}
  - {nodes: [R1, R3], capacity_mbps: 10}
"""
EVERY_CHECK = """
patience_seconds: 22
idle_seconds: 3
checks:
  routes: 1
  best_path: 2
  link_failure: 4
  router_failure: 8
  default_route: 16
  stop_start: 32
  unrouted_interface: 64
  convergence: {points: 128, seconds: 11}
  traffic: {points: 256, bytes_per_second: 10000}
  memory: {points: 512, megabytes: 100}
"""
OWN_TESTS = """
import signal, time
import pytest

def test_hangs(lab):
    with lab.fault(power_off="R2", flows=[("R1", "R3")]):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        time.sleep(1000)

def test_nothing(lab):
    lab.check("bfd")

def test_detour(lab):
    assert "eth1" in lab.host("R1").check_output("ip route get 10.255.0.3")
    with lab.fault(cut="R1-R2", flows=[("R1", "R3")]):
        assert "eth2" in lab.host("R1").check_output("ip route get 10.255.0.3")
"""
ASSIGNMENT = project.ROOT / "inventory/examples/bgp-assignment"
TRANSIT = project.ROOT / "inventory/examples/transit-assignment"


def hand_in(folder, flaw="", build="cp daemon.py built.py"):
    folder.mkdir(exist_ok=True)
    shutil.copy(Path(__file__).parent / "student/daemon.py", folder)
    start = f"seq -f 'line %g' 200; python3 built.py {flaw}"
    (folder / "daemon.yml").write_text(json.dumps({"build": build, "start": start}))
    return folder


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(f"my lab\\{name}", text)
    return path


def grade(folder, *submissions, rubric=None, topology=None):
    options = []
    for option, text in ("--rubric", rubric), ("--inventory", topology):
        if text:
            (folder / f"{option[2:]}.yml").write_text(text)
            options += [option, folder / f"{option[2:]}.yml"]
    done = routerlab("grade", "--json", "--report", folder / "marks", *options, *submissions)
    assert done.returncode == 0, done.stderr
    print(done.stderr)
    printed = json.loads(done.stdout)
    assert not Layout(printed["lab"]).folder.exists()
    return printed["submissions"]


def lost(result):
    return {name for name, check in result["checks"].items() if check["verdict"] != "passed"}


def test_each_submission_scores_what_it_earned_and_stops_no_other(tmp_path):
    (tmp_path / "=empty").mkdir()
    broken = hand_in(tmp_path / "broken", build="echo '<b>no rule</b>'; id -un; touch /usr/bin/ip")
    (tmp_path / "cut.zip").write_bytes(b"PK\3\4")
    program = {path.name: path.read_text() for path in hand_in(tmp_path / "program", "greedy").iterdir()}
    (tmp_path / "test_own.py").write_text(OWN_TESTS)
    empty, damaged, unbuilt, working = grade(
        tmp_path,
        *(tmp_path / "=empty", tmp_path / "cut.zip", broken, zipped(tmp_path / "working.zip", program)),
        rubric="checks: {routes: 6, best_path: 2.5, memory: {points: 1, megabytes: 100}}\n"
        "tests: {test_own.py::test_detour: 10}",
        topology=TRIANGLE,
    )
    assert "holds no daemon.yml" in empty["remark"]
    assert "cut.zip: is not a zip file, or is damaged" in damaged["remark"]
    assert "does not build:\n<b>no rule</b>\nnobody\ntouch: cannot touch" in unbuilt["remark"]
    assert "&lt;b&gt;no rule" in Path(unbuilt["page"]).read_text()
    assert lost(working) == {"memory"}
    page = Path(working["page"]).read_text()
    assert "line 199\nline 200\nrouting as R2" in page
    assert "custom-daemon.service" not in page  # as systemd's lines would say
    with (tmp_path / "marks/grades.csv").open(encoding="utf-8-sig") as sheet:
        rows = [(row["submission"], row["points"], row["out_of"]) for row in csv.DictReader(sheet)]
    assert rows == [(name, "0", "19.5") for name in ("'=empty", "cut", "broken")] + [
        ("working", "18.5", "19.5")
    ]


@pytest.mark.slow
def test_up_builds_a_custom_daemon_and_follows_its_edits(build_lab, tmp_path):
    program = hand_in(tmp_path / "program")
    lab = build_lab("custom", f"daemon: custom\nprogram: {program}\n{TRIANGLE}")
    assert lab.succeeds("up")["changed"] == 0
    (tmp_path / "stop.yml").write_text("steps: [{stop: R2}, {restore: all}]")
    lab.succeeds("failover", tmp_path / "stop.yml", "--report", tmp_path)
    hand_in(program, "counts-hops")
    failed = lab.command("up")
    assert failed.returncode
    assert "R1: route to 10.255.0.3/32" in failed.stdout


@pytest.mark.slow
@pytest.mark.parametrize("daemon", ["agent", "frr"])
def test_a_real_daemon_earns_every_point(tmp_path, daemon):
    (result,) = grade(tmp_path, daemon)
    assert (lost(result), result["points"]) == (set(), 100)


@pytest.fixture(scope="module")
def examine(tmp_path_factory):
    """Takes a flaw through every check. The flaws share one lab, since building it takes the longest."""
    folder = tmp_path_factory.mktemp("flaws")
    (folder / "rubric.yml").write_text(EVERY_CHECK)
    bench = Bench(DEFAULT_NETWORK, load_rubric(folder / "rubric.yml"), None, folder)
    submission = read_submission(str(hand_in(folder / "student")), bench.routers)
    plan = bench.plan_for(submission)

    def examine(flaw):
        hand_in(folder / "student", flaw)
        with Hosts(plan) as hosts, Injector(plan, hosts, HostClient(plan)) as injector:
            trial = Trial(bench, plan, hosts, injector)
            for name in bench.routers:
                trial.observer.systemctl(name, "disable --now")
                with hosts[name].backend.start(
                    "ip route flush proto 99; cat > /opt/custom-daemon/source.tar"
                ) as push:
                    push.sendall(pack(submission.program))
                    push.shutdown_write()
                    assert push.recv_exit_status() == 0
            eventually(lambda: not list(addresses(None, plan.nodes[bench.victim], hosts[bench.victim])))
            return Exam(bench, tell=print).examine(flaw, submission, trial).as_json()

    with Lab(plan.source).running():
        yield examine


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flaw", "checks"),
    [
        ("counts-hops", {"best_path"}),
        ("ignores-carrier", {"link_failure"}),
        ("never-forgets", {"router_failure"}),
        ("no-default", {"default_route"}),
        ("leaves-routes", {"stop_start"}),
        ("uses-every-interface", {"unrouted_interface"}),
        ("slow", {"convergence"}),
        ("chatty", {"traffic"}),
        ("greedy", {"memory"}),
    ],
)
def test_a_daemon_that_is_wrong_in_one_way_loses_exactly_those_points(examine, flaw, checks):
    assert lost(examine(flaw)) == checks


@pytest.mark.slow
def test_a_daemon_that_hangs_or_crashes_earns_nothing_for_being_small(tmp_path):
    endless = hand_in(tmp_path / "endless", build="sleep 1000")
    folders = [endless, *(hand_in(tmp_path / flaw, flaw) for flaw in ("hangs", "crashes"))]
    rubric = "patience_seconds: 5\nbuild_seconds: 5\nchecks: {routes: 1, memory: {points: 1, megabytes: 99}}"
    results = grade(tmp_path, *folders, rubric=rubric, topology="nodes: [R1, R2]\nlinks: [[R1, R2]]")
    assert [result["points"] for result in results] == [0, 0, 0]
    assert "took more than 5 s" in results[0]["remark"]
    assert results[2]["checks"]["routes"]["faults"][0] == "The daemon of R1 is not running."


@pytest.mark.slow
def test_configurations_are_graded_like_programs(tmp_path):
    (tmp_path / "student").mkdir()
    for router in "R1", "R2", "R3":
        (tmp_path / f"student/{router}.frr.conf").write_text("router ospf\n network 10.0.0.0/8 area 0\n")
    rubric = "patience_seconds: 75\nchecks: {routes: 1, best_path: 1}"
    (result,) = grade(tmp_path, tmp_path / "student", rubric=rubric, topology=TRIANGLE)
    assert lost(result) == {"best_path"}  # it sets no costs


@pytest.mark.slow
def test_a_test_that_hangs_in_a_fault_costs_only_its_own_points(tmp_path):
    (tmp_path / "test_own.py").write_text(OWN_TESTS)
    (tmp_path / "reboot.yml").write_text("steps: [{reboot: R2}]")
    rubric = """
    checks: {link_failure: 1}
    tests: {test_own.py: 1, "test_own.py::test_hangs": {points: 1, seconds: 40}}
    scenarios: {reboot.yml: 1}
    """
    (result,) = grade(tmp_path, hand_in(tmp_path / "student"), rubric=rubric, topology=TRIANGLE)
    assert lost(result) == {"test_own.py::test_hangs", "test_own.py::test_nothing"}
    assert result["checks"]["test_own.py::test_hangs"]["faults"] == ["It did not end within 40 s."]
    assert result["checks"]["test_own.py::test_nothing"]["verdict"] == "skipped"


@pytest.mark.slow
def test_bgp_policy_is_graded_by_what_the_providers_hear(tmp_path):
    open_bird = """
        router id 192.0.2.1;
        protocol device {}
        protocol direct { ipv4; interface "eth1"; }
        protocol kernel { ipv4 { export where source = RTS_BGP; }; }
        template bgp up { local as 65001; connect delay time 1; ipv4 { import all; export all; }; }
        protocol bgp from up { neighbor 198.51.100.1 as 64500; }
        protocol bgp from up { neighbor 198.51.100.5 as 64501; }
    """
    wrong_as = """
        protocol = "none"
        bgp.as = 65001
        bgp.networks = ["192.0.2.0/24"]
        bgp.neighbors = [{address = "198.51.100.1", as = 64500}, {address = "198.51.100.5", as = 9}]
    """
    right, careless, single = grade(
        tmp_path,
        *("--rubric", TRANSIT / "rubric.yml", "--inventory", TRANSIT / "network.yml", TRANSIT / "solution"),
        zipped(tmp_path / "open.zip", {"R1.bird.conf": open_bird}),
        zipped(tmp_path / "wrong.zip", {"R1.agent.toml": wrong_as}),
    )
    assert (right["points"], right["remark"]) == (100, "")
    assert lost(careless) == {"no_leak", "hijack.yml"}
    leak = "R1 sends 203.0.113.0/24, a route of its provider AS 64500, to its provider Spare"
    assert leak in "".join(careless["checks"]["no_leak"]["faults"])
    assert "Spare" in careless["checks"]["hijack.yml"]["faults"][0]
    assert lost(single) == {"sessions", "no_leak", "link_failure", "hijack.yml"}
    assert single["checks"]["sessions"]["faults"][0].startswith("The session of Spare with R1")


@pytest.mark.slow
def test_a_dual_stack_network_needs_both_families(tmp_path):
    network = "families: [ipv4, ipv6]\nagent: {security: {mode: none}}\n"
    network += "nodes: {A: , B: {daemon: agent}, C: {daemon: agent}}\n"
    network += "links: [[A, B], {nodes: [A, C], unnumbered: true}, [B, C]]\nmust_reach: [{from: B, to: A}]"
    only_ipv4 = """
        router_id = "10.255.0.1"
        security.mode = "none"
        ospf = {hello_interval = 1, dead_interval = 4}
        interfaces = [{name = "lo"}, {name = "eth1", network = "point-to-point"}]
    """
    whole, half = grade(
        tmp_path,
        *("agent", zipped(tmp_path / "half.zip", {"A.agent.toml": only_ipv4})),
        rubric="patience_seconds: 25\n"
        "checks: {routes: 1, must_reach: 1, best_path: 1, stop_start: 1, link_failure: 1}",
        topology=network,
    )
    assert lost(whole) == set()
    assert "2001:db8:ffff::2: A has no route" in "".join(half["checks"]["routes"]["faults"])


@pytest.mark.slow
def test_students_peer_with_the_teacher_s_isp(tmp_path):
    right = {path.name: path.read_text() for path in (ASSIGNMENT / "solution").iterdir()}
    leaking = right | {
        "R1.frr.conf": right["R1.frr.conf"] + "  redistribute connected\n  netwrok 10.0.0.0/8\n"
    }
    one_uplink = {"R1.frr.conf": right["R1.frr.conf"], "R2.bird.conf": "protocol device {}\nprotocl bgp {}"}
    results = grade(
        tmp_path,
        *("--rubric", ASSIGNMENT / "rubric.yml", "--inventory", ASSIGNMENT / "network.yml"),
        *(
            zipped(tmp_path / "one.zip", one_uplink),
            zipped(tmp_path / "leak.zip", leaking),
            ASSIGNMENT / "solution",
        ),
    )
    assert [result["points"] for result in results] == [40, 90, 100]
    assert results[0]["remark"].startswith(
        'R2.bird.conf:2: BIRD on R2 refuses "protocl bgp {}": syntax error'
    )
    assert results[1]["remark"].startswith('R1.frr.conf:10: FRR on R1 refuses "netwrok 10.0.0.0/8"')
    page = Path(results[2]["page"]).read_text()
    assert "bgpd: " in page
    assert not [noise for noise in ("watchfrr", "frr.service", "protocl", "netwrok") if noise in page]
