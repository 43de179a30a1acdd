"""Routers on their own configurations: running them, refusing wrong ones, and saving hand-made ones."""

import dataclasses
import json
import os
import re
from pathlib import Path

import pytest

from router_lab.deploy.config_check import check
from router_lab.deploy.own_configs import installed_text
from router_lab.errors import InputError
from router_lab.host.layout import Layout
from router_lab.topology import Daemon, OwnText
from tests.labs import Lab, eventually

# ISP announces a prefix over BGP, and Edge passes it by OSPF to Core. Bare is for work by hand.
TOPOLOGY = """\
nodes:
  ISP:
    daemon: frr
    config: |
      ! {{ 1 / 0 }} {% is no template
      ip route 203.0.113.0/24 blackhole
      router bgp 64500
       no bgp ebgp-requires-policy
       neighbor 10.9.0.2 remote-as 65001
       address-family ipv4 unicast
        network 203.0.113.0/24
  Edge:
    daemon: frr
    extra_config: |
      router bgp 65001
       no bgp ebgp-requires-policy
       neighbor 10.9.0.1 remote-as 64500
      exit
      router ospf
       redistribute bgp
  Core:
    daemon: bird
    extra_config: |
      protocol static mine { ipv4; route 198.51.100.0/24 blackhole; }
  Bare: {daemon: none}
links:
  - {nodes: {ISP: 10.9.0.1, Edge: 10.9.0.2}, subnet: 10.9.0.0/24, routed: false}
  - [Edge, Core]
  - {nodes: {Core: 10.8.0.1, Bare: 10.8.0.2}, subnet: 10.8.0.0/24}
"""
FRR, BIRD = Daemon.FRR, Daemon.BIRD


@pytest.fixture
def copies():
    """Where `up` and `down` keep what was not saved."""
    return Path(os.environ["XDG_STATE_HOME"], "routerlab/unsaved")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with Lab.written(tmp_path_factory.mktemp("own"), "own", TOPOLOGY).removed_afterwards() as lab:
        lab.up(verify=False)
        yield lab


@pytest.fixture
def lab(built):
    built.path.write_text(TOPOLOGY)
    copy = Layout(built.plan.name).topology
    if not copy.exists() or copy.read_text() != TOPOLOGY:
        built.up(verify=False)
    return built


def tried(lab, daemon, text):
    """As if the first router had this `config`, in my.conf."""
    node = dataclasses.replace(lab.plan.routers[0], daemon=daemon, config=OwnText(text, Path("my.conf")))
    plan = dataclasses.replace(lab.plan, nodes={node.name: node})
    return check(plan, node, installed_text(plan, node.name, None))


def configure(lab, node, *lines):
    lab.run(node, "vtysh -c configure " + " ".join(f"-c '{line}'" for line in lines))


def test_a_route_crosses_a_whole_and_two_extended_configurations(lab):
    eventually(lambda: "203.0.113.0/24 via" in lab.run("Core", "ip route"))
    assert "blackhole 198.51.100.0/24" in lab.run("Core", "ip route")
    assert "! {{ 1 / 0 }} {% is no template\n" in lab.run("ISP", "cat /etc/frr/frr.conf")
    assert set(lab.run("ISP", "vtysh -c 'show daemons'").split()) == {"zebra", "staticd", "watchfrr", "bgpd"}
    assert "nhid" not in lab.run("ISP", "ip route") + lab.run("Edge", "ip route")
    assert set(re.findall(r":(\d+) ", lab.run("Edge", "ss -Hltn"))) == {"22", "179"}


