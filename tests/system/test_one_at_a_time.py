"""One command at a time changes a lab, and none hangs. Every test finds the lab whole, and leaves it so."""

import json
import os
import re
import signal
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from router_lab import Unreachable, project
from router_lab.host.container import Container
from router_lab.host.layout import Layout
from router_lab.host.lock_holder import Holder
from router_lab.host.processes import Process
from router_lab.host.programs import locked
from router_lab.host.spec import LabSpec
from tests.labs import RULESET, Lab, eventually, routerlab

slow = pytest.mark.slow
ROUTERLAB = [sys.executable, "-m", "router_lab"]
ANSIBLE = [Path(sys.executable).with_name("ansible-playbook")]
FOR_EVER = 600_000  # ms


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """It is built in a lab folder whose name Ansible could take for a template, or for a pattern."""
    folder = tmp_path_factory.mktemp("turns") / "{{ x }} {% [1], é"
    assert routerlab("init", folder).returncode == 0
    lab = Lab.written(folder / "inventory", "locks-turns", "{nodes: [R1, R2], links: [[R1, R2]]}")
    with lab.running(cwd=folder):
        yield lab


class Command(subprocess.Popen):
    """A command in the background, and all that it starts."""

    def __init__(self, *words, env=None):
        self.mark = uuid.uuid4().hex
        self.older = set(Process.all())  # not ours, so their environment is never read
        super().__init__(
            words,
            cwd=project.ROOT,
            env=os.environ | {"TEST_COMMAND": self.mark} | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def processes(self):
        found = []
        for process in set(Process.all()) - self.older:
            with suppress(OSError):
                if self.mark.encode() in (process.folder / "environ").read_bytes():
                    found.append(process)
        return found

    def is_running(self, word):
        assert self.poll() is None, self.communicate()
        return any(word in process.arguments() for process in self.processes())

    def interrupt(self, number, whom):
        if number == signal.SIGPIPE:
            self.stdout.close()
        else:
            (os.killpg if whom == "group" else os.kill)(self.pid, number)

    def leaves_nothing(self):
        """An ending process loses its environment first, so its sockets may stay open a moment longer."""
        eventually(lambda: not self.processes())

    def __exit__(self, *details):
        for process in self.processes():
            process.send(signal.SIGKILL)
        super().__exit__(*details)


def scenario(folder, fault):
    path = folder / "long.yml"
    path.write_text(f"steps: [{{{fault}, watch_ms: {FOR_EVER}}}]")
    return path


def drops_frames(lab):
    return "drop" in lab.run("R1", RULESET) + lab.run("R2", RULESET)


@contextmanager
def failover(lab, folder):
    arguments = ["-i", lab.path, scenario(folder, "drop: R1-R2"), "--report", folder]
    with Command(*ROUTERLAB, "failover", *arguments) as command:
        eventually(lambda: command.is_running("router_lab.failover_job") and drops_frames(lab))
        yield command


def playbook(lab, *arguments):
    with Command(*ANSIBLE, "-i", lab.path, *arguments) as command:
        output = " ".join("".join(command.communicate(timeout=300)).split())
    return command.returncode, output


def test_a_folder_whose_path_looks_like_a_template_holds_a_lab(lab):
    assert "{{ x }}" in lab.succeeds("status")["labs"][0]["topology"]
    assert lab.run("R1", "systemctl is-active router-agent") == "active\n"


def test_a_failover_keeps_the_others_out_and_they_name_it_and_change_nothing(lab, tmp_path):
    def state_of_r2():
        return lab.succeeds("status")["labs"][0]["nodes"]["R2"]["state"]

    arguments = ["-i", lab.path, scenario(tmp_path, "power_off: R2"), "--report", tmp_path]
    with Command(*ROUTERLAB, "failover", *arguments) as first:
        eventually(lambda: not Layout(lab.plan.name).ssh_socket("r2").exists())
        holder = rf"`routerlab failover -i .*long\.yml.*` \(pid {first.pid}, user root, since [-\d]+ [:\d]+\)"
        done = lab.command("up")
        assert done.returncode == 1
        assert re.search(holder, done.stdout)
        for arguments in (["site.yml"], ["site.yml", "--limit=R1"], ["failover.yml"]):
            status, output = playbook(lab, *arguments)
            assert status != 0
            assert re.search(holder, output)
            assert set(re.findall(r"\b(?:ok|changed)=(\d+)", output)) == {"0"}
        assert state_of_r2() == "stopped"
        first.send_signal(signal.SIGINT)
        assert first.wait(300) == 130
        assert state_of_r2() == "running"
        first.leaves_nothing()
        assert first.stderr.read() == "Undoing the faults.\nInterrupted.\n"


@pytest.mark.parametrize(
    ("number", "whom"),
    [
        (signal.SIGTERM, "alone"),
        pytest.param(signal.SIGTERM, "group", marks=slow),
        pytest.param(signal.SIGHUP, "alone", marks=slow),
        pytest.param(signal.SIGHUP, "group", marks=slow),
        pytest.param(signal.SIGPIPE, "alone", marks=slow),
    ],
)
def test_an_interrupted_failover_has_undone_its_faults_when_it_ends(lab, tmp_path, number, whom):
    with failover(lab, tmp_path) as command:
        command.interrupt(number, whom)
        assert command.wait(300) == 128 + number
        assert Holder.of(lab.plan.name) is None
        assert not drops_frames(lab)
        command.leaves_nothing()
        assert "Traceback" not in command.stderr.read()


@slow
@pytest.mark.parametrize("whom", ["alone", "group"])
def test_the_faults_of_a_killed_failover_are_undone(lab, tmp_path, whom):
    with failover(lab, tmp_path) as command:
        command.interrupt(signal.SIGKILL, whom)
        command.leaves_nothing()
    assert not drops_frames(lab)


def test_a_plain_playbook_holds_the_lab_until_it_is_killed(lab, tmp_path):
    variables = [
        f"lab_failover_scenarios={scenario(tmp_path, 'drop: R1-R2')}",
        f"lab_failover_report={tmp_path}",
    ]
    with Command(*ANSIBLE, "-i", lab.path, "failover.yml", "-e", " ".join(variables)) as first:
        eventually(lambda: first.is_running("router_lab.failover_job") and drops_frames(lab))
        assert re.search(
            rf"`ansible-playbook -i .* failover\.yml .*` \(pid {first.pid},", lab.command("up").stdout
        )
        first.kill()
        first.leaves_nothing()
        eventually(lambda: Holder.of(lab.plan.name) is None)
    assert not drops_frames(lab)


@pytest.mark.parametrize(
    ("number", "whom", "strategy"),
    [
        (signal.SIGINT, "group", "mitogen_linear"),
        (signal.SIGKILL, "alone", "mitogen_linear"),
        pytest.param(signal.SIGTERM, "alone", "mitogen_linear", marks=slow),
        pytest.param(signal.SIGKILL, "group", "mitogen_linear", marks=slow),
        pytest.param(signal.SIGINT, "alone", "linear", marks=slow),
        pytest.param(signal.SIGKILL, "group", "linear", marks=slow),
    ],
)
def test_a_stuck_up_keeps_a_second_out_and_leaves_nothing_when_interrupted(lab, number, whom, strategy):
    with (
        locked(Layout(lab.plan.name).run),  # for which connecting the links waits without end
        Command(*ROUTERLAB, "up", "-i", lab.path, env={"ANSIBLE_STRATEGY": strategy}) as first,
    ):
        eventually(lambda: first.is_running("apply_links"))
        second = lab.command("up", "--json")
        assert second.returncode == 1
        assert f'another run is building lab "{lab.plan.name}": `routerlab up -i ' in second.stderr
        first.interrupt(number, whom)
        first.leaves_nothing()
        eventually(lambda: Holder.of(lab.plan.name) is None)


def test_verify_ends_when_its_reader_has_seen_enough(lab):
    lab.run("R1", "ip route add blackhole 10.255.0.2/32")
    try:
        with Command(*ROUTERLAB, "verify", "-i", lab.path, "--patience", "6000") as command:
            assert [command.stdout.readline().split()[0] for _ in range(3)] == ["Verify", "Judged", "ok"]
            command.stdout.close()
            assert command.wait(300) == 128 + signal.SIGPIPE
            command.leaves_nothing()
            assert command.stderr.read() == ""
    finally:
        lab.run("R1", "ip route delete blackhole 10.255.0.2/32")


@slow
def test_a_verification_that_fails_during_a_failover_says_so(lab, tmp_path):
    with failover(lab, tmp_path) as first:
        done = lab.command("verify", "--patience", "1")
        first.terminate()
        first.wait(300)
    assert done.returncode == 1
    assert f'making faults in lab "{lab.plan.name}" at this moment: `routerlab failover' in done.stdout


def test_up_starts_a_stopped_sshd_and_then_names_a_full_disk(lab):
    """Both in one `up`, which only meets the disk if it has repaired the sshd."""
    folder = "/usr/local/bin"
    boot = lab.run("R1", "cut -d' ' -f22 /proc/1/stat")
    lab.run(
        "R1", f"mount -t tmpfs -o size=64k none {folder}; cat /dev/zero >{folder}/all; systemctl stop ssh"
    )
    try:
        with pytest.raises(Unreachable, match="R1: no SSH connection: the node is off, or its sshd does not"):
            lab.run("R1", "true")
        done = lab.command("up", "--json")
    finally:
        lab.run("R1", f"umount {folder}")
    assert lab.run("R1", "cut -d' ' -f22 /proc/1/stat") == boot
    assert done.returncode == 1
    assert json.loads(done.stdout)["errors"][-1].startswith(
        f"R1: the disk is full: no space is left on {folder}."
    )


def test_up_says_why_an_sshd_does_not_start_and_how_to_get_in(lab):
    bad = "/etc/ssh/sshd_config.d/bad.conf"
    init = Container(spec := LabSpec.load(lab.plan.name), spec.nodes[1])._init_pid()
    lab.run("R2", f"echo Nonsense yes >{bad}; systemctl stop ssh")
    try:
        done = lab.command("up")
    finally:
        mend = f"rm {bad}; systemctl reset-failed ssh; systemctl restart ssh"
        subprocess.run(["nsenter", f"--target={init}", "--all", "sh", "-c", mend], check=True)
    assert done.returncode == 1
    assert re.search(r"(?s)node R2 runs, but its sshd does not start.*Bad configuration option", done.stdout)
    assert f"`sudo nsenter --target={init} --all`" in done.stdout


def test_down_ends_a_stopped_up_and_what_an_earlier_release_left(tmp_path):
    lab = Lab.written(tmp_path, "locks-stuck", "{nodes: [R1], links: []}")
    layout = Layout(lab.plan.name)
    layout.folder.mkdir(parents=True)
    with lab.removed_afterwards():
        # Release 0.1.0 left its host operation running, with this lock.
        with Command("flock", layout.folder, "sh", "-c", "echo; exec sleep 6000") as left:
            left.stdout.readline()
            with Command(*ROUTERLAB, "up", "-i", lab.path) as up:
                eventually(lambda: up.is_running("apply_nodes"))
                os.killpg(up.pid, signal.SIGSTOP)
                done = lab.command("down")
                assert done.returncode == 0, done.stdout
                assert re.search(rf"ended `routerlab up .*\(pid {up.pid},", done.stdout)
                up.leaves_nothing()
                left.leaves_nothing()
        assert not layout.folder.exists()


@slow
def test_plain_ansible_removes_a_lab_during_a_failover(tmp_path):
    with Lab.written(tmp_path, "locks-gone", "{nodes: [R1, R2], links: [[R1, R2]]}").running() as lab:
        with failover(lab, tmp_path) as first:
            status, output = playbook(lab, "destroy.yml")
            assert status == 0, output
            assert first.wait(300) == 128 + signal.SIGTERM
            first.leaves_nothing()
        assert not Layout(lab.plan.name).folder.exists()
