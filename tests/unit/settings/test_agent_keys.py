"""Every key of the agent's file changes what the router does, or else draws a warning; and never both."""

import pytest

from router_agent import cli
from router_agent.config import ConfigError, parse_settings
from router_agent.config.effects import config_warnings
from router_agent.config.schema import stated_keys
from router_agent.core.addresses import InterfaceAddress, Prefix
from router_agent.core.engine import Datagram, Link
from router_agent.simulation import Port
from tests.unit.agent.wiring import Wired
from tests.unit.settings.keys import (
    AGENT,
    BGP,
    REDISTRIBUTE,
    WITH_ONE_VALUE,
    both_ways,
    keys_of_schema,
    warned_key,
    with_keys,
)

# Paths and ports are the Linux adapter's, which uses them under any settings.
OF_THE_ADAPTER = {"state_dir", "listen_port", "control.socket", "control.port"}
# A router has no name under RIP but the one that it tells its neighbours in a message.
ROWS = {key: row for key, row in AGENT.items() if key not in {*OF_THE_ADAPTER, "name", "router_id"}}
ROWS["interfaces.*.name"] = ("B", "absent")

PROTOCOLS = {
    "ospf": {"ospf.hello_interval": 5},
    "rip": {"protocol": "rip", "rip.update_interval": 5},
    "rip by cost": {"protocol": "rip", "rip.update_interval": 5, "rip.metric": "cost"},
    "gossip": {"protocol": "gossip"},
}
# The first interface is the one that is tried. The router speaks to its neighbour on the one named B.
KINDS = {
    "cable": {
        "interfaces": [{"name": "B", "network": "point-to-point", "area": 1}, {"name": "lo"}],
        "bfd.enabled": True,
    },
    "switch": {
        "interfaces": [{"name": "B", "area": 1}, {"name": "lo", "area": 1}],
        "default_originate": True,
    },
    "passive": {"interfaces": [{"name": "lan", "passive": True}, {"name": "B"}], "bfd.enabled": True},
    "loopback": {"interfaces": [{"name": "lo"}, {"name": "B"}]},
}


class Story(Wired):
    """A and B converge, lose each other, and give up. `seen` is all that A's settings did meanwhile."""

    def __init__(self, data, folder):
        self.data, self.folder, self.seen = data, folder, []
        super().__init__("AB", ideal_bfd=True)  # which finds no failure here, so the timers do
        router = self.routers["A"]
        Port(self["A"], Link("lan", True, (InterfaceAddress.parse("10.0.9.1/24"),), cost=10))
        self.refresh(self["A"])
        self.seen += [dict(self.forwarding["A"]), bool(self["A"].watched) and router.config.bfd]
        self.run(10)
        self.drops = lambda sent: True
        router.link_changed(Link("outside", True, (InterfaceAddress.parse("192.0.2.1/24"),)), self.now)
        router.link_changed(
            Link("lo", True, (InterfaceAddress.parse("10.9.9.9/32"),), loopback=True), self.now
        )
        router.static_changed(frozenset({Prefix.parse("203.0.113.0/24")}), self.now)
        self.run(55)
        self.seen += [self.wire, router.config.security]

    def address(self, name, far):
        return InterfaceAddress.parse(f"10.0.1.{'AB'.index(name) + 1}/24")

    def config(self, name):
        data = {"name": name, "router_id": self.ids[name], **self.data}
        if name == "B":  # it agrees with A on all that neighbours must agree on
            facing = next((each for each in data["interfaces"] if each["name"] == "B"), {})
            shared = {key: facing.get(key) for key in ("network", "area")}
            data["interfaces"] = [{"name": "A", **shared}, {"name": "lo", "area": shared["area"]}]
        return parse_settings(data, directory=str(self.folder))

    def run(self, seconds):
        self.routers["A"].tap = lambda event: (
            isinstance(event, Datagram) and self.seen.append((self.now, event))
        )
        super().run(seconds)


def is_warned_of(key, data, folder):
    warnings = config_warnings(parse_settings(data, directory=str(folder)), stated_keys(data))
    return warned_key(key) in (
        ".".join("*" if part == 0 else str(part) for part in each.path) for each in warnings
    )


def test_every_key_of_the_schema_is_tried():
    assert {*AGENT, *WITH_ONE_VALUE, *BGP, *REDISTRIBUTE} == {*keys_of_schema("agent"), "redistribute"}


@pytest.mark.parametrize(
    ("protocol", "kind"),
    [
        pytest.param(protocol, kind, marks=[pytest.mark.slow] * (protocol != "ospf" and kind != "cable"))
        for protocol in PROTOCOLS
        for kind in KINDS
    ],
)
def test_a_key_draws_a_warning_exactly_where_it_changes_nothing(key_files, protocol, kind):
    base = with_keys({}, PROTOCOLS[protocol] | KINDS[kind])
    wrong, stories = {}, {}

    def seen_with(data):
        """Many values are defaults, and so give the settings of an earlier story."""
        if (config := parse_settings(data, directory=str(key_files))) not in stories:
            stories[config] = Story(data, key_files).seen
        return stories[config]

    for key, row in ROWS.items():
        if kind in ("passive", "loopback") and (not key.startswith("interfaces") or key.endswith("name")):
            continue
        if (kind, key) == ("cable", "interfaces.*.priority"):
            continue  # a hello carries it on any network, though nobody reads it there
        files = [with_keys(base, keys) for keys in both_ways(key, row)]
        try:
            warned = [is_warned_of(key, data, key_files) for data in files]
        except ConfigError:
            continue
        if any(warned) == all(warned):
            first, second = map(seen_with, files)
            if all(warned) != (first == second):
                wrong[key] = "a false warning" if all(warned) else "no effect, and no warning"
    assert wrong == {}


FILE = """\
protocol = "rip"

[ospf]
hello_interval = 1

[[interfaces]]
name = "eth1"

[[interfaces]]
name = "eth2"
cost = 5
"""


@pytest.mark.parametrize(
    ("flags", "warnings"),
    [
        (
            "",
            [
                "a.toml:4: warning: ospf.hello_interval: has no effect: the protocol is rip",
                "a.toml:11: warning: interfaces[1].cost: has no effect: "
                'RIP counts hops unless rip.metric is "cost"',
            ],
        ),
        ("--protocol ospf --interfaces eth2", []),
    ],
)
def test_check_names_the_file_the_line_and_the_reason(tmp_path, monkeypatch, capsys, flags, warnings):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(FILE)
    assert cli.main(["--check", "--config", "a.toml", *flags.split()]) == 0
    assert capsys.readouterr().err.splitlines() == warnings
