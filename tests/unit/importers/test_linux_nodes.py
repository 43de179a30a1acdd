"""The commands and routing configurations of Kathará's and containerlab's nodes."""

import shutil
import subprocess

import pytest

from router_lab.errors import InputError
from tests.unit.importers.results import addresses, differences, routes

EVERYWHERE = "router ospf\n network 0.0.0.0/0 area 0\n"


def frr(of_a, of_b=EVERYWHERE):
    return {"a/etc/frr/frr.conf": of_a, "b/etc/frr/frr.conf": of_b}


@pytest.mark.parametrize(
    ("script", "gateways"),
    [
        ("ip route add 9.0.0.0/8 via 10.0.0.2 dev eth0 2>/dev/null || true", ["10.0.0.2"]),
        ("/sbin/route add -net 9.0.0.0 netmask 255.0.0.0 gw 10.0.0.2 eth0", ["10.0.0.2"]),
        ("sh -c 'ip r a 9.0.0.0/8 via 10.0.0.2' # ; ip r del 9.0.0.0/8", ["10.0.0.2"]),
        ("ip r add 9.0.0.0/8 via 10.0.0.2; ip r add 9.0.0.0/8 \\\r\n via 10.0.0.3", ["10.0.0.2"]),
        ("ip r add 9.0.0.0/8 via 10.0.0.2 && ip r replace 9.0.0.0/8 via 10.0.0.3", ["10.0.0.3"]),
        ("ip r a 9.0.0.0/8 via 10.0.0.2 metric 500; ip r a 9.0.0.0/8 via 10.0.0.3 metric 9", ["10.0.0.3"]),
        ("ip r add 9.0.0.0/8 nexthop via 10.0.0.2 nexthop via 10.1.0.2", ["10.0.0.2", "10.1.0.2"]),
        ("ip route add blackhole 9.0.0.0/8", []),
        ("ip route add 9.0.0.0/8 via 10.0.0.2\nip route del 9.0.0.0/8", None),
    ],
)
def test_commands_give_the_route_that_the_kernel_would_have(pair, script, gateways):
    result = pair(startup=script)
    assert (routes(result, "a").get("9.0.0.0/8"), differences(result)) == (gateways, "")


@pytest.mark.parametrize(
    ("script", "named"),
    [
        ("ip route add 9.0.0.0/8 via 10.0.0.2 table 7", '"ip route add"'),
        ("ip route add 9.0.0.0/8 via $GATEWAY", '"ip route add"'),
        ("ip route add 9.0.0.0/8 via 10.9.9.9", "next hop is no neighbour"),
        ("if false; then\n ip route add 9.0.0.0/8 via 10.0.0.2\nfi", "conditions"),
        ("cat > /later <<'END'\nip route add 9.0.0.0/8 via 10.0.0.2\nEND", '"cat"'),
        ("echo 1 > /proc/sys/net/ipv4/conf/all/proxy_arp", '"echo"'),
        ("sleep 1 & ip route add 9.0.0.0/8 via 10.0.0.2", '"sleep"'),
        ("set-routes", '"set-routes"'),
        ("ip link set eth0 down", '"ip link set"'),
        ("ip link set eth0 mtu 1400", "differ in MTU"),
        ("ip link add red type vrf table 5", "VRFs"),
        ("ip link add link eth0 name eth0.5 type vlan id 5", "VLAN trunks"),
        ("ip address add 2001:db8::1/64 dev eth0", "no IPv6 address gets one (b, a); --as-is keeps it"),
        ("iptables -A FORWARD -j DROP", '"iptables"'),
        ("ip route add 9.0.0.0/8 dev eth0", "which has no gateway (a); --as-is keeps it"),
    ],
)
def test_a_command_that_is_not_carried_is_a_difference(pair, script, named):
    result = pair(startup=script)
    assert named in differences(result)
    assert "9.0.0.0/8" not in routes(result, "a")


