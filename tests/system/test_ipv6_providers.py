"""IPv6 on existing machines, between hosts and in a VM."""

import json
import platform
import shlex

import pytest

from router_lab.observe.convergence import mismatches_after
from router_lab.remote.host_client import HostClient
from tests.labs import Lab, eventually
from tests.system.test_ipv6_nodes import addresses, up
from tests.system.test_provider_hosts import ADDRESSES, hosts
from tests.system.test_provider_ssh import login

__all__ = ["hosts"]

pytestmark = pytest.mark.slow

# SSH comes from the office, on eth1. Each machine has the link-local addresses that Linux generates.
MACHINES = """
daemon: none
nodes: [office, a, b]
links: [{subnet: 192.0.2.0/24, nodes: [office, a, b]}, {subnet: 198.51.100.0/24, nodes: [a, b]}]
"""
OWN_IPV6 = """
ip address add fd00:a::1/64 dev eth2 nodad; ip route add fd00:b::/48 via fd00:a::2
sysctl net.ipv6.conf.all.forwarding=0 net.ipv6.conf.eth1.accept_ra=1
"""
# RFC 4861 §4.2: a router advertisement with a lifetime of 1,800 s.
ADVERTISE = """
import socket
out = socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
out.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
out.sendto(bytes.fromhex("8600 0000 4000 0708") + bytes(8), ("ff02::1", 0, 0, socket.if_nametoindex("eth1")))
"""
STATE = """
ip -oneline address | awk '{print $2, $4}'; ip route; ip -6 route | grep -v 'proto ra'
grep -r . /proc/sys/net/ipv6/conf /proc/sys/net/ipv6/icmp 2>/dev/null; true
"""
ROUTED = {
    "families": ["ipv4", "ipv6"],
    "protocol": "none",
    "nodes": {"R1": {"routes": [{"to": "2001:db8:ffff::2/128", "via": "fe80::1:2"}]}, "R2": {}},
    "links": [["R1", "R2"]],
}
PING = "ping -c1 -W30 2001:db8:ffff::2"


def routed(folder, name, r1, r2, **keys):
    nodes = {"R1": ROUTED["nodes"]["R1"] | r1, "R2": r2}
    return Lab.written(folder, name, json.dumps(ROUTED | {"nodes": nodes} | keys)).removed_afterwards()


def test_an_existing_machine_keeps_its_own_ipv6_and_gets_it_back(tmp_path):
    with Lab.written(tmp_path, "ipv6-machines", MACHINES).removed_afterwards() as machines:
        up(machines)
        machines.run("a", OWN_IPV6)
        machines.run("office", shlex.join(["python3", "-c", ADVERTISE]))
        eventually(lambda: machines.run("a", "ip -6 route show proto ra"), 10)
        logins = (login(machines, name, tmp_path) for name in "ab")
        links = [{"nodes": {name: {"interface": "eth2"} for name in ("R1", "R2")}}]
        with routed(tmp_path, "ipv6-existing", *logins, provider="ssh", links=links) as lab:
            refused = lab.command("up", "--no-verify")
            assert "would lose the routes that eth1 has from router advertisements" in refused.stdout
            machines.run("a", "sysctl net.ipv6.conf.eth1.accept_ra=2")
            as_found = set(machines.run("a", STATE).splitlines())
            management = addresses(machines, "a", "eth1")
            up(lab)
            lab.run("R1", PING)
            assert addresses(lab, "R1", "eth2") == {"10.0.1.1/24", "2001:db8:0:1::1/64", "fe80::1:1/64"}
            assert addresses(lab, "R1", "eth1") == management

        def differences():
            return sorted(set(machines.run("a", STATE).splitlines()) ^ as_found)

        assert mismatches_after(20, differences) == []


def test_ipv6_crosses_between_hosts_at_its_least_mtu(hosts, tmp_path):
    places = {name: host.login(ADDRESSES[name]) | {"mtu": 1330} for name, host in hosts.items()}
    with routed(tmp_path, "ipv6-hosts", {"host": "north"}, {"host": "south"}, hosts=places) as lab:
        up(lab)
        assert lab.run("R1", "cat /sys/class/net/eth1/mtu").strip() == "1280"
        lab.run("R1", f"{PING} -M do -s {1280 - 48}")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="VMs need an x86-64 host")
def test_a_vm_has_its_ipv6_again_after_a_cut_of_the_power(tmp_path):
    with routed(tmp_path, "ipv6-vm", {"provider": "qemu"}, {}, accelerator="tcg") as lab:
        up(lab)
        planned = {"10.0.1.1/24", "2001:db8:0:1::1/64", "fe80::1:1/64"}
        assert addresses(lab, "R1", "eth1") == planned
        for on in (False, True):
            HostClient(lab.plan).set_power("R1", on=on)
        eventually(lambda: lab.command("ssh", "R1", "--", PING).returncode == 0)
        assert addresses(lab, "R1", "eth1") == planned
