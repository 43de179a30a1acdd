"""The lab's lock between real processes, and how a command ends. No lab is built."""

import json
import os
import signal
import subprocess
import sys
import uuid
from contextlib import contextmanager

import pytest

from router_lab import project
from router_lab.deploy import lock
from router_lab.deploy.lock import Activity, held
from router_lab.errors import Busy
from router_lab.host import eviction
from router_lab.host.lock_holder import Holder
from router_lab.host.processes import user_name
from router_lab.host.programs import HostError, locked
from tests.unit.commands import run_command

HOLD = """
import os, signal, sys
from router_lab.deploy.lock import Activity, held
{first}
with held(sys.argv[1], Activity.BUILDING, patience=0):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def lab():
    return uuid.uuid4().hex  # as long as a name can be


@contextmanager
def holder(lab, first="", **options):
    command = [sys.executable, "-c", HOLD.format(first=first), lab]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options) as process:
        try:
            assert process.stdout.readline() == b"held\n"
            yield process
        finally:
            process.kill()


def refusal(lab):
    with pytest.raises(Busy) as refused, held(lab, Activity.BREAKING, patience=0):
        pass
    return str(refused.value)


def test_even_a_stopped_holder_is_named_and_its_lock_dies_with_it(lab):
    with holder(lab) as first:
        first.send_signal(signal.SIGSTOP)
        assert f'another run is building lab "{lab}": `' in refusal(lab)
        assert f"(pid {first.pid}, user {user_name(os.geteuid())}, since 2" in refusal(lab)
    with held(lab, Activity.BREAKING, patience=0):
        assert Holder.of(lab).pid == os.getpid()
    assert Holder.of(lab) is None


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_a_user_who_is_not_root_keeps_root_out(lab):
    with holder(lab, "os.setuid(65534)"):
        assert "user nobody" in refusal(lab)


def test_each_lab_has_its_own_lock(lab):
    with holder(lab), held(lab[:-1], Activity.BREAKING, patience=0):
        assert Holder.of(lab[:-1]).activity is Activity.BREAKING
        assert Holder.of(lab).activity is Activity.BUILDING


def test_the_lock_nests_and_a_child_shares_it_only_if_it_is_given_it(lab):
    with held(lab, Activity.GRADING):
        with held(lab, Activity.BREAKING), holder(lab, pass_fds=lock.descriptors()):
            pass
        assert Holder.of(lab).activity is Activity.GRADING
        other = subprocess.run(
            [sys.executable, "-c", HOLD.format(first=""), lab], input=b"", capture_output=True
        )
        assert b"another run is grading in" in other.stderr


def test_a_holder_that_ignores_sigterm_is_killed_but_the_caller_never_is(lab, monkeypatch):
    monkeypatch.setattr(eviction, "_GRACE_SECONDS", 0.2)
    with holder(lab, "signal.signal(signal.SIGTERM, signal.SIG_IGN)") as first:
        assert f"pid {first.pid}" in eviction.evict_holder(lab)["changes"][0]
        assert first.wait(60) == -signal.SIGKILL
    with held(lab, Activity.BREAKING):
        assert eviction.evict_holder(lab) == {"changes": []}


def test_a_folder_that_stays_locked_is_refused_with_its_holder(tmp_path):
    with locked(tmp_path), pytest.raises(HostError, match=rf"pid {os.getpid()}\b"), locked(tmp_path, 0.01):
        pass


def run_into(stdout, *arguments):
    command = [sys.executable, "-m", "router_lab", *arguments]
    done = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, cwd=project.ROOT)
    return done.returncode, done.stderr


@pytest.mark.parametrize("arguments", [["plan"], ["plan", "--json"]])
def test_a_command_whose_reader_is_gone_ends_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert run_into(pipe, *arguments) == (128 + signal.SIGPIPE, "")


def test_a_command_runs_with_no_output_at_all():
    done = subprocess.run(
        ["sh", "-c", '"$0" -m router_lab plan <&- >&- 2>&-', sys.executable], cwd=project.ROOT
    )
    assert done.returncode == 0


@pytest.mark.parametrize("arguments", [["plan"], ["plan", "--json"], ["graph"], ["schema", "agent"]])
def test_output_to_a_full_disk_names_the_cause(arguments):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        assert run_into(full, *arguments) == (1, "No space left on device.\n")


def test_a_path_that_ansible_would_expand_is_refused_by_name(tmp_path):
    path = tmp_path / "$PATH.yml"
    path.write_text("{nodes: [R1], links: []}")
    (error,) = json.loads(run_command("verify", "-i", path, "--json").stdout)["errors"]
    assert error.startswith(f'{path}: Ansible reads the "$"')
