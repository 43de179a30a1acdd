"""A libvirt node under Debian's own libvirtd.

The daemon runs as root and probes the hardware, so it gets a VM for a host. Its domain is then emulated twice
over, too slowly for systemd, and starts only sshd and the link reporter. test_provider_vms.py boots the same
image whole, and routes on it.
"""

import json

import pytest

from router_lab.host.image import Recipe
from router_lab.host.layout import Layout
from router_lab.host.vm.image import DISK, VmRecipe
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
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
exec /usr/sbin/sshd -D -r
"""


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    with host_vm(tmp_path_factory.mktemp("virthost"), PACKAGES) as host:
        host.receive_image(Recipe)
        image = host.receive_image(VmRecipe)
        host.run("cat >init; chmod +x init", input=SMALL_INIT)
        host.run(f"debugfs -w -f - {image / DISK}", input="cd /usr/sbin\nrm init\nwrite init init\n")
        yield host


@pytest.fixture(scope="module")
def built(host, tmp_path_factory):
    topology = {
        "accelerator": "tcg",
        "hosts": {"server": host.login},
        "nodes": {"R1": {"provider": "libvirt", "memory_mb": 400}, "R2": {}},
        "links": [["R1", "R2"]],
    }
    lab = Lab.written(tmp_path_factory.mktemp("libvirt"), "libvirt", json.dumps(topology))
    with lab.removed_afterwards():
        build(lab)
        yield lab


@pytest.fixture
def lab(built, host):
    if not domains(host):  # a test cut its power, or removed it
        build(built)
    return built


def domains(host):
    return host.run("virsh list --all --name").split()


def test_the_node_is_a_domain_and_leaves_nothing_in_the_hosts_network(lab, host):
    assert domains(host) == [Layout(lab.plan.name).unit("r1")]
    assert "tap" not in host.run("ip link")


@pytest.fixture(autouse=True)
def patient_logins(monkeypatch):
    monkeypatch.setattr("router_lab.remote.ssh.TIMEOUT_SECONDS", 600)


def inside(lab, command):
    """Twice emulated, a command can take minutes."""
    with Hosts(lab.plan) as hosts:
        done = hosts["R1"].run(command, timeout=900)
    assert done.rc == 0, done.stderr
    return done.stdout


def test_it_has_its_own_kernel_and_size(lab):
    kernel, memory = inside(lab, "uname -r; head -1 /proc/meminfo").splitlines()
    assert "cloud" in kernel
    assert 300 < int(memory.split()[1]) / 1024 < 400


def test_carrier_and_frames_pass_into_and_out_of_it(lab):
    vm, container = lab.plan.links["R1-R2"].ends

    def far_end_has_carrier():
        return "LOWER_UP" in lab.run("R2", "ip link show eth1")

    lab.run("R2", f"ip address add {container.address} dev eth1; ip link set eth1 up")
    inside(lab, f"ip address add {vm.address} dev eth1; ip link set eth1 up")
    eventually(far_end_has_carrier, 600)
    lab.run("R2", f"ping -c1 -w120 {vm.address.ip}")
    for state, carrier in (("down", 0), ("up", 1)):
        lab.run("R2", f"ip link set eth1 {state}")
        inside(lab, f"until read now </sys/class/net/eth1/carrier; [ $now = {carrier} ]; do sleep 1; done")
    inside(lab, "ip link set eth1 down")
    eventually(lambda: not far_end_has_carrier(), 600)
    inside(lab, "ip link set eth1 up")
    eventually(far_end_has_carrier, 600)


def test_a_cut_of_the_power_ends_the_domain_and_drops_carrier(lab, host):
    HostClient(lab.plan).set_power("R1", on=False)
    eventually(lambda: domains(host) == [])
    eventually(lambda: "NO-CARRIER" in lab.run("R2", "ip link show eth1"))


def test_down_leaves_nothing_on_the_host(built, host):
    built.succeeds("down")
    assert host.run("ip netns; ls /var/lib/routerlab/labs; pgrep -l 'qemu|socat' || true") == ""
