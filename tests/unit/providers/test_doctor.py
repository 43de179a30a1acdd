"""`doctor` holds a lab against the real limits of the machine that runs the tests."""

import json
import re
from pathlib import Path

import pytest

from tests.labs import Lab
from tests.unit.commands import run_command


def shortages(lab):
    done = run_command("doctor", "--json", "-i", lab.path)
    report = json.loads(done.stdout)
    assert done.exit_code == (0 if report["passed"] else 1)
    return {each["subject"]: each["detail"] for each in report["lab"] if each["verdict"] == "missing"}


def test_a_small_lab_fits(tmp_path):
    assert shortages(Lab.written(tmp_path, "fits", "nodes: [A, B]\nlinks: [[A, B]]")) == {}


def test_too_little_memory_is_named(tmp_path):
    lab = Lab.written(tmp_path, "huge", "nodes: {A: {provider: qemu, memory_mb: 1048576}}\nlinks: []")
    assert 'Take other labs down, give VMs less "memory_mb"' in shortages(lab)["memory"]


@pytest.mark.parametrize(
    ("subject", "limit", "nodes_for"),
    [
        ("inotify instances", "fs.inotify.max_user_instances", lambda limit: limit // 5 + 1),
        ("neighbour table entries", "net.ipv4.neigh.default.gc_thresh3", lambda limit: int(limit**0.5) + 1),
    ],
)
def test_a_kernel_limit_comes_with_a_value_that_is_enough(tmp_path, subject, limit, nodes_for):
    path = Path("/proc/sys", *limit.split("."))
    if not path.exists() or (count := nodes_for(int(path.read_text()))) > 1000:
        pytest.skip(f"{limit} is hidden, or too high to reach")
    names = [f"R{number}" for number in range(count)]
    topology = {"daemon": "none", "nodes": names, "links": [{"subnet": "10.0.0.0/16", "nodes": names}]}
    detail = shortages(Lab.written(tmp_path, "crowd", json.dumps(topology)))[subject]
    needed, advised = re.search(rf"needs (\d+) .*sysctl -w {limit}=(\d+)", detail).groups()
    assert int(path.read_text()) < int(needed) < int(advised)


def test_a_libvirt_daemon_that_is_not_there_is_named(tmp_path):
    text = f"provider: libvirt\nlibvirt_uri: qemu:///system?socket={tmp_path}/none\nnodes: [A]\nlinks: []"
    assert "no libvirt daemon serves" in shortages(Lab.written(tmp_path, "nodaemon", text))["libvirt"]


def test_a_host_that_does_not_answer_is_named(tmp_path):
    text = "hosts: {rack: {ansible_ssh_common_args: -oProxyCommand=false}}\nnodes: [A]\nlinks: []"
    assert shortages(Lab.written(tmp_path, "silent", text))["rack"].startswith("root at rack: ")