def test_a_link_with_no_address_does_not_take_the_prefix_of_a_static_route(pair):
    result = pair({"a.startup": "ip a add 10.0.0.1/24 dev eth0; ip r add 10.0.1.0/24 via 10.0.0.2"})
    assert routes(result, "a")["10.0.1.0/24"] == ["10.0.0.2"]


def test_a_client_gets_no_default_route_that_the_source_lacks(imported):
    files = {f"{name}.startup": f"ip a add 10.0.0.{n}/24 dev eth0\n" for n, name in enumerate("rab", 1)}
    files["r.startup"] += "ip a add 10.1.0.1/24 dev eth1"
    files["a.startup"] += "ip route add default via 10.0.0.1"
    result = imported("lab.conf", "r[0]=A\nr[1]=B\na[0]=A\nb[0]=A", files)
    assert [routes(result, name).get("0.0.0.0/0") for name in "ab"] == [["10.0.0.1"], None]


def test_the_interfaces_file_has_gateways_hooks_and_mtus(pair):
    text = """
        auto eth0 eth1
        iface eth0 inet static
          address 10.0.0.1/24
          gateway 10.0.0.2
        iface eth1 inet static
          address 10.1.0.1
          netmask 24
          mtu 1280
          post-up ip route add 9.0.0.0/8 via 10.1.0.9 dev $IFACE
    """
    result = pair({"a.startup": "/etc/init.d/networking restart", "a/etc/network/interfaces": text})
    connected = {"10.0.0.0/24": [], "10.1.0.0/24": []}
    assert routes(result, "a") == connected | {"0.0.0.0/0": ["10.0.0.2"], "9.0.0.0/8": ["10.1.0.9"]}
    assert (result.plan.links["A"].mtu, differences(result)) == (1280, "")


DEFAULT, FAR = "ip route add default via 10.1.0.9", "ip route add 9.0.0.0/8 via 10.1.0.9"


