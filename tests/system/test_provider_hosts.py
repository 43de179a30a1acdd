"""One lab on two hosts that the test makes."""

import json
import subprocess

import pytest

from router_lab.host.layout import Layout
from router_lab.remote.host_client import HostClient
from tests.carrier import assert_behaves_as_a_cable
from tests.enclosures import ssh_host
from tests.labs import Lab, eventually

ADDRESSES = {"north": "192.0.2.1", "south": "192.0.2.2"}
NETWORK = "ip -brief address; ip route; nft list ruleset"


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    with (
        ssh_host(tmp_path_factory.mktemp("north")) as north,
        ssh_host(tmp_path_factory.mktemp("south")) as south,
    ):
        cable = f"ip link add wan netns {north.pid} type veth peer name wan netns {south.pid}"
        subprocess.run(cable.split(), check=True)
        made = {"north": north, "south": south}
        for name, host in made.items():
            host.run(f"ip address add {ADDRESSES[name]}/24 dev wan; ip link set wan addrgenmode none up")
        yield made


@pytest.fixture(scope="module")
def built(hosts, tmp_path_factory):
    topology = {
        "hosts": {name: host.login(ADDRESSES[name]) for name, host in hosts.items()},
        "nodes": {"R1": {"host": "north"}, "R2": {}, "R3": {"host": "south"}, "R4": {}},
        "links": [["R1", "R2"], ["R3", "R4"], ["R1", "R3"], {"name": "lan", "nodes": ["R1", "R2", "R4"]}],
    }
    with Lab.written(tmp_path_factory.mktemp("hosts"), "hosts", json.dumps(topology)).running() as lab:
        yield lab


def nodes_on(host):
    return sorted(
        name.rpartition(".")[2] for name in host.run("ls /run/netns").split() if name.count(".") == 2
    )


def test_nodes_run_where_they_were_placed(lab, hosts):
    assert (nodes_on(hosts["north"]), nodes_on(hosts["south"])) == (["r1", "r2"], ["r3", "r4"])
    (status,) = lab.succeeds("status")["labs"]
    assert status["nodes"]["R4"] == {"provider": "container", "state": "running", "host": ADDRESSES["south"]}


def test_the_hosts_get_no_address_route_or_rule(lab, hosts):
    words = hosts["north"].run(NETWORK).split()
    assert [word for word in words if "/" in word] == [
        "127.0.0.1/8",
        "::1/128",
        "192.0.2.1/24",
        "192.0.2.0/24",
    ]
    assert "table" not in words


def test_a_full_frame_crosses_in_one_packet_and_a_larger_packet_is_fragmented_by_a_router(lab, hosts):
    def fragments():
        return [host.run("nstat -asz IpFragCreates").split()[-2] for host in hosts.values()]

    lab.wait_until_converged()
    assert lab.run("R1", "cat /sys/class/net/eth[123]/mtu").split() == ["1500", "1450", "1450"]
    far = lab.plan.links["R1-R3"].ends[1].address.ip
    lab.run("R1", f"ping -c1 -W30 -M do -s {1450 - 28} {far}")
    lab.run("R2", f"ping -c1 -W30 -M dont -s {1500 - 28} {far}")
    assert fragments() == ["0", "0"]


@pytest.mark.slow
def test_a_link_between_hosts_takes_a_name_and_jumbo_frames_after_an_edit(lab, hosts):
    for host in hosts.values():
        host.run("ip link set wan mtu 9050")
    with lab.edited() as topology:
        for keys in topology["hosts"].values():
            keys["mtu"] = 9050
        topology["links"][2] = {"nodes": {"R1": {"interface": "eth0"}, "R3": {}}, "mtu": 9000}
        topology["links"][3]["mtu"] = 9000
    lab.succeeds("up")
    for link in ("R1-R3", "lan"):
        lab.run("R1", f"ping -c1 -W30 -M do -s {9000 - 28} {lab.plan.links[link].ends[-1].address.ip}")
    assert_behaves_as_a_cable(lab.plan, "R1-R3")


def test_carrier_crosses_between_hosts(lab):
    assert_behaves_as_a_cable(lab.plan, "R1-R3")


def test_a_node_on_another_host_loses_power_and_comes_back(lab):
    hardware = HostClient(lab.plan)
    hardware.set_power("R3", on=False)
    eventually(lambda: "NO-CARRIER" in lab.run("R1", "ip link show eth2"))
    hardware.set_power("R3", on=True)
    eventually(lambda: "LOWER_UP" in lab.run("R1", "ip link show eth2"))


@pytest.mark.slow
def test_a_second_up_changes_nothing(lab):
    assert lab.succeeds("up")["changes"] == []


def test_a_narrower_path_than_stated_is_refused(lab, hosts):
    hosts["south"].run("ip link set wan mtu 1400")
    done = lab.command("up")
    hosts["south"].run("ip link set wan mtu 1500")
    assert done.returncode == 1
    assert 'has an MTU of 1400. Give host "south" "mtu: 1400"' in done.stdout


@pytest.mark.slow
def test_a_host_that_is_dropped_from_the_topology_is_cleaned(lab, hosts):
    with lab.edited() as topology:
        del topology["hosts"]["south"]
        topology |= {"nodes": ["R1", "R2"], "links": [["R1", "R2"]]}
    lab.succeeds("up")
    assert (
        hosts["south"].run("find /run/netns /sys/fs/cgroup /var/lib/routerlab/ -maxdepth 2 -name '*hosts-*'")
        == ""
    )
    assert "_trunks" not in hosts["north"].run("ls /sys/fs/cgroup")


def test_down_by_name_alone_cleans_the_hosts(built, hosts):
    built.succeeds("down", "--name", built.plan.name)
    assert not Layout(built.plan.name).folder.exists()
    assert (
        hosts["north"].run("find /run/netns /sys/fs/cgroup /var/lib/routerlab/ -maxdepth 2 -name '*hosts-*'")
        == ""
    )
    eventually(lambda: hosts["north"].run("ss -Hunl") == "")
