"""Nodes have exactly the plan's IPv6 and unnumbered addresses and routes, after any fault and any edit."""

import re

import pytest

from router_lab.observe.convergence import mismatches_after
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts, output_of
from tests.labs import Lab, eventually

pytestmark = pytest.mark.slow

# With only static routes, all that a node has is the work of systemd-networkd and keepalived.
TOPOLOGY = """
families: [ipv4, ipv6]
protocol: none
nodes:
  R1:
    routes:
      - {to: "2001:db8:ffff::2/128", via: "2001:db8:0:1::2"}
      - {to: "2001:db8:ffff::2/128", via: "fe80::2:2"}
      - {to: "2001:db8:ffff::2/128", via: "2001:db8:0:2::2", distance: 200}
      - {to: 10.255.0.2/32, via: 10.255.0.2}
      - {to: "2001:db8:dead::/48"}
  R2:
    routes: [{to: default, via: 10.255.0.1}]
  C1: {role: client}
links:
  - {name: plain, nodes: [R1, R2]}
  - {name: bare, nodes: [R1, R2], unnumbered: true}
  - {name: lan, nodes: [R1, R2, C1], gateway: vrrp}
"""
FAR = "2001:db8:ffff::2"
# A generated address depends on the lab's name, and the order of an IPv6 route's next hops on chance.
STATE = r"""
ip -oneline address | sed -E 's/fe80::\S+ff:fe\S+/generated/' |
  awk '{print $2, $4, /tentative/ ? "tentative" : ""}'
ip -oneline route
ip -6 route | awk '/^\t/ {print route, $0; next} {route = $0; print}'
grep -r . /proc/sys/net/ipv[46]/conf /proc/sys/net/ipv6/icmp 2>/dev/null
grep -r . /etc/systemd/network /etc/sysctl.d/90-routerlab.conf
"""


def state(lab):
    with Hosts(lab.plan) as hosts:
        texts = {name: output_of(host, "sh -c %s", STATE) for name, host in hosts.items()}
    return {f"{name}: {line.strip()}" for name, text in texts.items() for line in text.splitlines()}


def assert_comes_to(lab, wanted):
    def differences():
        found = state(lab)
        return [*(f"lacks {each}" for each in wanted - found), *(f"has {each}" for each in found - wanted)]

    assert mismatches_after(40, differences) == []


def up(lab):
    return lab.succeeds("up", "--no-verify")["changes"]


def addresses(lab, node, interface):
    return set(lab.run(node, f"ip -brief address show dev {interface}").split()[2:])


def is_master(lab, node):
    """In each family."""
    return [each in addresses(lab, node, "eth3") for each in ("10.0.2.254/24", "2001:db8:0:2::fe/64")]


def settle(lab):
    eventually(lambda: is_master(lab, "R1") + is_master(lab, "R2") == [True, True, False, False])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with Lab.written(tmp_path_factory.mktemp("ipv6"), "ipv6-nodes", TOPOLOGY).removed_afterwards() as lab:
        up(lab)
        settle(lab)
        yield lab


@pytest.fixture(scope="module")
def healthy(built):
    return state(built)


@pytest.fixture
def lab(built, healthy):
    yield built
    if built.path.read_text() != TOPOLOGY:
        built.path.write_text(TOPOLOGY)
        up(built)
    assert_comes_to(built, healthy)


def test_an_interface_has_only_its_planned_addresses(lab, healthy):
    assert addresses(lab, "R2", "eth1") == {"10.0.1.2/24", "2001:db8:0:1::2/64", "fe80::1:2/64"}
    assert addresses(lab, "R2", "eth2") == {"10.255.0.2/32", "fe80::2:2/64"}
    assert addresses(lab, "C1", "eth1") == {"10.0.2.3/24", "2001:db8:0:2::3/64", "fe80::3:3/64"}
    assert not [line for line in healthy if "tentative" in line]


def test_static_routes_forward_and_discard(lab):
    lab.run("C1", f"ping -c1 -W10 {FAR} && ping -c1 -W10 10.255.0.2")
    lab.run("R2", "ping -c1 -W10 10.255.0.1")
    assert "blackhole 2001:db8:dead::/48" in lab.run("R1", "ip -6 route")
    assert lab.run("C1", f"ip -6 route get {FAR}").split()[3:5] == ["via", "2001:db8:0:2::fe"]  # no redirect


def test_a_router_answers_every_packet_that_dies_in_it(lab):
    assert lab.run("C1", f"ping -c30 -i0.01 -t1 -W5 {FAR} | grep -c 'Time exceeded'").strip() == "30"


@pytest.mark.parametrize("shut_at", ["R1", "R2"])
def test_each_next_hop_leaves_and_returns_with_its_link(lab, shut_at):
    def interface_after(*changes):
        lab.run(shut_at, "; ".join(f"ip link set {change}" for change in changes))
        # Enough sources to be spread over all next hops.
        asks = f"for n in $(seq 40); do ip -6 route get {FAR} from 2001:db8:1::$n; done"
        return lambda: set(lab.run("R1", f"{asks} | grep -o 'eth.'").split())

    for changes, wanted in [
        (["eth1 down"], {"eth2"}),
        (["eth2 down"], {"eth3"}),
        (["eth2 up"], {"eth2"}),
        (["eth1 up"], {"eth1", "eth2"}),
    ]:
        in_use = interface_after(*changes)
        eventually(lambda in_use=in_use, wanted=wanted: in_use() == wanted, 20)


