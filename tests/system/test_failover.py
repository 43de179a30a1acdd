"""Faults, measurements and reports on a small real lab."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest

from router_lab import project
from router_lab.deploy.queues import NETEM_TRIAL
from router_lab.failover.faults import Injector
from router_lab.host.lock_holder import processes_sharing_the_lock
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.traffic import Traffic
from router_lab.remote.access import Access
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Cut, Flow, Limit, PowerOff, Shut
from tests.labs import RULESET, eventually
from tests.report_figures import Reported

pytestmark = pytest.mark.quick

TOPOLOGY = """
nodes: {R1: , R2: , R3: , C1: {role: client}}
links:
  - {name: direct, nodes: [R1, R2], cost: 1, capacity_mbps: 50}
  - {name: shared, nodes: [R1, R2, R3], cost: 10}
  - {name: lan, nodes: [R1, C1]}
"""
FLOW = "flows: [{from: C1, to: R2}]\n"
TRACES = f"{RULESET}; tc qdisc | cut -d' ' -f2,4,5,9-; ip -br link | cut -c-30"
RELEASED = project.ROOT / "tests/unit/faults/released"  # a report of this topology
LONG_FAULT = "steps: [{drop: direct, freeze: R3, shut: {node: R2, link: shared}, watch_ms: 600000}]"


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("failover", TOPOLOGY)


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "s.yml").write_text(text)
        return tmp_path / "s.yml"

    return written


@pytest.fixture
def steps_of(lab, write, tmp_path):
    return lambda text: lab.succeeds("failover", write(text), "--report", tmp_path)["scenarios"][0]["steps"]


@pytest.fixture(autouse=True)
def _leaves_no_trace(lab):
    def traces():
        with Hosts(lab.plan) as hosts:
            return [host.run(TRACES + "; systemctl is-active router-agent").stdout for host in hosts.values()]

    before = traces()
    yield
    assert not Access(lab.plan.name).fault_journal.exists()
    eventually(lambda: traces() == before, seconds=20)


def playbook(lab, folder, *variables):
    options = [f"--extra-vars=lab_failover_{variable}" for variable in variables]
    settings = {"ANSIBLE_CONFIG": str(project.ROOT / "ansible.cfg")}
    return lab.playbook(project.ROOT / "failover.yml", *options, cwd=folder, env=settings)


def test_the_playbook_alone_tries_every_single_failure(lab, tmp_path, browser):
    done = playbook(lab, tmp_path)
    assert done.returncode == 0, done.stdout
    folder = tmp_path / "reports" / lab.plan.name
    report = json.loads((folder / "report.json").read_text())
    first_steps = {scenario["name"]: scenario["steps"][0] for scenario in report["scenarios"]}
    assert len(first_steps) == 6 + 3 + 3
    assert [point.get("link") for point in report["single_points_of_failure"]] == ["shared"]
    moved = next(f for f in first_steps["cut direct"]["flows"] if (f["from"], f["to"]) == ("R1", "R2"))
    assert moved["status"] == "delivered"
    assert {"node": "R1", "prefix": "10.255.0.2/32"}.items() <= next(
        change for change in first_steps["cut direct"]["route_changes"] if change["prefix"] == "10.255.0.2/32"
    ).items()
    cut_off = [flow for flow in first_steps["power off R3"]["flows"] if flow["outage_ms"] is None]
    assert [flow["status"] for flow in cut_off] == ["unreachable, as expected"] * 4
    assert ElementTree.parse(folder / "junit.xml").getroot().get("tests") == "24"
    assert 'id="link-shared"' in (folder / "report.html").read_text()
    reported = Reported(folder)
    reported.assert_the_terminal_agrees(done.stdout)
    reported.assert_the_page_agrees(browser.new_page())


def test_packets_decide_a_flows_status_and_a_released_report_is_a_baseline(lab, tmp_path):
    options = ["--report", tmp_path, "--baseline", RELEASED / "report.json", "--tolerance", 60000]
    done = lab.command("failover", RELEASED / "design.yml", "--strict", "--json", *options)
    assert done.returncode == 1
    report = json.loads(done.stdout)
    steps = report["scenarios"][0]["steps"]
    assert [step["action"] for step in steps if not step["passed"]] == ["cut shared"]
    # A frozen router's kernel still forwards, though its neighbours no longer route through it.
    assert [flow["status"] for step in steps[-2:] for flow in step["flows"]] == ["delivered"] * 6
    assert [point.get("link") for point in report["single_points_of_failure"]] == ["shared"]
    baseline = report["baseline"]
    assert baseline["steps_compared"] == 6
    assert [baseline[key] for key in ("worse", "better", "new", "gone")] == [[]] * 4


def test_a_limit_on_a_flow_that_is_cut_off_fails_and_so_does_a_worse_run(lab, write, tmp_path):
    path = write(FLOW + "steps: [{drop: lan, for_ms: 600}, {drop: lan, expect: {outage_ms: 500, lost: 500}}]")
    done = lab.command("failover", path, "--report", tmp_path)
    assert done.returncode == 1
    assert "s, step 2: drop lan: lost: expected at most 500, but no flow could be held to it" in done.stdout
    report = json.loads((tmp_path / "report.json").read_text())
    report["scenarios"][0]["steps"][0]["flows"][0]["outage_ms"] = 0
    (tmp_path / "report.json").write_text(json.dumps(report))

    write(FLOW + "steps: [{drop: lan, for_ms: 600}]")
    done = playbook(lab, tmp_path, "scenarios=s.yml", "report=.", "baseline=report.json", "tolerance_ms=1")
    assert done.returncode != 0
    assert "worse   s, step 1: drop lan for 600 ms: outage grew from 0 ms to " in done.stdout
    assert json.loads((tmp_path / "report.previous.json").read_text()) == report


def test_no_fault_loses_nothing_and_a_block_of_300_ms_is_measured_as_that(steps_of):
    idle, *blocks = (
        s["flows"][0] for s in steps_of(FLOW + f"steps: [wait: 1{', {drop: lan, for_ms: 300}' * 3}]")
    )
    assert (idle["lost"], idle["outage_ms"]) == (0, 0)
    assert idle["sent"] > 100
    # The kernel times the block, so a busy host can only make the probe miss its edges. It must then say so.
    assert all(0 < flow["outage_ms"] <= 330 for flow in blocks)
    assert all(flow["outage_ms"] >= 270 or flow["probe_warning"] for flow in blocks)


def test_each_fault_of_a_link_has_its_effect(steps_of):
    lose, _, limit, _, cost, _, one_way, _, flap, split, healed = steps_of(
        FLOW
        + """steps:
  - {lose: {link: lan, percent: 25}, watch_ms: 1000}
  - restore: all
  - {limit: {link: lan, mbps: 0.02}, watch_ms: 1000}
  - restore: all
  - cost: {link: direct, node: R1, cost: 50}
  - restore: all
  - drop: {link: direct, from: R1}
  - restore: all
  - flap: {link: lan, node: R1, times: 2, down_ms: 200, up_ms: 200}
  - partition: [R2, R3]
  - restore: all