def test_a_line_that_frr_refuses_only_at_load_stops_up_before_anything_changes(lab):
    edited = TOPOLOGY.replace("neighbor 10.9.0.1", "neighbor 10.9.0.2").replace("198.51.100", "192.0.2")
    lab.path.write_text(edited + "  - [Bare, ISP]\n")
    done = lab.command("up", "--json")
    run = json.loads(done.stdout)
    assert (done.returncode, run["changes"]) == (1, [])
    assert run["errors"][0].endswith(
        f'{lab.path}:17: FRR on Edge refuses "neighbor 10.9.0.2 remote-as 64500": '
        "% Can not configure the local system as neighbor."
    )


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (
            "protocol device {}\nprotocol statik {}",
            'my.conf:2: BIRD on ISP refuses "protocol statik {}": syntax',
        ),
        ("protocol device {}\n\nprotocol static {\n", "my.conf:3: .*unexpected END"),
        ('protocol device {}\nlog "/none/x" all;\n', "my.conf:2: .*Unable to open log file"),
        ("protocol static { ipv4; }\n", "my.conf: .*Cannot determine router ID"),
    ],
)
def test_bird_refuses_a_file_in_its_own_words(lab, text, error):
    with pytest.raises(InputError, match=error):
        tried(lab, BIRD, text)


MANY_PROTOCOLS = """\
interface lo
 ip pim
 vrrp 1
 ip ospf bfd
exit
route-map any permit 1
exit
router rip
exit
router ospf6
exit
rout eigrp 4
exit
router isis core
exit
exit
"""


def test_the_daemons_are_those_that_keep_a_line_of_the_file(lab):
    needed = {"pimd", "vrrpd", "ospfd", "bfdd", "ripd", "ospf6d", "eigrpd", "isisd"}
    assert set(tried(lab, FRR, MANY_PROTOCOLS).daemons) == needed


def test_vtysh_works_at_once_and_down_keeps_what_was_not_saved(lab, copies, tmp_path):
    assert not lab.host("Bare").process.filter(comm="zebra")
    configure(lab, "Bare", "ip route 192.0.2.0/24 10.8.0.1", "router isis one")
    assert "192.0.2.0/24 via 10.8.0.1" in lab.run("Bare", "ip route")
    (tmp_path / "Bare.frr.conf").write_text("! mine\n")
    files = lab.succeeds("save", tmp_path)["files"]
    assert {Path(each["path"]).name: each["hand_made"] for each in files} == {
        "ISP.frr.conf": False,
        "Edge.frr.conf": False,
        "Core.bird.conf": False,
        "Bare.frr.conf": True,
    }
    assert "router isis one" in (tmp_path / "Bare.frr.conf").read_text()
    assert (tmp_path / "Bare.frr.conf.~1~").read_text() == "! mine\n"

    configure(lab, "Edge", "ip route 192.0.2.0/25 blackhole")
    lab.run("Core", "echo '# mine' >>/etc/bird/bird.conf")
    done = lab.command("down")
    assert "`down` discards what was configured by hand on Edge, Core, and not saved." in done.stdout
    copy = Path(re.search(r"A copy is in (.*)\.", done.stdout)[1])
    assert copy.parent == copies
    assert {path.name for path in copy.iterdir()} == {"Edge.frr.conf", "Core.bird.conf"}
    assert "ip route 192.0.2.0/25 blackhole" in (copy / "Edge.frr.conf").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("debian", [12, 13])
def test_frr_skips_no_line_in_silence(tmp_path, debian):
    early_exit = {12: 5, 13: 3}[debian]  # FRR 10 objects to the exit itself, and FRR 8 to the line after them
    wrong = {
        "router bgp 1\n neighbour 10.0.0.1 remote-as 2\nend\n": "my.conf:2: .*Unknown command",
        "ip route 1.0.0.0/8 Null0\nip prefix-list a permit 10.0.0.0/16 ge 8\nroute-map x permit 1\n": (
            "my.conf:2: .*Invalid prefix range"
        ),
        "router bgp 1\nexit\nrouter bgp 2\n": "my.conf:3: .*AS is 1",
        "router ospf\nexit\nexit\nexit\nrouter rip\n": f"my.conf:{early_exit}: .*exit",
        "interface lo\n ip ospf message-digest-key 1 md6 @LAB_MD5_KEY@\n": r'md6 \*+": % Unknown command.$',
    }
    text = f"debian: {debian}\nnodes: {{R: {{daemon: none}}}}\nlinks: []\n"
    with Lab.written(tmp_path, "trial", text).removed_afterwards() as lab:
        lab.up(verify=False)
        for config, error in wrong.items():
            with pytest.raises(InputError, match=error):
                tried(lab, FRR, config)
        test_the_daemons_are_those_that_keep_a_line_of_the_file(lab)
        configure(lab, "R", "router rip", "network lo")
        assert [each["hand_made"] for each in lab.succeeds("save")["files"]] == [True]
        assert tried(lab, FRR, (tmp_path / "configs/R.frr.conf").read_text()).daemons == ["ripd"]


