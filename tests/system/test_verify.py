"""`verify` counts as passed only what it checked, and it checks the backups."""

import json
import subprocess
import sys

import pytest

from router_lab import project
from router_lab.analysis import Expected
from router_lab.observe import checks
from router_lab.remote.ssh import Hosts
from tests.labs import eventually

# No router advertises the clients' links, and nobody answers A's BFD.
TOPOLOGY = """
agent: {bfd: {enabled: false}}
nodes:
  A: {agent: {bfd: {enabled: true}}}
  B:
  C:
  C1: {role: client}
  C2: {role: client}
links:
  - [A, B]
  - [B, C]
  - [C, A]
  - {nodes: [A, C1], routed: false}
  - {nodes: [B, C2], routed: false}
"""
NO_WAY = "the plan gives no route to another node and back"


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("verify", TOPOLOGY)


def test_a_check_with_nothing_to_check_is_skipped_and_not_counted(lab):
    done = lab.command("verify", "--json")
    report = json.loads(done.stdout)
    assert report["passed"]
    assert report["skipped"] == [
        {"check": "bfd sessions are up", "node": "A", "reason": "no IGP neighbour runs BFD"},
        {"check": "nodes reach each other", "node": "C1", "reason": NO_WAY},
        {"check": "nodes reach each other", "node": "C2", "reason": NO_WAY},
    ]
    assert not {each["check"] for each in report["checks"]} & {each["check"] for each in report["skipped"]}
    assert f"skipped nodes reach each other: {NO_WAY}" in done.stderr


def test_pytest_skips_it_too(lab):
    command = [sys.executable, "-m", "pytest", "tests/lab", f"--topology={lab.path}", "-rs", "-k", "reach"]
    done = subprocess.run(command, cwd=project.ROOT, capture_output=True, text=True)
    assert done.returncode == 0
    assert "2 skipped" in done.stdout
    assert "passed" not in done.stdout
    assert NO_WAY in done.stdout


def test_an_agent_that_installs_no_backup_fails(lab):
    with Hosts(lab.plan) as hosts:
        source = "/opt/router-agent/lib/router_agent/protocols/ospf/alternates.py"
        sabotage = f"echo 'best_alternate = lambda *_, **__: None' >>{source}"
        hosts["A"].check_output(f"cp {source} /root && {sabotage} && systemctl restart router-agent")
        try:
            eventually(lambda: "metric 30" not in hosts["A"].check_output("ip route"))
            eventually(lambda: not list(checks.metrics(Expected(lab.plan), lab.plan.nodes["A"], hosts["A"])))
            done = lab.command("verify", "--patience", "1")
        finally:
            hosts["A"].check_output(f"cp /root/alternates.py {source} && systemctl restart router-agent")
    assert done.returncode == 1
    assert "A: backup for 10.255.0.2/32: expected 10.0.3.1 on eth2, found none" in done.stdout
