"""A lab on a host like most users': a release of Debian with systemd, cgroup v2 alone, and default limits.

The host is a VM with no internet, so it is handed this checkout, its Python packages and the cached image.
"""

import json

import pytest
import yaml

from router_lab import project
from router_lab.deploy import software
from router_lab.host.debian import DEFAULT_DEBIAN, RELEASES
from router_lab.host.image import Recipe
from tests.debian_systems import compile_for, install_project, library_of
from tests.host_vm import host_vm

pytestmark = pytest.mark.slow

HOST_PACKAGES = ["mmdebstrap", "socat", "systemd-container"]
LABS = {12: (project.ROOT / project.DEFAULT_TOPOLOGY).read_text(), 13: "nodes: [R1, R4]\nlinks: [[R1, R4]]\n"}
# Emulated, the routers and Ansible have a twentieth of a CPU between them.
PATIENT = "agent: {ospf: {hello_interval: 10, retransmit_interval: 10}, bfd: {interval_ms: 10000}}\n"
NOT_NEEDED = ["topohub/data", "ansible_test"]
ENVIRONMENT = "ANSIBLE_TIMEOUT=900 ANSIBLE_FORKS=2"
NETWORK = "ip -brief address; ip route; nft list ruleset"
TRACES = "ip netns; find /sys/fs/cgroup /run -name 'routerlab*'; pgrep -l 'nspawn|socat' || true"


def routerlab(vm, command):
    return json.loads(vm.run(f"cd {project.ROOT} && {ENVIRONMENT} python3 -m router_lab {command} --json"))


def scopes(vm):
    return vm.run("systemctl list-units --all --plain --no-legend 'routerlab.*'").splitlines()


@pytest.fixture(params=RELEASES, ids="debian{}".format)
def debian(request):
    return request.param


@pytest.fixture
def vm(debian, tmp_path_factory):
    """Its nodes have the default release, whichever its own is."""
    wheels = software.dependency_wheels(RELEASES[DEFAULT_DEBIAN].python)[0].parent
    packages = install_project(tmp_path_factory.mktemp("packages"), debian, "requirements.lock")
    compile_for(debian, packages)
    library = library_of(debian)
    with host_vm(tmp_path_factory.mktemp("ordinary"), HOST_PACKAGES, debian) as vm:
        vm.receive(project.ROOT, project.ROOT, ".*", "docs")
        vm.receive(packages, library, *NOT_NEEDED)
        vm.receive(wheels, f".cache/routerlab/{wheels.name}")
        vm.receive_image(Recipe)
        # Mitogen has no setting for how long a local Python may take to start.
        vm.run(f"sed -i 's/connect_timeout = 30.0/connect_timeout = 900.0/' {library}/mitogen/parent.py")
        vm.run(f"cat >{project.ROOT}/inventory/lab.yml", input=LABS[debian] + PATIENT)
        vm.run(f"echo 'lab_verify_patience: 900' >>{project.ROOT}/inventory/group_vars/all.yml")
        yield vm


def test_a_lab_goes_up_verifies_and_goes_down(vm, debian):
    assert vm.run("cat /etc/debian_version").startswith(f"{debian}.")
    assert vm.run("stat -fc %T /sys/fs/cgroup") == "cgroup2fs"
    assert vm.run("sysctl -n fs.inotify.max_user_instances net.ipv4.neigh.default.gc_thresh3") == "128\n1024"
    network, traces = vm.run(NETWORK), vm.run(TRACES)  # the VM is a node itself, with a unit of that name

    assert routerlab(vm, "up")["passed"]
    nodes = len(yaml.safe_load(LABS[debian])["nodes"])
    assert len(scopes(vm)) == nodes
    assert vm.run(NETWORK) == network

    # systemd must leave the nodes' cgroups alone, and take a node's scope again after its power was cut.
    vm.run("systemctl daemon-reload")
    program = "python3 /var/lib/routerlab/labs/lab/host.pyz set_power"
    vm.run(program, input=json.dumps({"lab": "lab", "node": "r4", "on": False}))
    assert len(scopes(vm)) == nodes - 1
    vm.run(program, input=json.dumps({"lab": "lab", "node": "r4", "on": True}))
    assert routerlab(vm, "verify")["passed"]

    assert routerlab(vm, "down")["passed"]
    assert scopes(vm) == []
    assert vm.run(TRACES) == traces
