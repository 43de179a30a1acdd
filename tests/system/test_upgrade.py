"""A lab folder and a running lab that the release made are taken over by this checkout."""

import hashlib
import json
import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from router_lab import project
from router_lab.host.cgroups import Cgroup
from router_lab.host.layout import Layout
from router_lab.host.namespaces import Namespace
from tests import release
from tests.labs import Lab, eventually, routerlab

TOPOLOGY = """
name: {name}
nodes: {{R1: , R2: , F: {{daemon: frr}}}}
links: [[R1, R2], [R2, F], [R1, F]]
"""
SCENARIO = """
flows: [{from: R1, to: R2}]
steps: [cut: R1-R2, restore: all]
"""
# It names the release's roles, and sets and reads the variables that the release documents.
OWN_PLAYBOOK = """
- hosts: localhost
  gather_facts: false
  roles: [{role: lab_build, vars: {lab_build_packages: [], lab_build_mirror: ""}}]
- hosts: F
  gather_facts: false
  roles: [lab_network, {role: lab_frr, vars: {lab_frr_fastest: false}}]
- hosts: R1
  gather_facts: false
  roles: [{role: lab_routing, vars: {lab_agent_debug: true}}]
  tasks:
    - ansible.builtin.copy:
        content: "{{ [lab_name, lab_protocol, lab_topology, lab_node] | to_json }}"
        dest: /root/variables.json
- hosts: localhost
  gather_facts: false
  roles:
    - {role: lab_verify, vars: {lab_verify_patience: 120}}
    - role: lab_failover
      vars: {lab_failover_scenarios: [cut.yml], lab_failover_report: own, lab_failover_patience: 120}
"""
DISK = "cat /root/notes /etc/machine-id /etc/ssh/ssh_host_ed25519_key.pub"
BOOT = "cut -d' ' -f22 /proc/1/stat"
AGENT_PID = "systemctl show --value --property MainPID router-agent"


@pytest.fixture
def old_code(tmp_path_factory):
    """Beside the release's files lie those of its libraries that this checkout no longer installs."""
    code = release.check_out(tmp_path_factory.mktemp("release"))
    pins = map(Requirement, re.findall(r"^(\w.*) \\$", (code / "requirements.lock").read_text(), re.M))
    installed = {canonicalize_name(each.name) for each in metadata.distributions()}
    if dropped := [str(pin) for pin in pins if canonicalize_name(pin.name) not in installed]:
        install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--no-deps", "--target", code]
        subprocess.run([*install, *dropped], check=True)
    return code


@pytest.fixture
def folder(tmp_path):
    return tmp_path / f"upgrade-{os.getpid()}"


@pytest.fixture
def as_released(old_code, folder):
    """With these options a command runs the release's code, with this checkout's Python and libraries."""
    return {"cwd": folder, "env": {"PYTHONPATH": str(old_code)}}


@pytest.fixture
def lab(old_code, folder, as_released):
    """The release has made its folder, built it and measured a cut. The user has left files on the nodes."""
    folder.mkdir()
    assert routerlab("init", ".", **as_released).returncode == 0
    (folder / "inventory/lab.yml").write_text(TOPOLOGY.format(name=folder.name))
    (folder / "cut.yml").write_text(SCENARIO)
    (folder / "own.yml").write_text(OWN_PLAYBOOK)
    with Lab(folder / "inventory/lab.yml").removed_afterwards() as lab:
        lab.succeeds("up", **as_released)
        lab.succeeds("failover", "cut.yml", "--report", "released", **as_released)
        assert (folder / ".routerlab").resolve() == old_code
        assert agent_on(lab, "R1") == agent_in(old_code) != agent_in(project.ROOT)
        for node in lab.plan.nodes:
            lab.run(node, f"echo notes of {node} >/root/notes")
        yield lab


def agent_in(checkout):
    return {hashlib.sha256(path.read_bytes()).hexdigest() for path in checkout.glob("router_agent/**/*.py")}


def agent_on(lab, node):
    listed = lab.run(node, "find /opt/router-agent -path '*/router_agent/*.py' -exec sha256sum {} +")
    return {line.split()[0] for line in listed.splitlines()}


def on_each(lab, command):
    return {node: lab.run(node, command) for node in lab.plan.nodes}


def assert_holds_all_of(new, old):
    """Keys may have been added, at any depth."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds_all_of(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds_all_of(*pair)
    else:
        assert new == old


def test_a_released_lab_is_taken_over_with_its_files_kept(lab, folder, as_released):
    disks, boots, old_agent = on_each(lab, DISK), on_each(lab, BOOT), lab.run("R1", AGENT_PID)
    old_plan = lab.succeeds("plan", **as_released)

    # The release's agents can be judged as they are.
    lab.succeeds("verify", cwd=folder)
    assert (folder / ".routerlab").resolve() == project.ROOT

    # `up` replaces the agents, and boots no node.
    lab.succeeds("up", cwd=folder)
    assert agent_on(lab, "R1") == agent_on(lab, "R2") == agent_in(project.ROOT)
    assert lab.run("R1", AGENT_PID) != old_agent
    assert (on_each(lab, DISK), on_each(lab, BOOT)) == (disks, boots)

    # The supervisor that the release started takes its node through a reboot.
    lab.command("ssh", "R2", "--", "reboot", cwd=folder)
    eventually(lambda: lab.run("R2", BOOT) != boots["R2"])
    assert lab.succeeds("verify", cwd=folder)["checks"]

    # The release's report is a baseline. A busy host must not count as a regression.
    options = ["--baseline", "released/report.json", "--tolerance", 60000]
    compared = lab.succeeds("failover", "cut.yml", *options, cwd=folder)["baseline"]
    assert compared["steps_compared"] == 2
    assert [compared[key] for key in ("worse", "new", "gone")] == [[]] * 3

    assert "timers throttle spf" in lab.run("F", "cat /etc/frr/frr.conf")
    done = lab.playbook("own.yml", cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "timers throttle spf" not in lab.run("F", "cat /etc/frr/frr.conf")
    assert "--debug" in lab.run("R1", f"cat /proc/$({AGENT_PID})/cmdline")
    name, protocol, topology, node = json.loads(lab.run("R1", "cat /root/variables.json"))
    assert (name, protocol, Path(topology)) == (folder.name, "ospf", lab.path)
    assert_holds_all_of(node, old_plan["nodes"]["R1"])
    assert json.loads((folder / "own/report.json").read_text())["scenarios"][0]["passed"]
    assert on_each(lab, DISK) == disks

    lab.succeeds("down", cwd=folder)
    layout = Layout(folder.name)
    assert not any(path.exists() for path in (layout.folder, layout.run))
    assert not Namespace.beginning_with(layout.fabric)
    assert not Cgroup.beginning_with(layout.unit(""))