def test_the_backup_takes_the_virtual_addresses_of_both_families(lab):
    lab.run("C1", f"ping -c1 -W10 {FAR}")
    lab.run("R1", "ip link set eth3 down")
    eventually(lambda: is_master(lab, "R2") == [True, True])
    mac = lab.run("R2", "cat /sys/class/net/eth3/address").strip()
    eventually(lambda: mac in lab.run("C1", "ip neighbour show 2001:db8:0:2::fe"), 5)
    lab.run("C1", f"ping -c1 -W10 {FAR}")
    assert "src 2001:db8:0:2::2 " in lab.run("R2", "ip route get 2001:db8:0:2::3")
    lab.run("R1", "ip link set eth3 up")


def test_everything_returns_after_a_cut_of_carrier(lab):
    hardware, ends = HostClient(lab.plan), lab.plan.nodes["R1"].interfaces
    hardware.set_carrier(ends, up=False)
    eventually(lambda: is_master(lab, "R2") == [True, True])
    hardware.set_carrier(ends, up=True)


def test_everything_returns_after_a_reboot_and_a_cut_of_the_power(lab):
    hardware, boot = HostClient(lab.plan), "cut -d' ' -f22 /proc/1/stat"
    first = lab.run("R1", boot)
    lab.run("R1", "systemd-run --on-active=0.2 --timer-property=AccuracySec=1ms systemctl reboot")
    eventually(lambda: lab.command("ssh", "R1", "--", boot).stdout.strip() not in ("", first.strip()))
    hardware.set_power("R2", on=False)
    hardware.set_power("R2", on=True)


def test_a_second_up_changes_nothing(lab):
    assert up(lab) == []


@pytest.mark.parametrize(
    "edited",
    [
        """
        protocol: none
        nodes: {R1: , R2: , C1: {role: client}}
        links: [{name: plain, nodes: [R1, R2], unnumbered: true}, {name: bare, nodes: [R1, R2]}, [R1, R2, C1]]
        """,
        """
        families: [ipv6]
        protocol: none
        nodes:
          R1:
            loopback6: "fd00::1"
            routes:
              - {to: "2001:db8:ffff::2/128", via: "fd00:1::2"}
              - {to: "2001:db8:ffff::2/128", via: "fe80::2:2"}
          R2:
          C1: {role: client}
        links: [{nodes: [R1, R2], subnet6: "fd00:1::/64"}, [R1, R2], [R1, R2, C1]]
        """,
    ],
    ids=["ipv4", "ipv6"],
)
def test_an_edit_and_its_undoing_each_end_as_a_new_build(lab, edited):
    lab.path.write_text(edited)
    up(lab)
    with Lab.written(lab.path.parent, "ipv6-new", edited).removed_afterwards() as new:
        up(new)
        assert_comes_to(lab, state(new))


BESIDE_DAEMONS = """
families: [ipv4, ipv6]
nodes:
  R1:
    daemon: frr
    routes:
      - {to: "2001:db8:beef::/48", via: "2001:db8:0:1::2"}
      - {to: "2001:db8:beef::/48", via: "fe80::2:2"}
      - {to: 198.51.100.0/24, via: 10.255.0.2}
  R2:
    routes:
      - {to: "2001:db8:ffff::1/128", via: "fe80::2:1", distance: 200}
  C1: {role: client}
links: [[R1, R2], {nodes: [R1, R2], unnumbered: true}, {nodes: [R1, R2, C1], gateway: vrrp}]
"""


@pytest.fixture(scope="module")
def routed(build_lab):
    return build_lab("ipv6-daemons", BESIDE_DAEMONS)


def test_frr_sees_only_the_next_hops_that_have_carrier(routed):
    lab = routed.as_first_written()

    def assert_interfaces_come_to(*wanted):
        def seen():
            readers = ["ip -6 route show 2001:db8:beef::/48", "vtysh -c 'show ipv6 route 2001:db8:beef::/48'"]
            found = [set(re.findall(r"eth\d", lab.run("R1", f"{each} || true"))) for each in readers]
            return [] if found == [set(wanted)] * 2 else found

        assert mismatches_after(20, seen) == []
        eventually(lambda: ("onlink" in lab.run("R1", "ip route show 198.51.100.0/24")) == ("eth2" in wanted))

    assert_interfaces_come_to("eth1", "eth2")
    for node in ("R2", "R1"):
        lab.run(node, "ip link set eth1 down")
        assert_interfaces_come_to("eth2")
        lab.run(node, "ip link set eth2 down")
        assert_interfaces_come_to()
        lab.run(node, "ip link set eth1 up")
        assert_interfaces_come_to("eth1")
        lab.run(node, "ip link set eth2 up")
        assert_interfaces_come_to("eth1", "eth2")
    assert up(lab) == []


@pytest.mark.parametrize("daemon", ["frr", "bird"])
def test_a_daemons_routes_are_as_planned_while_the_virtual_address_moves(routed, daemon):
    lab = routed.as_first_written()
    if daemon != "frr":
        with lab.edited() as topology:
            topology["nodes"]["R1"]["daemon"] = daemon
        lab.succeeds("up")
        assert "proto ospf" not in lab.run("R1", "ip -6 route")
    for verb, master in (("stop", "R2"), ("start", "R1")):
        lab.run("R1", f"systemctl {verb} keepalived")
        eventually(lambda master=master: is_master(lab, master) == [True, True])
        with lab:
            lab.check("neighbors", "routes", wait=60)
