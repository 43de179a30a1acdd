"""The default lab on a host like most users': systemd, cgroup v2 alone, and Linux's default limits.

The host is a VM with no internet, so it is handed this checkout, its Python packages and the cached image.
"""

import json
import sysconfig

import pytest

from router_lab import project
from router_lab.deploy import software
from router_lab.host.debian import RELEASES
from router_lab.host.image import Recipe
from tests.host_vm import host_vm

PYTHON = RELEASES[12].python
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sysconfig.get_python_version() != PYTHON, reason=f"the VM has Python {PYTHON}"),
]

HOST_PACKAGES = ["mmdebstrap", "socat", "systemd-container"]
# Emulated, the five routers and Ansible have a twentieth of a CPU between them.
PATIENT = "agent: {ospf: {hello_interval: 10, retransmit_interval: 10}, bfd: {interval_ms: 10000}}\n"
NOT_NEEDED = ["playwright", "mypy*", "*mypyc*", "topohub/data", "ansible_test", "ansiblelint", "pip"]
ENVIRONMENT = "PYTHONPATH=/root/packages ANSIBLE_TIMEOUT=900 ANSIBLE_FORKS=2"
NETWORK = "ip -brief address; ip route; nft list ruleset"
TRACES = "ip netns; find /sys/fs/cgroup /run -name 'routerlab*'; pgrep -l 'nspawn|socat' || true"


def routerlab(vm, command):
    return json.loads(vm.run(f"cd checkout && {ENVIRONMENT} python3 -m router_lab {command} --json"))


def scopes(vm):
    return vm.run("systemctl list-units --all --plain --no-legend 'routerlab.*'").splitlines()


@pytest.fixture
def vm(tmp_path_factory):
    wheels = software.dependency_wheels(RELEASES[12].python)[0].parent
    with host_vm(tmp_path_factory.mktemp("ordinary"), HOST_PACKAGES) as vm:
        vm.receive(project.ROOT, "checkout", ".*", "docs", "tests")
        vm.receive(sysconfig.get_path("purelib"), "packages", *NOT_NEEDED)
        vm.receive(wheels, f".cache/routerlab/{wheels.name}")
        vm.receive_image(Recipe)
        # What an installation would do: Ansible starts the lab's programs with the bare interpreter.
        library = f"/usr/local/lib/python{PYTHON}/dist-packages"
        vm.run(f"mkdir -p {library} && echo /root/checkout >{library}/checkout.pth")
        # Mitogen has no setting for how long a local Python may take to start.
        vm.run("sed -i 's/connect_timeout = 30.0/connect_timeout = 900.0/' packages/mitogen/parent.py")
        vm.run("cat >>checkout/inventory/lab.yml", input=PATIENT)
        vm.run("echo 'lab_verify_patience: 900' >>checkout/inventory/group_vars/all.yml")
        yield vm


def test_the_default_lab_goes_up_verifies_and_goes_down(vm):
    assert vm.run("stat -fc %T /sys/fs/cgroup") == "cgroup2fs"
    assert vm.run("sysctl -n fs.inotify.max_user_instances net.ipv4.neigh.default.gc_thresh3") == "128\n1024"
    network, traces = vm.run(NETWORK), vm.run(TRACES)  # the VM is a node itself, with a unit of that name

    assert routerlab(vm, "up")["passed"]
    assert len(scopes(vm)) == 8
    assert vm.run(NETWORK) == network

    # systemd must leave the nodes' cgroups alone, and take a node's scope again after its power was cut.
    vm.run("systemctl daemon-reload")
    program = "python3 /var/lib/routerlab/labs/lab/host.pyz set_power"
    vm.run(program, input=json.dumps({"lab": "lab", "node": "r4", "on": False}))
    assert len(scopes(vm)) == 7
    vm.run(program, input=json.dumps({"lab": "lab", "node": "r4", "on": True}))
    assert routerlab(vm, "verify")["passed"]

    assert routerlab(vm, "down")["passed"]
    assert scopes(vm) == []
    assert vm.run(TRACES) == traces
