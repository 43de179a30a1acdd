"""What can be known of a router's own configuration without a node."""

import tomllib
from types import SimpleNamespace

import pytest

from router_agent.core.settings import SecurityMode
from router_lab.deploy import own_configs
from router_lab.deploy.node_configs import config_in
from router_lab.errors import InputError
from router_lab.topology import Daemon, load_plan
from router_lab.topology.own_files import with_key, without_key
from tests.daemon_files import daemon_file

KEY = "0123456789abcdefFEDCBA9876543210"


@pytest.fixture
def plan_with(tmp_path, monkeypatch):
    """The plan in which router A has these keys, and the file "own" holds `content`."""
    monkeypatch.chdir(tmp_path)
    access = SimpleNamespace(routing_key=SimpleNamespace(read_text=lambda: KEY))
    monkeypatch.setattr(own_configs, "Access", lambda _: access)

    def make(keys, content=""):
        (tmp_path / "own").write_bytes(content.encode())
        (tmp_path / "net.yml").write_text(f"links: [[A, B]]\nnodes:\n  B: {{}}\n  A:\n    {keys}\n")
        return load_plan("net.yml")

    return make


def agent_settings(plan):
    return tomllib.loads(own_configs.installed_text(plan, "A", daemon_file(plan, "A")))


def test_extra_settings_are_merged_by_table_and_by_entry_and_the_users_value_wins(plan_with):
    own = '[ospf]\nDead-Interval = 9\n[[interfaces]]\nname = "eth1"\ncost = 7\nnetwork = "broadcast"\n'
    settings = agent_settings(plan_with("extra_config: own", own))
    assert (settings["ospf"]["hello_interval"], settings["ospf"]["Dead-Interval"]) == (1, 9)
    assert "dead_interval" not in settings["ospf"]
    eth1, lo = settings["interfaces"]
    assert (eth1["cost"], eth1["network"], eth1["area"], lo["name"]) == (7, "broadcast", "0.0.0.0", "lo")


def test_a_key_file_among_the_nodes_files_replaces_the_labs_key(plan_with, tmp_path):
    (tmp_path / "tree/etc").mkdir(parents=True)
    (tmp_path / "tree/etc/key").write_text("secret")
    (tmp_path / "tree/etc/key").chmod(0o644)
    plan = plan_with("{extra_config: own, files: tree}", 'security.key_file = "key"')
    assert agent_settings(plan)["security"] == {"mode": "hmac-sha256", "key_id": 1, "key_file": "key"}


@pytest.mark.parametrize(
    ("keys", "content", "error"),
    [
        ("config: own", "\n[ospf\n", "own:2: is not valid TOML"),
        ("config: own", 'name = "A"\n', "own:1: names no interface"),
        (
            "extra_config: own",
            '\n\n[[interfaces]]\nname = "lo"\ncost = 0\n',
            r"own:5: interfaces\[0\].cost: must",
        ),
        ("extra_config: own", "[ospf]\nhello_interval = 10\n", "own:1: ospf.dead_interval: must be longer"),
        ("extra_config: own", 'security.mode = "md5"\n', "own:1: security.key: .* at most 16 bytes"),
        ("extra_config: own", 'security.key_file = "/k"', "own:1: security.key_file: is read on the router"),
        ("extra_config: own", '\ncontrol.socket = "/x"', "own:2: control.socket: the lab needs"),
        (
            "extra_config: |\n      [bfd]\n\n      multiplyer = 3",
            "",
            "net.yml:8: bfd.multiplyer: is not a known",
        ),
        ("{daemon: frr, config: own}", "router rip\n\0 network eth1\n", "own:2: holds the control character"),
    ],
)
def test_a_wrong_configuration_is_refused_at_the_users_line(plan_with, keys, content, error):
    with pytest.raises(InputError, match=f"^{error}"):
        plan_with(keys, content)


def test_frr_would_wait_for_ever_for_an_interface_that_the_router_lacks(plan_with):
    hops = ("eth1", "10.0.1.2", "Null0", "10.0.1.300")
    own = "interface eth1\ninterface eth0\n" + "".join(f"ip route 10.9.0.0/16 {hop}\n" for hop in hops)
    assert plan_with("{daemon: frr, config: own}", own).warnings == (
        'own:2: warning: "A" has no interface "eth0", only lo, eth1.',
        'own:6: warning: "A" has no interface "10.0.1.300", only lo, eth1.',
    )


