"""The class `Lab`, the pytest plugin, the failover suites and the SSH configuration, on a real lab."""

import os
import signal
import subprocess
import sys

import pytest

import router_lab
from router_lab import Busy, InputError, LabError, Mismatch, NothingToCheck, StepFailed, project
from router_lab.remote.access import Access
from tests.labs import RULESET, Lab, eventually

TOPOLOGY = """
nodes: {R1: , R2: {daemon: frr}}
links:
  - {name: near, nodes: [R1, R2], cost: 1}
  - {name: far, nodes: [R1, R2], cost: 5}
"""
FAILING = """
import pathlib, time

def test_that_fails(lab):
    with lab.fault(shut="near"):
        assert "eth1" in lab.host("R1").check_output("ip route get 10.255.0.2")

def test_that_finds_the_lab_whole(lab):
    lab.check("neighbors", "routes")

def test_that_hangs(lab):
    with lab.fault(drop="near"):
        pathlib.Path("holding").touch()
        time.sleep(600)
"""


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("api", TOPOLOGY)


@pytest.fixture(autouse=True)
def _leaves_no_fault(lab):
    yield
    assert not Access(lab.plan.name).fault_journal.exists()
    lab.wait_until_converged()


def way_to_r2(lab):
    return lab.host("R1").run("ip route get 10.255.0.2").stdout.partition(" dev ")[2][:4]


def pytest_on(lab, folder, *arguments):
    """A user's own run, in a folder that has no conftest.py."""
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", f"--topology={lab.path}", *arguments]
    settings = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    return subprocess.Popen(command, cwd=folder, env=settings, stdout=subprocess.PIPE, text=True)


def test_faults_nest_and_each_block_undoes_only_its_own(lab, capfd):
    with lab.fault(cut="near", flows=[("R1", "R2")]) as first:
        assert way_to_r2(lab) == "eth2"
        assert first.flow("R1", "R2").arrives
        assert first.flow("R1", "R2").sent > 100
        lab.check("neighbors", "routes", "reachability")
        with lab.fault(shut={"node": "R1", "link": "far"}) as second:
            assert (way_to_r2(lab), second.cut_off) == ("", 2)
            with pytest.raises(NothingToCheck, match="no route to another node"):
                lab.check("reachability")
        assert second.undoing.flow("R2", "R1").status == "recovered"
        assert way_to_r2(lab) == "eth2"
        with pytest.raises(LabError, match="while a fault holds"):
            lab.up()
        with pytest.raises(Busy), router_lab.Lab(lab.path) as other, other.fault(stop="R1"):
            pass
        with pytest.raises(InputError, match='no flow from "R2" to "R1"'):
            first.flow("R2", "R1")
    assert way_to_r2(lab) == "eth1"
    assert first.undoing.action == "restore cut near"
    assert capfd.readouterr() == ("", "")


def test_a_step_that_misses_its_limit_raises_and_is_undone(lab):
    with (
        pytest.raises(StepFailed, match="drop near: lost: expected at most 0, found") as failure,
        lab.fault(drop="near", expect={"lost": 0}),
    ):
        pytest.fail("the block ran")
    assert failure.value.step.lost > 0
    assert way_to_r2(lab) == "eth1"


def test_a_broken_lab_raises_its_mismatches_and_plain_ansible_shows_only_those(lab, capfd):
    wrong = "R1: route to 10.255.0.2/32: expected 10.0.1.2 on eth1, found discard (boot)"
    lab.run("R1", "ip route add blackhole 10.255.0.2/32")
    try:
        with router_lab.Lab(lab.path, patience=1) as impatient:
            for attempt in (impatient.verify, impatient.check, impatient.fault(cut="far").__enter__):
                with pytest.raises(Mismatch) as failure:
                    attempt()
                assert wrong in failure.value.mismatches
        done = lab.playbook("verify.yml", "-e", "lab_verify_patience=1")
    finally:
        lab.run("R1", "ip route delete blackhole 10.255.0.2/32")
    assert capfd.readouterr() == ("", "")
    assert done.returncode != 0
    result = done.stdout[done.stdout.index("FAILED! =>") : done.stdout.index("PLAY RECAP")]
    assert wrong in " ".join(result.split())
    assert len(result.splitlines()) < 15


