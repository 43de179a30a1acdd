"""What `Lab` and the pytest plugin do with no running lab."""

import os
import subprocess
import sys
from types import SimpleNamespace

import paramiko
import pytest

import router_lab
from router_lab import Busy, InputError, Lab, NeedsRoot, NotUp
from router_lab.deploy import lab_folder
from router_lab.remote import sudo
from router_lab.remote.access import Access
from router_lab.scenarios import Flow, Shut
from router_lab.scenarios.load import load_step
from tests.unit.commands import run_command

TOPOLOGY = f"""
name: never-built-{os.getpid()}
nodes: {{R1: , R2: , C1: {{role: client}}}}
links: [{{name: core, nodes: [R1, R2]}}, {{name: lan, nodes: [R2, C1]}}]
"""
TESTS = """
import pytest
from router_lab import NothingToCheck

tries = []

@pytest.mark.for_each("interface")
def test_interface(interface): ...

@pytest.mark.for_each("link")
def test_link(link): ...

@pytest.mark.for_each("node", lambda plan: [], "none fits")
def test_none(node): ...

def test_nothing():
    raise NothingToCheck("nothing here")

@pytest.mark.eventually(seconds=60)
def test_third_time():
    tries.append(1)
    assert len(tries) == 3

@pytest.mark.eventually(seconds=0.1, shared=True)
def test_never():
    assert not tries

@pytest.mark.eventually(seconds=60, shared=True)
def test_single_try():
    tries.append(1)
    assert len(tries) > 4
"""


@pytest.fixture
def lab(tmp_path):
    lab_folder.create(tmp_path)
    (tmp_path / "inventory/lab.yml").write_text(TOPOLOGY)
    return Lab(tmp_path / "inventory/lab.yml")


def pytest_in(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-vrs", "--strict-markers", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def test_every_public_name_can_be_imported():
    assert all(
        issubclass(getattr(router_lab, name), (Lab, router_lab.LabError)) for name in router_lab.__all__
    )


def test_the_plan_follows_an_edit(lab):
    assert lab.plan is lab.plan
    lab.topology.write_text(TOPOLOGY.replace("R1", "R7"))
    assert lab.node("r7").name == "R7"
    with pytest.raises(InputError, match='no node "R1"'):
        lab.node("R1")


@pytest.mark.parametrize(
    "attempt", [Lab.verify, Lab.check, Lab.failover, Lab.ssh_config, lambda lab: lab.fault(cut="core")]
)
def test_a_lab_that_is_not_up_says_so_and_prints_nothing(lab, attempt, capfd):
    assert not lab.is_up
    with pytest.raises(NotUp, match="is not up"):
        attempt(lab)
    assert capfd.readouterr() == ("", "")


def test_a_lab_runs_the_playbooks_of_its_own_folder_from_anywhere(lab, tmp_path):
    (tmp_path / "mine.yml").write_text(
        "[{hosts: localhost, gather_facts: false, tasks: [fail: {msg: mine}]}]"
    )
    with pytest.raises(router_lab.PlaybookFailed, match=r"mine\.yml failed:\nmine") as failure:
        lab.play("mine.yml", needs_root=False)
    assert not isinstance(failure.value, router_lab.Mismatch)


def test_in_the_ssh_configuration_each_name_leads_to_its_own_node(lab, tmp_path, monkeypatch):
    lab.topology.write_text("{name: x, nodes: [Köln, koln, R_1, r-1, '010'], links: []}")
    access, nodes = Access("x"), lab.plan.nodes
    monkeypatch.setattr(access, "require", lambda nodes: None)
    access.ssh_config = tmp_path / "built"
    access.ssh_config.write_text("".join(["#\n", *(f"Host {access.ssh_name(n)}\n" for n in nodes.values())]))
    config = paramiko.SSHConfig.from_text(access.named_ssh_config(nodes.values()))
    for name in nodes:
        assert config.lookup(name)["hostname"] == access.ssh_name(nodes[name])
    assert config.lookup("elsewhere")["hostname"] == "elsewhere"


def test_a_step_from_a_program_is_read_as_one_from_a_file(lab):
    earlier = Shut(frozenset(lab.plan.links["lan"].ends))
    keys = {"shut": "core", "flows": [("C1", "R1"), {"from": "R1", "to": "R2"}], "rate": 10, "for_ms": 5}
    scenario = load_step(keys, lab.plan, [earlier], "fault()")
    assert (scenario.flows, scenario.rate) == ((Flow("C1", "R1"), Flow("R1", "R2")), 10)
    assert [len(change.active) for change in scenario.steps[0].changes] == [2, 1]


def test_the_parts_of_the_plan_stand_for_their_names(lab):
    plan = lab.plan
    r1, c1 = plan.nodes["R1"], plan.nodes["C1"]
    keys = {"shut": r1.interfaces[0], "cut": plan.links["lan"], "stop": r1, "flows": [(c1, r1)]}
    scenario = load_step(keys, plan, (), "fault()")
    assert scenario.steps[0].action == "shut R1 eth1 (core) + cut lan + stop the daemon of R1"
    assert scenario.flows == (Flow("C1", "R1"),)
    with pytest.raises(InputError, match="not a Link"):
        lab.node(plan.links["lan"])


def test_the_shipped_suites_test_the_lab_of_the_folder_that_links_to_them(lab, tmp_path):
    found = pytest_in(tmp_path, "--co", ".routerlab/tests/lab")
    assert ("lost_router[R2]" in found, "lost_router[R3]" in found) == (True, False)


@pytest.mark.parametrize("copies", [1, 2])
def test_an_inventory_with_no_topology_is_refused_as_that(tmp_path, copies):
    (tmp_path / "groups.ini").write_text("[edge]\nR1\n")
    done = run_command("down", *["-i", tmp_path / "groups.ini"] * copies)
    assert (done.exit_code, "Give the topology too" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shutt": "core"}, 'unknown key "shutt". Did you mean "shut"?'),
        ({"stop": "C1"}, '"C1" runs no routing daemon to stop.'),
        ({"cut": "core", "flows": [("R1", "R9")]}, 'the lab has no node "R9".'),
        ({"cut": "core", "flows": ("R1", "R2")}, "flows must be a mapping"),
        ({"cut": "core", "rate": 0}, "rate must be greater than or equal to 1"),
        ({}, "this step does nothing."),
    ],
)
def test_a_wrong_step_names_its_caller_and_no_line(lab, keys, message):
    with pytest.raises(InputError) as failure:
        load_step(keys, lab.plan, (), "fault()")
    assert f"fault(): {message}" in str(failure.value)