def test_a_file_gives_the_same_configuration_however_it_was_saved(plan_with):
    plain, windows = (
        own_configs.installed_text(plan_with("{daemon: frr, config: own}", content), "A", None)
        for content in ("router rip\n network eth1\n", "\ufeffrouter rip\r\n network eth1")
    )
    assert plain == windows
    assert plain.endswith("\nno zebra nexthop kernel enable\nrouter rip\n network eth1\n")


@pytest.mark.parametrize(
    ("line", "mode"), [("", SecurityMode.NONE), ("key-string @LAB_MD5_KEY@", SecurityMode.MD5)]
)
def test_the_lab_uses_its_key_only_if_a_whole_configuration_asks_for_it(plan_with, line, mode):
    assert plan_with("{daemon: frr, config: own}", line).nodes["B"].routing.security.mode is mode


def test_the_labs_key_is_saved_as_a_mark():
    on_node, saved = f"{KEY} {KEY[:16]}", "@LAB_KEY@ @LAB_MD5_KEY@"
    assert (without_key(on_node, KEY), with_key(saved, KEY)) == (saved, on_node)


GIVEN = f"! {own_configs.HEADING}\n! RIP\nrouter rip\n"
RIP = "frr version 8.4.4\nhostname A\n!\nrouter rip\nexit\n!\nend\n"
BGP = RIP.replace("rip", "bgp 1")
EMPTY = "hostname A\nno zebra nexthop kernel enable\n!\nend\n"


def shown(config):
    frame = "Building configuration...\n\nCurrent configuration:\n!\nno ipv6 forwarding\n"
    return frame + config.replace("end\n", "segment-routing\n traffic-eng\n exit\nexit\n!\nend\n")


BY_THE_LAB = {"frr": GIVEN, "frr.given": GIVEN, "frr.given-running": shown(RIP), "frr.in-use": ""}


@pytest.mark.parametrize(
    ("parts", "found"),
    [
        pytest.param(
            BY_THE_LAB | {"frr.running": shown(RIP)}, ("! RIP\nrouter rip\n", False), id="untouched"
        ),
        pytest.param(BY_THE_LAB | {"frr.running": shown(BGP)}, (BGP, True), id="never written"),
        pytest.param(
            BY_THE_LAB | {"frr": RIP, "frr.running": shown(RIP)},
            ("! RIP\nrouter rip\n", False),
            id="only written",
        ),
        pytest.param(BY_THE_LAB | {"frr": BGP, "frr.running": shown(RIP)}, (BGP, True), id="never loaded"),
        pytest.param(BY_THE_LAB | {"frr": BGP}, (BGP, True), id="stopped"),
        pytest.param({"frr": GIVEN, "frr.given": GIVEN}, None, id="of a former daemon"),
        pytest.param(
            {"frr": GIVEN, "frr.in-use": "", "frr.running": shown(RIP)}, (RIP, False), id="older lab"
        ),
        pytest.param(
            {"frr": EMPTY, "frr.in-use": "", "frr.running": shown(EMPTY)}, None, id="only looked at"
        ),
        pytest.param(
            {"frr": EMPTY, "frr.in-use": "", "frr.running": shown(RIP)}, (RIP, True), id="no daemon"
        ),
        pytest.param(
            {"frr": RIP, "frr.in-use": "", "frr.running": shown(RIP)}, (RIP, True), id="and written"
        ),
    ],
)
def test_what_is_saved_of_frr_and_whether_it_was_made_by_hand(parts, found):
    config = config_in(parts, "A", Daemon.FRR, was_empty=True)
    assert (config and (config.text, config.is_hand_made)) == found


def test_debians_and_an_existing_machines_files_are_nobodys_work_in_the_lab():
    assert not config_in({"bird": "x", "bird.stock": "x"}, "A", Daemon.BIRD, was_empty=True)
    assert not config_in({"bird": "y", "bird.stock": "x"}, "A", Daemon.BIRD, was_empty=False)
    assert config_in({"bird": "y", "bird.stock": "x"}, "A", Daemon.BIRD, was_empty=True).is_hand_made