"""
    )

    def share_lost(step):
        return step["flows"][0]["lost"] / step["flows"][0]["sent"]

    def interfaces_to_r2(step):
        changes = [c for c in step["route_changes"] if (c["node"], c["prefix"]) == ("R1", "10.255.0.2/32")]
        return [hop.split()[-1] for hop in changes[-1]["next_hops"] or ()]

    assert 0.1 < share_lost(lose) < 0.35
    assert share_lost(limit) > 0.3
    assert interfaces_to_r2(cost) == interfaces_to_r2(one_way) == ["eth2"]
    assert one_way["flows"][0]["lost"] > 0
    assert flap["flows"][0]["outage_ms"] > flap["flows"][0]["longest_gap_ms"] / 2 > 50
    assert interfaces_to_r2(split) == []
    assert [step["flows"][0]["status"] for step in (split, healed)] == [
        "unreachable, as expected",
        "recovered",
    ]
    assert split["flows"][0]["path_before"] == ["C1", "R1", "R2"]
    assert split["flows"][0]["path_after"] == ["C1", "R1"]


def test_a_halted_daemon_stays_halted_and_a_fault_outlasts_a_reboot(steps_of):
    steps = steps_of(
        "flows: [{from: C1, to: R2}, {from: C1, to: R3}]\n"
        "steps: [{kill: R2, freeze: R3, watch_ms: 2500}, restore: all,"
        " {stop: R3, shut: {node: R2, link: direct}}, reboot: R2]"
    )
    arrivals = [[flow["path_after"][-1] for flow in step["flows"]] for step in steps]
    assert arrivals == [["R1", "R1"], ["R2", "R3"], ["R2", "R1"], ["R2", "R1"]]
    assert steps[-1]["flows"][0]["status"] == "recovered"


def test_delay_is_measured_or_refused_before_any_fault(lab, write, steps_of, tmp_path):
    text = FLOW + "steps:\n- cut: direct\n- delay: {link: lan, ms: 50}"
    with Hosts(lab.plan) as hosts:
        has_netem = hosts["C1"].run(NETEM_TRIAL).rc == 0
    if has_netem:
        assert steps_of(text)[1]["flows"][0]["delay_ms"] >= 48
    else:
        done = lab.command("failover", write(text), "--report", tmp_path)
        assert done.returncode == 1
        assert 's.yml:4: the kernel of "C1" has no netem' in done.stdout
        assert not (tmp_path / "report.json").exists()


def test_a_missed_expectation_fails_the_run_and_the_fault_is_undone(lab, write, tmp_path):
    path = write(FLOW + "steps: [{drop: direct, expect: {lost: 0}}]")
    done = lab.command("failover", path, "--report", tmp_path, "--json")
    assert done.returncode == 1
    (step,) = json.loads(done.stdout)["scenarios"][0]["steps"]
    assert step["failures"][0].startswith("lost: expected at most 0, found ")


def test_wrong_routes_fail_the_step(lab, write, tmp_path):
    path = write(FLOW + "steps: [{drop: {link: shared, node: R3}}, {restore: all}]")
    lab.wait_until_converged()
    # Under the daemon's route it is harmless, until that one is withdrawn.
    lab.run("R1", "ip route add blackhole 10.255.0.3/32 metric 999")
    try:
        done = lab.command("failover", path, "--report", tmp_path, "--patience", 6, "--json")
    finally:
        lab.run("R1", "ip route del blackhole 10.255.0.3/32 metric 999")
    assert done.returncode == 1
    step = json.loads(done.stdout)["scenarios"][0]["steps"][0]
    assert step["failures"] == ["R1: route to 10.255.0.3/32: expected none, found discard (boot)"]
    assert step["converged_ms"] is None


@contextmanager
def broken_by(lab, command, **options):
    with subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL, **options) as process:
        try:
            eventually(lambda: "drop" in lab.run("R2", RULESET))
            yield process
        finally:
            process.kill()


def test_ctrl_c_undoes_the_faults_before_the_command_ends(lab, write, tmp_path):
    command = [sys.executable, "-m", "router_lab", "failover", "-i", lab.path, write(LONG_FAULT)]
    with broken_by(lab, command, cwd=tmp_path, stdin=subprocess.DEVNULL) as process:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(120) == 130
    assert lab.run("R2", RULESET) == ""
    report = json.loads((tmp_path / "reports" / lab.plan.name / "report.json").read_text())
    assert report["scenarios"][0]["problems"] == ["interrupted."]


def test_the_run_after_a_killed_one_undoes_its_faults(lab, write, tmp_path):
    command = [sys.executable, "-m", "router_lab", "failover", "-i", lab.path, write(LONG_FAULT)]
    with broken_by(lab, command, cwd=tmp_path, stdin=subprocess.DEVNULL) as process:
        assert "another run is making faults" in lab.command("failover", "--report", tmp_path).stdout
        holders = processes_sharing_the_lock(lab.plan.name)
        (job,) = (each for each in holders if "router_lab.failover_job" in each.arguments())
        job.send(signal.SIGKILL)
        assert process.wait(120) == 1
    assert "drop" in lab.run("R2", RULESET)
    done = lab.command("failover", "--random", 1, "--seed", 1, "--report", tmp_path)
    assert done.returncode == 0, done.stdout
    assert "Undid the faults that an earlier run had left." in done.stdout


def test_undoing_one_fault_mends_no_other(lab):
    plan = lab.plan
    near, far = (frozenset({end}) for end in plan.links["direct"].ends)

    def has_carrier():
        return "LOWER_UP" in lab.run("R1", "ip link show eth1")

    with Hosts(plan) as hosts, Injector(plan, hosts, HostClient(plan)) as injector:
        injector.apply([Cut(near | far), Shut(far), Limit(near, 1)])
        assert "rate 1Mbit" in lab.run("R1", "tc qdisc show dev eth1")
        for rest in ([Shut(far)], [Cut(near | far), PowerOff("R2")], [PowerOff("R2")]):
            injector.apply(rest)
            assert not has_carrier()
    eventually(has_carrier)


def test_packets_that_die_in_a_loop_are_counted(lab):
    plan, flow = lab.plan, Flow("C1", "R3")
    r1, r2 = (end.address.ip for end in plan.links["direct"].ends)
    lab.wait_until_converged()
    with (
        Hosts(plan) as hosts,
        RouteWatch(plan, hosts) as watch,
        Traffic(plan, hosts, watch, [flow], 100) as traffic,
    ):
        watch.follow(plan.nodes)
        traffic.follow(plan.nodes)
        eventually(lambda: traffic.has_delivered(flow, time.monotonic() - 0.3))
        start = time.monotonic()
        try:
            lab.run("R2", f"ip route add 10.255.0.3 via {r1}")
            lab.run("R1", f"ip route add 10.255.0.3 via {r2}")
            assert [node for node, _ in watch.paths([flow])[flow]] == ["C1", "R1", "R2", "R1"]
            eventually(lambda: traffic.count(flow, start, time.monotonic() - 0.3).lost > 20)
        finally:
            for router in ("R1", "R2"):
                lab.run(router, "ip route flush 10.255.0.3 proto boot")
        end = time.monotonic()
        eventually(lambda: traffic.has_delivered(flow, end + 0.3))
        assert 20 < len(watch.take_events().expired) <= traffic.count(flow, start, end).lost