def test_failover_returns_a_report_whether_or_not_it_passed(lab, tmp_path, capfd):
    (tmp_path / "s.yml").write_text("steps: [{drop: near, expect: {lost: 0}}]")
    report = lab.failover(tmp_path / "s.yml", report=tmp_path)
    assert (report.passed, report.errors) == (False, ["1 of 1 scenario failed."])
    assert report.steps[0].flow("R1", "R2").lost > 0
    assert (report.folder / "report.html").exists()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("number", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_a_fault_is_undone_when_its_test_fails_or_is_interrupted(lab, tmp_path, number):
    (tmp_path / "test_mine.py").write_text(FAILING)
    with pytest_on(lab, tmp_path) as run:
        try:
            eventually(lambda: (tmp_path / "holding").exists() or run.poll() is not None, 300)
            assert "drop" in lab.run("R2", RULESET)
            run.send_signal(number)
            output = run.communicate(timeout=120)[0]
        finally:
            run.kill()
    assert run.returncode == pytest.ExitCode.INTERRUPTED
    assert "1 failed, 1 passed" in output
    assert lab.run("R2", RULESET) == ""
    assert lab.is_up


@pytest.mark.slow
def test_verify_runs_the_failover_suites(lab):
    checks = lab.succeeds("verify", "--failover")["checks"]
    assert [
        (each["check"].split(" a ")[1], each["node"]) for each in checks if "follows" in each["check"]
    ] == [
        *(("shut interface", name) for name in ("R1-eth1", "R1-eth2", "R2-eth1", "R2-eth2")),
        *((what, name) for what in ("stopped daemon", "lost router") for name in ("R1", "R2")),
    ]


def test_the_failover_suites_find_what_only_a_failure_shows(lab, tmp_path):
    """The table says that the spare link is fine, but a filter drops the pings that arrive on it."""
    chain = "add table f; add chain f c { type filter hook input priority 0; }"
    rules = f"{chain}; add rule f c iif eth2 ip protocol icmp drop"
    lab.run("R2", f"nft '{rules}'")
    try:
        suite = project.SUITES / "test_failover.py"
        with pytest_on(lab, tmp_path, suite, "--patience=8", "-k", "R1-eth1") as run:
            output = run.communicate(timeout=300)[0]
    finally:
        lab.run("R2", "nft delete table f")
    assert "1 failed" in output
    assert "R1: ping to R2 at 10.255.0.2: expected a reply, found none" in output


def test_the_printed_ssh_configuration_serves_ssh_scp_and_testinfra(lab, tmp_path):
    (tmp_path / "config").write_text(lab.command("ssh-config").stdout)
    (tmp_path / "test_it.py").write_text(
        "def test_it(host):\n    assert host.file('/root/test_it.py').exists"
    )
    for node in ("R1", "r2"):
        subprocess.run(["scp", "-F", "config", "test_it.py", f"{node}:"], cwd=tmp_path, check=True)
    assert subprocess.check_output(["ssh", "-F", "config", "R2", "hostname"], cwd=tmp_path) == b"R2\n"
    hosts = "--hosts=ssh://R1?controlpersist=0,paramiko://R2"
    with pytest_on(lab, tmp_path, "--ssh-config=config", hosts) as run:
        assert "2 passed" in run.communicate(timeout=120)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "agent"),
    [("ospf", "{}"), ("rip", "{security: {mode: none}}")],  # under md5, BIRD refuses a restarted FRR
    ids=["ospf", "rip"],
)
def test_the_suites_fit_other_topologies_and_the_fixture_builds_and_removes_a_lab(tmp_path, protocol, agent):
    other = Lab.written(
        tmp_path,
        f"api-{protocol}",
        f"""
        protocol: {protocol}
        agent: {agent}
        nodes: {{A: , Bö_2: {{daemon: bird}}, F: {{daemon: frr}}, C: {{role: client}}}}
        links: [[A, Bö_2, F], [A, F], [Bö_2, C], [F]]
        """,
    )
    with other.removed_afterwards(), pytest_on(other, tmp_path, project.SUITES) as run:
        output = run.communicate(timeout=3000)[0]
        assert run.returncode == 0, output
        assert not other.is_up