def test_the_marks_choose_repeat_and_skip(lab, tmp_path):
    (tmp_path / "tests/test_lab.py").write_text(TESTS)
    output = pytest_in(tmp_path / "tests")
    results = [line.partition("::test_")[2].split()[:2] for line in output.splitlines() if "%]" in line]
    assert dict(results) == {
        **dict.fromkeys(["interface[R1-eth1]", "interface[R2-eth1]", "interface[R2-eth2]"], "PASSED"),
        **dict.fromkeys(["link[core]", "link[lan]", "third_time"], "PASSED"),
        **dict.fromkeys(["none[]", "nothing"], "SKIPPED"),
        **dict.fromkeys(["never", "single_try"], "FAILED"),
    }
    assert "none fits" in output
    assert "nothing here" in output


def test_hosts_narrows_the_tests_and_a_broken_topology_is_one_message(lab, tmp_path):
    found = pytest_in(tmp_path, "--co", "--hosts=ssh://R2")
    assert ("[R2]" in found, "[R1]" in found) == (True, False)
    assert "names no node of lab" in pytest_in(tmp_path, "--co", "--hosts=ssh://R9")
    lab.topology.write_text("nodes: [R1]\nlinks: [[R1, R3]]")
    output = pytest_in(tmp_path)
    assert "lab.yml:2: " in output
    assert "Traceback" not in output


def test_the_plugin_costs_other_projects_no_heavy_import():
    script = (
        "import sys, router_lab.pytest_plugin; print({'pydantic', 'paramiko', 'ansible'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_a_lab_that_running_built_is_removed_also_when_its_block_is_told_busy(tmp_path, monkeypatch):
    folder = tmp_path / "built"
    (tmp_path / "net.yml").write_text("nodes: [A]\nlinks: []")
    monkeypatch.setattr("router_lab.api.lab.Layout", lambda name: SimpleNamespace(folder=folder))
    monkeypatch.setattr(Lab, "up", lambda self: folder.mkdir())
    monkeypatch.setattr(Lab, "down", lambda self: folder.rmdir())
    with pytest.raises(Busy), Lab(tmp_path / "net.yml").running():
        raise Busy("in the block")
    assert not folder.exists()


def test_a_password_script_that_fails_is_named(tmp_path, monkeypatch):
    script = tmp_path / "password"
    script.write_text("#!/bin/sh\necho the vault is locked >&2\nexit 3\n")
    script.chmod(0o700)
    monkeypatch.setenv(sudo.PASSWORD_FILE, str(script))
    monkeypatch.setattr(sudo, "needs_password", lambda: True)
    with pytest.raises(NeedsRoot, match=r"password ended with status 3, and gave no sudo password"):
        sudo.checked_password("")
