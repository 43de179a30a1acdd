"""FRR's and BIRD's own parsers take the file for any settings that a plan accepts, up to their bounds."""

import json
import shlex
import string
import subprocess

import pytest
import yaml

from router_lab import project
from router_lab.topology import load_plan
from tests.daemon_files import daemon_file

PUNCTUATION = string.punctuation.replace('"', "").replace("?", "")
LOWEST = {
    "reference_mbps": 0.001,
    "ospf": {
        **{"hello_interval": 1, "dead_interval": 2, "retransmit_interval": 1},
        **{"external_type": 1, "external_metric": 0},
        "areas": [{"id": 1, "stub": True, "summary": False, "default_cost": 0}],
    },
    "bfd": {"interval_ms": 10, "multiplier": 1},
    "security": {"key_id": 0, "key": "#", "accept": [{"key_id": 1, "key": PUNCTUATION[:16]}]},
    "interfaces": [{"name": "eth1", "priority": 0, "cost": 1}, {"name": "eth3", "link_active": False}],
}
HIGHEST = {
    "reference_mbps": 1_000_000_000,
    "ospf": {
        **{"hello_interval": 65535, "dead_interval": 4 * 65535, "retransmit_interval": 65535},
        **{"external_type": 2, "external_metric": 0xFFFFFE},
        "areas": [{"id": 1, "stub": True, "default_cost": 0xFFFFFE}],
    },
    "rip": {"update_interval": 65535, "timeout": 6 * 65535, "garbage_interval": 65535},
    "bfd": {"interval_ms": 60_000, "multiplier": 255},
    "security": {"key_id": 255, "key": PUNCTUATION[16:], "accept": [{"key_id": 0}]},
    "interfaces": [{"name": "eth1", "priority": 255}, {"name": "eth3", "area": 0xFFFFFFFF, "cost": 65535}],
}
BEYOND_FRR = [
    {"rip": {"update_interval": 1, "timeout": 2, "garbage_interval": 1, "infinity": 2}},
    {"rip": {"infinity": 65535}, "security": {"key": "k" * 1024, "accept": [{"key_id": 2, "key": "k" * 33}]}},
]


def validated(daemon, path):
    """By the command with which the daemon's role checks the file."""
    tasks = yaml.safe_load((project.ROOT / f"roles/lab_{daemon}/tasks/main.yml").read_text())
    files = [file for task in tasks for file in task.get("lab_configure", {}).get("files", ())]
    (choice,) = (file["validate"] for file in files if "validate" in file)
    command = choice.split("'")[1]  # that for a generated file
    return subprocess.run(shlex.split(command % path), capture_output=True, text=True, check=False)


def file_for(folder, daemon, protocol, agent):
    topology = {
        "protocol": protocol,
        "daemon": daemon,
        "agent": {"default_originate": True, "redistribute": ["static", "connected"]},
        "nodes": {"A": {"agent": agent}, "B": {}},
        "links": [
            {"nodes": ["A", "B"], "network": "broadcast"},
            {"nodes": ["A", "B"], "network": "point-to-multipoint", "area": 1},
            {"nodes": ["A"]},
        ],
    }
    (folder / "net.yml").write_text(json.dumps(topology))
    (folder / "daemon.conf").write_text(daemon_file(load_plan(folder / "net.yml"), "A"))
    return folder / "daemon.conf"


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
@pytest.mark.parametrize(
    ("daemon", "agent"),
    [("frr", LOWEST), ("frr", HIGHEST), *(("bird", agent) for agent in [LOWEST, HIGHEST, *BEYOND_FRR])],
)
def test_a_daemon_takes_the_bounds_of_every_setting(tmp_path, daemon, protocol, agent):
    done = validated(daemon, file_for(tmp_path, daemon, protocol, agent))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("daemon", "good", "bad", "message"),
    [
        ("frr", "detect-multiplier 2", "detect-multiplier 0", "detect-multiplier 0"),
        ("bird", "default cost 1", "default cost 0", "Default cost must be in range"),
    ],
)
def test_a_file_that_the_daemon_would_not_take_fails_with_its_message(tmp_path, daemon, good, bad, message):
    path = file_for(tmp_path, daemon, "ospf", LOWEST)
    path.write_text(path.read_text().replace(good, bad))
    done = validated(daemon, path)
    assert done.returncode != 0
    assert message in done.stderr
