"""What `up`, `verify` and `ssh` leave out in order to be quick, and when they must not."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from router_lab.deploy import playbook_job, survey
from router_lab.host import records
from router_lab.host.records import digest_of
from router_lab.remote import access

FOUND = {"stamps": {"daemon": digest_of("frr ospf"), "carrier": ""}, "notes": ["packages"]}
JOB = """
import os
from router_lab.deploy.playbook_job import serve
serve(lambda playbook: {"started": os.environ["STARTED"]})
"""
SUITE = """
import collections, threading, pytest

tries = collections.Counter()
two_at_once = threading.Barrier(2, timeout=30)

@pytest.fixture
def lab():
    return "the lab"

@pytest.mark.parametrize("node", "ABCDE")
def test_check(lab, node):
    tries[node] += 1
    if node in "BC":
        two_at_once.wait()
    assert node != "D" and lab == "the lab"

def test_only_the_one_that_failed_was_tried_again():
    assert tries == {"A": 1, "B": 1, "C": 1, "D": 2, "E": 1}
"""


def python(program, **options):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, **options).stdout


def test_a_task_is_left_out_only_for_the_very_value_that_was_applied():
    assert survey.has_applied(FOUND, "daemon", "frr ospf")
    assert not survey.has_applied(FOUND, "daemon", "frr rip")
    assert not survey.has_applied(FOUND, "carrier", "")  # an interrupted run has emptied this stamp


def test_a_node_is_cleaned_only_of_what_it_may_have():
    names = "carrier", "packages", "keepalived"
    assert [survey.may_have(FOUND, name) for name in names] == [True, True, False]


def test_without_a_survey_no_task_is_left_out():
    assert survey.may_have({}, "keepalived")
    assert not survey.has_applied({}, "daemon", "frr ospf")
    assert not survey.has_agent({}, "router-agent")


def test_nodes_are_checked_side_by_side_and_a_failure_stays_with_its_node(tmp_path):
    (tmp_path / "test_suite.py").write_text(SUITE)
    program = "import pytest; from router_lab.verify.side_by_side import SideBySide\n"
    program += "pytest.main(['-q', '--disable-plugin-autoload'], [SideBySide()])"
    output = python(program, cwd=tmp_path)
    assert "FAILED test_suite.py::test_check[D]" in output
    assert "1 failed, 5 passed" in output


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("cli.shell", "pydantic yaml rich cryptography router_lab.topology"),
        ("cli.lifecycle", "networkx numpy scipy paramiko ansible"),
    ],
)
def test_a_command_starts_without_the_libraries_that_it_does_not_need(module, unwanted):
    loaded = python(f"import sys, router_lab.{module}; print(*sys.modules)").split()
    assert f"router_lab.{module}" in loaded
    assert {*unwanted.split()} & {*loaded} == set()


def test_ssh_trusts_a_built_lab_only_for_the_same_file_with_the_same_text(tmp_path, monkeypatch):
    for name in ("labs/one/copy.yml", "labs/one/known_hosts", "net.yml", "twin.yml"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("nodes: [A]")
    folder, lab = tmp_path / "labs/one", SimpleNamespace(name="one", topology=str(tmp_path / "net.yml"))
    monkeypatch.setattr(access, "LABS", folder.parent)
    monkeypatch.setattr(access, "Layout", lambda _: SimpleNamespace(topology=folder / "copy.yml"))
    monkeypatch.setattr(access, "Access", lambda _: SimpleNamespace(known_hosts=folder / "known_hosts"))
    monkeypatch.setattr(access.LabSpec, "load", lambda _: lab)
    monkeypatch.chdir(tmp_path)
    assert access.built_from(Path("net.yml")) is lab
    assert access.built_from(Path("twin.yml")) is None
    assert access.built_from(Path("missing.yml")) is None
    Path("net.yml").write_text("nodes: [A, B]")
    assert access.built_from(Path("net.yml")) is None


@pytest.fixture
def receipt(tmp_path, monkeypatch):
    """Of a task that wrote a.conf, and whose service shows its state in a file."""
    monkeypatch.setattr(records, "RECEIPTS", tmp_path / "receipts")
    monkeypatch.chdir(tmp_path)
    for name in ("a.conf", "state"):
        Path(name).write_text("right")
    records.write_receipt("task", "the request", [f"{tmp_path}/*.conf"], [["cat", "state"]])
    assert list(records.fulfilled_requests()) == ["the request"]


@pytest.mark.parametrize(
    "change",
    [
        *("printf wrong >a.conf", "chmod +x a.conf", "rm a.conf", "touch b.conf", "rm a.conf; mkdir a.conf"),
        *("printf wrong >state", "rm state", "truncate --size=9 receipts/*"),
    ],
)
def test_a_receipt_no_longer_holds_after_any_change(receipt, change):
    subprocess.run(change, shell=True, check=True)
    assert list(records.fulfilled_requests()) == []


def test_a_task_whose_service_is_down_gets_no_receipt(receipt):
    records.write_receipt("other task", "another request", [], [["false"]])
    assert list(records.fulfilled_requests()) == ["the request"]


def test_only_the_first_task_gets_the_job_that_was_started_early(tmp_path, monkeypatch):
    (tmp_path / "job.py").write_text(JOB)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("STARTED", "early")
    task = playbook_job.Task({}, os.getpid())
    with playbook_job.started_early("job") as early, playbook_job.started_early("job"):
        monkeypatch.setenv("STARTED", "late")
        results = [playbook_job.start("job", task, print, early) for _ in range(2)]
    assert results == [{"started": "early"}, {"started": "late"}]