@pytest.mark.slow
def test_an_edit_is_applied_and_without_the_key_the_generated_file_returns(lab):
    assert lab.up(verify=False).changes == []
    lab.path.write_text(TOPOLOGY.replace("203.0.113", "192.0.2"))
    assert {change.host for change in lab.up(verify=False).changes} == {"localhost", "ISP"}
    eventually(lambda: "192.0.2.0/24 via" in lab.run("Core", "ip route"))
    with lab.edited() as topology:
        topology["nodes"] |= {"ISP": {"daemon": "frr"}, "Edge": {"daemon": "frr"}, "Core": {"daemon": "bird"}}
        del topology["links"][0]["routed"]
    lab.up()
    assert "bgpd" not in lab.run("ISP", "vtysh -c 'show daemons'")


@pytest.mark.slow
def test_what_vtysh_wrote_survives_up_and_a_reboot(lab):
    configure(lab, "Bare", "ip route 192.0.2.0/24 10.8.0.1", "interface eth1", "ip address 10.7.0.1/24")
    lab.run("Bare", "vtysh -c 'write memory'")
    done = lab.command("up", "--no-verify")
    assert "changed=0" in done.stdout
    assert "by hand" not in done.stdout
    boot = lab.run("Bare", "cat /proc/sys/kernel/random/boot_id")
    lab.run("Bare", "systemd-run --on-active=1 --timer-property=AccuracySec=1ms systemctl reboot")
    eventually(
        lambda: (
            lab.command("ssh", "Bare", "--", "cat /proc/sys/kernel/random/boot_id").stdout not in ("", boot)
        )
    )
    eventually(lambda: "192.0.2.0/24 via 10.8.0.1" in lab.run("Bare", "ip route"))
    assert "10.7.0.1/24" in lab.run("Bare", "ip address")


@pytest.mark.slow
def test_saved_files_give_the_same_network_under_the_next_builds_key(tmp_path, copies):
    text = "nodes: {A: {}, F: {daemon: frr}, B: {daemon: bird}, G: {}}\n"
    text += "links: [[A, F], [F, B], [B, G], [G, A]]\n"
    with Lab.written(tmp_path, "saved", text).running() as lab:
        lab.run("A", "sed -i 's/^capacity_mbps.*/cost = 77/' /etc/router-agent.toml && routerctl reload")
        assert "`up` may overwrite what was configured by hand on A," in lab.command("up").stdout
        assert "cost = 77" in next(copies.glob("saved-*/A.agent.toml")).read_text()
        assert "77" not in lab.run("A", "routerctl interfaces")

        configure(lab, "F", "interface eth1", "ip ospf cost 50")

        def routes():
            return {name: lab.run(name, "ip route | grep -v 'metric 30'") for name in "AFBG"}

        eventually(lambda: "dev eth2" in lab.run("F", f"ip route get {lab.node('A').loopback}"))
        eventually(lambda: "nexthop" not in lab.run("B", f"ip route show {lab.node('A').loopback}"))
        before, key = routes(), (Layout(lab.plan.name).access / "routing_key").read_text()
        files = lab.succeeds("save")["files"]
        assert not any(key[:16] in Path(each["path"]).read_text() for each in files)
        with lab.edited() as topology:
            for each in files[:3]:  # G stays generated, and must still be their neighbour
                topology["nodes"][each["node"]] = {"daemon": each["daemon"], "config": each["path"]}
        assert "by hand" not in lab.command("down").stdout
        assert lab.succeeds("up", "--no-verify")["warnings"] == []
        eventually(lambda: routes() == before)
