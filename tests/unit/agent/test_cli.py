import subprocess
import sys
from pathlib import Path

import pytest

from router_agent import cli
from router_agent.config.source import ConfigSource
from router_agent.control import cli as routerctl

FILE = """\
name = "file"
control = {socket = "/run/a.sock"}
interfaces = [{name = "eth1"}, {name = "eth2", cost = 7}]
"""


def test_flags_override_the_file_which_still_describes_the_interfaces(tmp_path):
    (tmp_path / "a.toml").write_text(FILE)
    flags = {"name": "flag", "control": {"port": 8080}, "interfaces": [{"name": "eth2"}, {"name": "eth3"}]}
    config = ConfigSource(str(tmp_path / "a.toml"), flags).load()
    assert (config.name, config.control.socket, config.control.port) == ("flag", "/run/a.sock", 8080)
    assert [(i.name, i.cost) for i in config.interfaces] == [("eth2", 7), ("eth3", None)]


@pytest.mark.parametrize(
    ("text", "status", "error"),
    [
        (FILE, 0, ""),
        (FILE + "cost_mode = 3", 2, "a.toml:4: cost_mode: must be"),
        ("", 2, "names no interface"),
    ],
)
def test_check_only_validates(tmp_path, capsys, text, status, error):
    (tmp_path / "a.toml").write_text(text)
    assert cli.main(["--check", "--config", str(tmp_path / "a.toml")]) == status
    assert error in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        ("", "give --config FILE or --interfaces NAME"),
        (
            "--interfaces eth1 --protocol bgp",
            '--protocol must be "ospf", "rip", "gossip" or "none", not "bgp"',
        ),
        ("--interfaces eth1 --control-port 0", "--control-port must be a whole number from 1 to 65535"),
        ("--interfaces eth1,a/b", "--interfaces must be an interface name"),
    ],
)
def test_a_wrong_flag_is_named(capsys, flags, error):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["--check", *flags.split()])
    assert error in capsys.readouterr().err


def test_routerctl_says_when_no_agent_is_there(tmp_path, capsys):
    assert routerctl.main(["--socket", str(tmp_path / "none"), "status"]) == 3
    assert "No agent is listening" in capsys.readouterr().err


def test_the_daemon_loads_no_library_that_it_can_do_without_and_pyroute2_as_it_comes():
    program = (
        "import sys, router_agent.cli, router_agent.linux.daemon, router_agent.protocols.ospf\n"
        "unwanted = {'cryptography', 'rich', 'pyroute2.ndb', 'router_agent.protocols.bfd'}\n"
        "unwanted |= {'router_agent.protocols.bgp', 'router_agent.linux.tcp'}\n"
        "unwanted |= {'router_agent.core.bgp_settings', 'router_agent.core.streams'}\n"
        "print(unwanted & set(sys.modules))\n"
        "print('AsyncIPRoute' in vars(sys.modules['pyroute2']))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program], cwd=Path(cli.__file__).parents[1], text=True
    )
    assert output.split() == ["set()", "True"]