@pytest.mark.parametrize(
    ("config", "startup", "learned"),
    [
        (EVERYWHERE + "default-information originate always", "", {"10.1.0.0/24", "0.0.0.0/0"}),
        (EVERYWHERE + "default-information originate", DEFAULT, {"10.1.0.0/24", "0.0.0.0/0"}),
        (EVERYWHERE + "redistribute kernel", FAR, {"10.1.0.0/24", "9.0.0.0/8"}),
        (EVERYWHERE + "redistribute static", FAR, {"10.1.0.0/24"}),
        (EVERYWHERE + "redistribute static\nip route 9.0.0.0/8 Null0", "", {"10.1.0.0/24", "9.0.0.0/8"}),
        (EVERYWHERE + "passive-interface default", "", set()),
        (EVERYWHERE + "passive-interface default\nno passive-interface eth0", "", {"10.1.0.0/24"}),
        ("interface eth0\n ip ospf area 0\nrouter ospf", "ip a add 1.1.1.1/32 dev lo", set()),
        (EVERYWHERE, "ip a add 1.1.1.1/32 dev lo", {"10.1.0.0/24", "1.1.1.1/32"}),
    ],
)
def test_a_neighbour_learns_what_frr_would_advertise(pair, config, startup, learned):
    result = pair(frr(config), startup)
    assert {prefix for prefix, gateways in routes(result, "b").items() if gateways} == learned
    assert (differences(result), result.plan.warnings) == ("", ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_configuration_is_the_same_however_it_was_saved(pair, encoding):
    text = f"! città\n{EVERYWHERE}"
    saved = text.strip().replace("\n", "\r\n").encode(encoding)
    assert pair(frr(saved), as_is=True).plan.nodes["a"].config.text == text


def test_a_daemon_that_the_daemons_file_does_not_start_routes_nothing(pair):
    result = pair(frr(EVERYWHERE) | {"a/etc/frr/daemons": "zebra=yes\nospfd=no"})
    assert ("10.1.0.0/24" in routes(result, "b"), result.verdict) == (False, "kept")


@pytest.mark.parametrize(
    ("folder", "statements", "cost"),
    [
        ("frr", "auto-cost reference-bandwidth 1000000", 100),
        ("frr", "interface eth0\nbandwidth 1500", 67),
        ("quagga", "auto-cost reference-bandwidth 1000", 100),
    ],
)
def test_a_cost_follows_the_reference_and_the_bandwidth(pair, folder, statements, cost):
    result = pair({f"a/etc/{folder}/ospfd.conf": EVERYWHERE + statements})
    assert result.plan.nodes["a"].cost_of("eth1") == cost


@pytest.mark.parametrize(
    ("statements", "named"),
    [
        ("area 0 range 10.0.0.0/8 not-advertise", '"area 0 range" (a); --as-is keeps it'),
        ("redistribute connected route-map some", '"redistribute connected"'),
        ("router rip\nnetwork eth1", "rip, on an interface that also runs ospf"),
        ("interface eth0\nip ospf hello-interval 1", "timers or keys differ"),
        ("interface eth0\nip ospf network point-to-point", "differ in network type"),
        ("route-map a permit 1\nset metric 2\nip import-table 5", '"ip import-table"'),
        ("router ripng", '"router ripng" (a); --as-is keeps it'),
        ("interface eth0\nshutdown", '"shutdown"'),
        ("mpls ldp\nrouter-id 1.1.1.1", "MPLS in the routing configuration (a)$"),
        ("vrf red\nip route 9.0.0.0/8 10.0.0.2\nexit-vrf", "VRFs in the routing configuration (a)$"),
    ],
)
def test_a_statement_that_is_not_carried_is_a_difference(pair, statements, named):
    result = pair(frr(EVERYWHERE + statements))
    assert named in differences(result) + "$"
    assert "9.0.0.0/8" not in routes(result, "a")


@pytest.mark.parametrize(
    ("protocol", "config"),
    [
        ("rip", "router rip\n network 10.0.0.0/24\n redistribute connected"),
        (
            "isis",
            "router isis x\n hostname dynamic\n net 49.0001.0000.0000.000{}.00\n"
            "interface eth0\n ip router isis x\ninterface eth1\n ip router isis x\n isis passive",
        ),
    ],
)
def test_rip_and_isis_are_carried(pair, protocol, config):
    result = pair(frr(config.format(1), config.format(2)))
    assert (result.plan.protocol, routes(result, "b")["10.1.0.0/24"]) == (protocol, ["10.0.0.1"])
    assert (differences(result), result.plan.warnings) == ("", ())


def test_as_it_is_a_node_keeps_names_and_routes_and_only_known_commands_can_run(pair):
    script = (
        f"{FAR}\nip a add 10.5.0.1/24 dev eth1\nreboot; echo 'one\nreboot' | sh\nip a add $(reboot) dev eth0"
    )
    a = pair(frr(f"\t{EVERYWHERE}! {{{{ 7*7 }}}} \x07"), script, as_is=True).plan.nodes["a"]
    assert ([own.name for own in a.interfaces], a.loopback) == (["eth0", "eth1"], None)
    assert [(str(route.to), str(route.via)) for route in a.routes] == [("9.0.0.0/8", "10.1.0.9")]
    assert a.config.text == EVERYWHERE + "! {{ 7*7 }} \\x07\n"
    comments = ("# reboot", "# echo 'one", "# reboot' | sh", "# ip a add $(reboot) dev eth0")
    assert a.startup == ("ip address replace 10.5.0.1/24 dev eth1", *comments)


def test_no_text_of_the_source_gets_into_a_command_by_way_of_an_ipv6_zone(pair):
    script = "ip a add 'fe80::1%;reboot;/64' dev eth0"
    assert pair(startup=script, as_is=True).plan.nodes["a"].startup == (f"# {script}",)


def test_containerlab_binds_a_folder_and_a_script_and_types_into_vtysh(imported):
    clab = """
        topology:
          nodes:
            r:
              binds: [r:/etc/frr, up.sh:/up.sh:ro]
              exec: [bash /up.sh, vtysh -c 'conf t' -c 'router ospf' -c 'default-information originate']
          links: [{endpoints: [r:e1], type: dummy, mtu: 9000}]
    """
    files = {"r/frr.conf": EVERYWHERE, "up.sh": "ip a add 10.0.0.1/24 dev e1"}
    result = imported("a.clab.yml", clab, files, as_is=True)
    assert result.plan.nodes["r"].config.text == EVERYWHERE + "router ospf\ndefault-information originate\n"
    assert (addresses(result, "r"), result.plan.as_json()["links"][0]["mtu"]) == (["10.0.0.1/24"], 9000)
    assert differences(result).startswith("left out: the management network's default route")


def test_a_file_that_is_included_without_end_is_refused(pair):
    files = {"a/etc/bird/bird.conf": 'include "more";' * 50, "a/etc/bird/more": "#" * 100_000}
    with pytest.raises(InputError, match="over the limit of 4 MiB"):
        pair(files)


QUAGGA = {
    "a/etc/quagga/zebra.conf": "hostname zebra\ntable 0\ninterface eth0\n link-detect\nend",
    "a/etc/quagga/ospf6d.conf": "router ospf6\n router-id 1.1.1.1\n interface eth0 area 0.0.0.0",
    "a/etc/quagga/bgpd.conf": """
        log file /var/log/zebra/bgpd.log
        debug bgp
        bgp multiple-instance
        router bgp 1
        bgp scan-time 5
        neighbor 10.0.0.2 remote-as 2
        ip as-path access-list own permit ^$
        ip community-list 1 permit 1:1
    """,
}
BIRD_1 = """
    log "/var/log/bird.log" { error, fatal };  # or }
    listen bgp address 10.0.0.1;
    table spare;
    include "peers.conf";
    protocol device { scan time 10; }
    protocol kernel { learn; persist; import none; export filter { if dest = RTD_ROUTER then accept; }; }
    protocol static { table spare; preference 5; route 9.0.0.0/8 via 10.0.0.2; }
    protocol pipe { peer table spare; import all; }
    protocol ospf { export all; area 0 { interface "eth*" { cost 5; }; }; }  /* ipv4 */
    protocol rip { interface "eth1"; }
"""
PEERS = """
    template bgp any_peer { local as 1; next hop self; import limit 9; export all; }
    protocol bgp b from any_peer { neighbor 10.0.0.2 as 2; }
"""


@pytest.mark.parametrize(
    ("check", "files", "lines"),
    [
        (["vtysh", "--dryrun", "-f"], QUAGGA, ["router bgp 1", " no bgp ebgp-requires-policy"]),
        (
            ["bird", "-p", "-c"],
            {"a/etc/bird/bird.conf": BIRD_1, "a/etc/bird/peers.conf": PEERS},
            ["  ipv4 { next hop self; import limit 9; export all; import all; };", "  ecmp no;"],
        ),
    ],
    ids=["Quagga", "BIRD 1"],
)
def test_an_old_configuration_keeps_its_defaults_and_loads(pair, tmp_path, check, files, lines):
    text = pair(files, as_is=True).plan.nodes["a"].config.text
    assert set(lines) <= set(text.splitlines())
    if not shutil.which(check[0]):
        pytest.skip(f"{check[0]} is not installed")
    (tmp_path / "made.conf").write_text(text)
    done = subprocess.run([*check, tmp_path / "made.conf"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_bird_2_is_kept_word_for_word_and_only_as_it_is(pair):
    text = 'protocol device {}\n# two\nprotocol ospf { ipv4 { export all; }; area 0 { interface "*"; }; }\n'
    files = {"a/etc/bird/bird.conf": text}
    assert pair(files, as_is=True).plan.nodes["a"].config.text == text
    assert differences(pair(files)) == "left out: BIRD's configuration (a); --as-is keeps it"


def test_a_clash_of_router_ids_is_not_mended_in_silence(pair):
    text = EVERYWHERE + " ospf router-id 1.1.1.1\n"
    assert "router id" in differences(pair(frr(text, text)))
