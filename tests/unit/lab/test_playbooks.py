"""The launcher of playbooks, and the plan that a playbook sees."""

import subprocess
import sys

import pytest

from router_lab import project
from router_lab.deploy.playbook_events import Event, Kind, Run
from router_lab.deploy.playbook_process import Listener, play
from router_lab.errors import LabError

EDITING = """
- hosts: localhost
  gather_facts: false
  vars:
    seen: "{{ groups.routers | join }} {{ lab_topology | lab_ssh_hosts | map(attribute='slug') | join }}"
  tasks:
    - ansible.builtin.shell: sed -i s/B/C/g {{ lab_topology | quote }}
    - ansible.builtin.debug: {msg: "{{ seen }}"}
    - ansible.builtin.meta: refresh_inventory
    - ansible.builtin.debug: {msg: "{{ seen }}"}
"""


def test_hosts_and_filters_follow_an_edit_together_when_the_inventory_is_read_again(tmp_path):
    (tmp_path / "net.yml").write_text("nodes: [A, B]\nlinks: [[A, B]]")
    (tmp_path / "edit.yml").write_text(EDITING)
    events = []
    play(tmp_path / "edit.yml", tmp_path / "net.yml", listener=Listener(events.append)).require_passed(
        "It failed:"
    )
    assert [event.text.strip() for event in events if event.kind is Kind.OUTPUT] == ["AB ab", "AC ac"]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Event(Kind.FAILED, "Task failed: no space", "R1"), "R1: Push the agent: no space"),
        (Event(Kind.FAILED, "the lab is busy", "localhost"), "the lab is busy"),
        (Event(Kind.OUTPUT, "[ERROR]: no such role"), "no such role"),
        (Event(Kind.OUTPUT, "MemoryError"), "MemoryError"),
    ],
)
def test_a_failed_playbook_says_where_and_why(event, cause):
    run = Run()
    for each in Event(Kind.STEP, "Push the agent"), event:
        run.record(each)
    with pytest.raises(LabError) as failure:
        run.require_passed("It failed:")
    assert str(failure.value) == f"It failed:\n{cause}"


def site(*arguments, **options):
    """What plain Ansible prints. With no terminal, it asks for a password on standard error."""
    command = [sys.executable, "-m", "ansible", "playbook", "site.yml", *map(str, arguments)]
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True}
    return subprocess.run(command, cwd=project.ROOT, text=True, input="\n", **options).stdout


def test_a_limit_that_leaves_out_one_of_the_labs_hosts_builds_nothing_and_says_so(tmp_path):
    hosts = "{h1: {ansible_ssh_common_args: -oProxyCommand=false}}"
    (tmp_path / "net.yml").write_text(f"name: limit-test\nhosts: {hosts}\nnodes: [A, B]\nlinks: [[A, B]]")
    output = site("-i", tmp_path / "net.yml", "--tags=build", "--limit=A,localhost", "--check")
    assert "No node or link is made, since --limit leaves out h1." in output
    assert "[WARNING]: --limit left out h1.\n" in output
    assert "lab_build" not in output


def test_the_prompt_names_sudo_and_a_missing_topology_is_named(tmp_path):
    (tmp_path / "groups.ini").write_text("[edge]\nA\n")
    output = site("-i", tmp_path / "groups.ini", "-K")
    assert "SUDO password:" in output
    assert "No inventory source is a topology" in output
