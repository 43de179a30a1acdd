"""A libvirt node under Debian's own libvirtd, in each release.

The daemon runs as root and probes the hardware, so it gets a VM for a host. Its domain is then emulated twice
over, too slowly for systemd and Ansible. It starts only sshd and the link reporter, and the tests give it its
addresses and start BIRD with the lab's file. test_provider_vms.py boots the same image whole.
"""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor

import pytest

from router_lab.analysis import Expected, FailureState
from router_lab.host.debian import RELEASES
from router_lab.host.image import Recipe
from router_lab.host.layout import Layout
from router_lab.host.vm.image import DISK, VmRecipe
from router_lab.observe.checks import route_differences
from router_lab.observe.convergence import mismatches_after
from router_lab.observe.kernel import parsed, usable_routes
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from tests.daemon_files import daemon_file
from tests.host_vm import build, host_vm
from tests.labs import Lab, eventually

pytestmark = pytest.mark.slow

PACKAGES = [
    *("libvirt-daemon-system", "python3-libvirt", "qemu-system-x86", "qemu-utils"),
    *("mmdebstrap", "socat", "systemd-container"),
]
SMALL_INIT = """#!/bin/sh
mount -t proc none /proc
mount -t sysfs none /sys
mkdir -p /run/sshd
PYTHONPATH=/usr/local/lib/routerlab python3 -S -m router_lab.host.vm.reporter &
exec /usr/sbin/sshd -D -r -o LoginGraceTime=0
"""
PATIENT = "--extra-vars=lab_build_boot_seconds=3600"
# Every way from R2 to R4 crosses the domain R1, which has a direct one and one through R3.
TOPOLOGY = {
    "accelerator": "tcg",
    "agent": {
        "ospf": {"hello_interval": 10, "dead_interval": 300, "retransmit_interval": 10},
        "bfd": {"enabled": False},
        "security": {"key": "known-to-the-test"},
    },
    "nodes": {
        "R1": {"provider": "libvirt", "memory_mb": 400, "daemon": "bird"},
        "R2": {},
        "R3": {},
        "R4": {},
    },
    "links": [["R1", "R2"], ["R1", "R3"], ["R1", "R4"], ["R3", "R4"]],
}


@pytest.fixture(scope="module", autouse=True)
def patient_logins():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("router_lab.remote.ssh.TIMEOUT_SECONDS", 600)
        yield


@pytest.fixture(scope="module", params=RELEASES, ids="debian{}".format)
def host(request, tmp_path_factory):
    with host_vm(tmp_path_factory.mktemp("virthost"), PACKAGES, request.param) as host:
        host.receive_image(Recipe)
        image = host.receive_image(VmRecipe)
        host.run("cat >init; chmod +x init", input=SMALL_INIT)
        host.run(f"debugfs -w -f - {image / DISK}", input="cd /usr/sbin\nrm init\nwrite init init\n")
        yield host


@pytest.fixture(scope="module")
def built(host, tmp_path_factory):
    topology = json.dumps({"hosts": {"server": host.login}, **TOPOLOGY})
    with Lab.written(tmp_path_factory.mktemp("libvirt"), "libvirt", topology).removed_afterwards() as lab:
        yield lab


@pytest.fixture
def lab(built, host):
    if not domains(host):  # at first, and after a test has cut its power or removed the lab
        build(built, PATIENT)
        with ThreadPoolExecutor() as pool:
            starting = pool.submit(start_routing, built, "R1")
            done = built.playbook("playbooks/configure.yml", "--limit=!R1", env={"ANSIBLE_TIMEOUT": "900"})
        starting.result()
        assert done.returncode == 0, done.stdout + done.stderr
    return built


def domains(host):
    return host.run("virsh list --all --name").split()


def output(host, command):
    """Twice emulated, a command can take minutes."""
    done = host.run(command, timeout=900)
    assert done.rc == 0, done.stderr
    return done.stdout


def inside(lab, name, command):
    with Hosts(lab.plan) as hosts:
        return output(hosts[name], command)


def start_routing(lab, name):
    """What the roles would do, in one command."""
    node = lab.plan.nodes[name]
    lines = ["link set lo up", f"address replace {node.loopback}/32 dev lo"]
    for each in node.interfaces:
        lines += [f"link set {each.name} up", f"address replace {each.address} dev {each.name}"]
    script = f"""set -e
        echo 1 >/proc/sys/net/ipv4/ip_forward
        printf '%s\\n' {shlex.join(lines)} | ip -batch -
        printf %s {shlex.quote(daemon_file(lab.plan, name))} >/etc/bird/bird.conf
        birdc -s /run/bird.ctl configure || bird -s /run/bird.ctl"""
    inside(lab, name, script)


def test_the_node_is_a_domain_and_leaves_nothing_in_the_hosts_network(lab, host):
    assert domains(host) == [Layout(lab.plan.name).unit("r1")]
    assert "tap" not in host.run("ip link")


def test_a_domain_has_its_own_kernel_and_size(lab):
    kernel, memory = inside(lab, "R1", "uname -r; head -1 /proc/meminfo").splitlines()
    assert "cloud" in kernel
    assert 300 < int(memory.split()[1]) / 1024 < 400


def test_the_domain_routes_and_goes_round_a_cut(lab):
    plan = lab.plan
    owners = {str(end.address.ip): end.node for link in plan.links.values() for end in link.ends}
    source, target = plan.nodes["R2"].loopback, plan.nodes["R4"].loopback
    cut, client = plan.links["R1-R4"].ends, HostClient(plan)

    def routers_crossed(down=()):
        """Once every kernel has the routes that the judge expects."""
        expected = Expected(plan, FailureState(down=frozenset(down)))

        def look():
            for name, node in plan.nodes.items():
                table = usable_routes(parsed(output(hosts[name], "ip -4 -json route")))
                yield from route_differences(expected, node, table)

        assert mismatches_after(900, look) == []
        output(hosts["R2"], f"ping -c3 -w120 -I {source} {target}")
        lines = output(hosts["R2"], f"traceroute -n -q1 -N1 -m5 -w60,0,0 -s {source} {target}").splitlines()
        *hops, last = (line.split()[1] for line in lines[1:])
        assert last == str(target)
        return [owners.get(hop) for hop in hops]

    with Hosts(plan) as hosts:
        assert routers_crossed() == ["R1"]
        client.set_carrier(cut, up=False)
        try:
            assert routers_crossed(down=cut) == ["R1", "R3"]
        finally:
            client.set_carrier(cut, up=True)
        assert routers_crossed() == ["R1"]


def test_carrier_passes_into_and_out_of_a_domain(lab):
    with Hosts(lab.plan) as hosts:
        for near, far in (("R2", "R1"), ("R1", "R2")):
            for state, carrier in (("down", 0), ("up", 1)):
                output(hosts[near], f"ip link set eth1 {state}")
                waiting = (
                    f"until read now </sys/class/net/eth1/carrier; [ $now = {carrier} ]; do sleep 1; done"
                )
                output(hosts[far], waiting)


def test_a_cut_of_the_power_ends_the_domain_and_drops_carrier(lab, host):
    HostClient(lab.plan).set_power("R1", on=False)
    eventually(lambda: domains(host) == [])
    eventually(lambda: "NO-CARRIER" in inside(lab, "R2", "ip link show eth1"))


def test_down_leaves_nothing_on_the_host(built, host):
    if not domains(host):
        build(built, PATIENT)
    built.succeeds("down")
    assert host.run("ip netns; ls /var/lib/routerlab/labs; pgrep -l 'qemu|socat' || true") == ""
    assert domains(host) == []
