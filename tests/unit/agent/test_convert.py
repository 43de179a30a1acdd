import os
import subprocess
import sys
from pathlib import Path

import pytest

from router_agent.cli import main
from router_agent.config.file import ConfigFile
from router_agent.core.addresses import dotted

SAMPLES = Path(__file__).parents[4] / "shared/data/foreign-configs"
ROUTER = ["--interface=eth1=10.1.0.4/24", "--interface=eth2=10.2.0.4/24"]
INI = """[CONFIG]
ROUTER_NAME=R4
ROUTER_PORT=5001
NEIGHBOR_1=R2 10.1.0.2 5001 25
NEIGHBOR_2=R5 10.2.0.5 5001 7
"""
TOML = """
[[interfaces]]
name = "eth0"
capacity_mbps = 50
[[interfaces]]
name = "eth1"
link_active = false
colour = "red"
key = 'a "secret" \\ é'
"""


@pytest.fixture
def convert(tmp_path, capfd):
    """The settings that the agent reads from the output, or None; and what was on standard error."""

    def convert(content, flags=ROUTER):
        (tmp_path / "foreign").write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main(["convert", str(tmp_path / "foreign"), *flags])
        output, notes = capfd.readouterr()
        assert (status == 0) == bool(output)
        (tmp_path / "agent.toml").write_text(output)
        return ConfigFile(tmp_path / "agent.toml").settings() if output else None, notes

    return convert


def test_addresses_name_their_interfaces(convert):
    config, notes = convert("# mine\n10.2.0.4/25  # east\n\n10.1.0.4")
    assert [interface.name for interface in config.interfaces] == ["eth2", "eth1"]
    assert "10.2.0.4/25 is 10.2.0.4/24 on eth2" in notes


def test_a_key_after_the_last_table_is_the_whole_router_s(convert):
    config, notes = convert(TOML)
    assert (config.security.mode, config.security.keys[0].secret.decode()) == ("encrypt", 'a "secret" \\ é')
    assert [(each.capacity_mbps, each.link_active) for each in config.interfaces] == [
        (50, True),
        (None, False),
    ]
    assert "left out: colour" in notes


def test_each_neighbour_keeps_its_cost(convert):
    config, _ = convert(INI)
    assert (config.name, config.listen_port) == ("R4", 5001)
    found = [
        (each.name, dotted(peer.address), peer.cost) for each in config.interfaces for peer in each.neighbors
    ]
    assert found == [("eth1", "10.1.0.2", 25), ("eth2", "10.2.0.5", 7)]


@pytest.mark.parametrize("text", [INI, TOML, "10.1.0.4/24\n"])
def test_a_file_is_the_same_however_it_was_saved(convert, text):
    assert convert(text.replace("\n", " \r\n").encode("utf-16"))[0] == convert(text)[0] is not None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10.1.0.4\n10.1.0.300", "foreign:2: this line must be the IPv4 address"),
        ("10.9.0.4/24", "foreign:1: no --interface has the address 10.9.0.4"),
        (INI.replace(" 25", " far"), "foreign:4: the cost must be"),
        (INI.replace("_2", "_1"), "foreign:5: NEIGHBOR_1 is repeated"),
        (INI.replace("10.1.0.2", "10.1.0.4"), "own address"),
        (TOML.replace("50", "0"), "foreign:4: interfaces[0].capacity_mbps"),
        (f'key = "other"\n{TOML}', "foreign:10: interfaces[1].key: differs"),
        ("hello", "is not a list of addresses"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(convert, text, message):
    config, errors = convert(text)
    assert config is None
    assert message in errors
    assert "secret" not in errors


@pytest.mark.skipif(os.geteuid() != 0, reason="a network namespace needs root")
def test_interfaces_are_found_in_the_kernel(tmp_path):
    (tmp_path / "config").write_text("10.1.0.4/24\n")
    script = 'ip link add west type veth peer east && ip address add 10.1.0.4/24 dev west && exec "$@"'
    command = ["unshare", "--net", "sh", "-c", script, "-", sys.executable, "-m", "router_agent", "convert"]
    assert subprocess.check_output([*command, tmp_path / "config"]) == b'[[interfaces]]\nname = "west"\n'


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the public sample files are not in ../shared")
def test_every_sample_converts(convert):
    addresses = ["10.0.1.1", "10.0.2.1", "192.168.1.1", "192.168.3.1", "192.160.150.1", "192.160.1.1"]
    flags = [*ROUTER, *(f"--interface=port{index}={address}/24" for index, address in enumerate(addresses))]
    counts = {
        str(path.relative_to(SAMPLES)): sum(len(each.neighbors) or 1 for each in config.interfaces)
        for path in sorted(SAMPLES.rglob("config*"))
        for config in [convert(path.read_bytes(), flags)[0]]
    }
    assert list(counts.values()) == [1, 1, 3, 2, 3, 3, 2, 3, 2, 2, 2, 2], counts
