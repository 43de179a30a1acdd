"""A libvirt node under Debian's own libvirtd. The tests follow each other through its life.

The daemon runs as root and probes the hardware, so it gets a VM for a host. That makes its domain a VM inside
an emulated VM, which is why these tests are slow and leave routing to test_provider_vms.py.
"""

import json

import pytest

from router_lab.hardware import Hardware
from router_lab.host.image import Recipe
from router_lab.host.layout import Layout
from router_lab.host.vm.image import VmRecipe
from tests.carrier import assert_behaves_as_a_cable
from tests.host_vm import build, host_vm
from tests.labs import Lab, eventually

pytestmark = pytest.mark.slow

PACKAGES = [
    *("libvirt-daemon-system", "python3-libvirt", "qemu-system-x86", "qemu-utils"),
    *("mmdebstrap", "socat", "systemd-container"),
]


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    with host_vm(tmp_path_factory.mktemp("virthost"), PACKAGES) as host:
        host.receive_image(Recipe)
        host.receive_image(VmRecipe)
        yield host


@pytest.fixture(scope="module")
def lab(host, tmp_path_factory):
    topology = {
        "accelerator": "tcg",
        "hosts": {"server": host.login},
        "nodes": {"R1": {"provider": "libvirt", "memory_mb": 400}, "R2": {}},
        "links": [["R1", "R2"]],
    }
    lab = Lab.written(tmp_path_factory.mktemp("libvirt"), "libvirt", json.dumps(topology))
    try:
        build(lab)
        yield lab
    finally:
        lab.succeeds("down")


def domains(host):
    return host.run("virsh list --all --name").split()


def test_the_node_is_a_domain_and_leaves_nothing_in_the_hosts_network(lab, host):
    assert domains(host) == [Layout(lab.plan.name).unit("r1")]
    assert "tap" not in host.run("ip link")


def test_it_has_its_own_kernel_and_size(lab):
    assert lab.run("R1", "systemd-detect-virt").strip() == "qemu"
    assert 300 < int(lab.run("R1", "free -m").split()[7]) < 400


def test_carrier_follows_into_and_out_of_it(lab):
    for end in lab.plan.links["R1-R2"].ends:
        lab.run(end.node, f"ip address add {end.address} dev {end.name}; ip link set {end.name} up")
    assert_behaves_as_a_cable(lab.plan, "R1-R2")


def test_a_cut_of_the_power_ends_the_domain_and_drops_carrier(lab, host):
    Hardware(lab.plan).set_power("R1", on=False)
    eventually(lambda: domains(host) == [])
    eventually(lambda: "NO-CARRIER" in lab.run("R2", "ip link show eth1"))


def test_down_leaves_nothing_on_the_host(lab, host):
    lab.succeeds("down")
    assert host.run("ip netns; ls /var/lib/routerlab/labs; pgrep -l 'qemu|socat' || true") == ""
