"""The default lab on a host like most users': systemd, cgroup v2 alone, and Linux's default limits.

The host is a VM with no internet, so it is handed this checkout, its Python packages and the cached image.
"""

import json
import subprocess
import sys
import sysconfig

import pytest

from router_lab import project, software
from router_lab.access import Access
from router_lab.host.image import PYTHON, Recipe
from tests.labs import Lab

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sysconfig.get_python_version() != PYTHON, reason=f"the VM has Python {PYTHON}"),
]

HOST = """
nodes:
  host: {provider: qemu, daemon: none, memory_mb: 3072, cpus: 2}
links: []
"""
HOST_PACKAGES = ["mmdebstrap", "socat", "systemd-container"]
# Emulated, the five routers and Ansible have a twentieth of a CPU between them.
PATIENT = "agent: {ospf: {hello_interval: 10, retransmit_interval: 10}, bfd: {interval_ms: 10000}}\n"
NOT_NEEDED = ["playwright", "mypy*", "*mypyc*", "topohub/data", "ansible_test", "ansiblelint", "pip"]
ENVIRONMENT = "PYTHONPATH=/root/packages ANSIBLE_TIMEOUT=900 ANSIBLE_FORKS=2"


class Vm:
    def __init__(self, lab):
        access = Access(lab.plan.name)
        name = access.ssh_name(lab.plan.nodes["host"])
        self._ssh = ["ssh", "-F", str(access.ssh_config), "-oServerAliveInterval=0", name]

    def run(self, command, **options):
        done = subprocess.run([*self._ssh, command], stdout=subprocess.PIPE, text=True, **options)
        assert done.returncode == 0, f"{command}: {done.stdout}"
        return done.stdout.strip()

    def receive(self, folder, target, *excluded):
        tar = ["tar", "--numeric-owner", "--xattrs", "--xattrs-include=security.capability"]
        sending = [*tar, *(f"--exclude=./{pattern}" for pattern in excluded), "-cC", str(folder), "."]
        with subprocess.Popen(sending, stdout=subprocess.PIPE) as source:
            self.run(f"mkdir -p {target} && {' '.join(tar)} -xC {target}", stdin=source.stdout)

    def routerlab(self, command):
        return json.loads(self.run(f"cd checkout && {ENVIRONMENT} python3 -m router_lab {command} --json"))

    def scopes(self):
        return self.run("systemctl list-units --all --plain --no-legend 'routerlab.*'").splitlines()


@pytest.fixture
def vm(tmp_path):
    (tmp_path / "group_vars").mkdir()
    (tmp_path / "group_vars/all.yml").write_text(json.dumps({"lab_build_packages": HOST_PACKAGES}))
    wheels = software.dependency_wheels(PYTHON)
    image = Recipe([wheel.name for wheel in wheels])
    image.build(wheels[0].parent, None)
    lab = Lab.written(tmp_path, "ordinary", HOST)
    try:
        building = [sys.executable, "-m", "ansible", "playbook", "-i", lab.path, "playbooks/build.yml"]
        subprocess.run(building, cwd=project.ROOT, stdin=subprocess.DEVNULL, check=True)
        vm = Vm(lab)
        vm.receive(project.ROOT, "checkout", ".*", "docs", "tests")
        vm.receive(sysconfig.get_path("purelib"), "packages", *NOT_NEEDED)
        vm.receive(wheels[0].parent, f".cache/routerlab/{wheels[0].parent.name}")
        vm.receive(image.path, image.path)
        # What an installation would do: Ansible starts the lab's programs with the bare interpreter.
        library = f"/usr/local/lib/python{PYTHON}/dist-packages"
        vm.run(f"mkdir -p {library} && echo /root/checkout >{library}/checkout.pth")
        # Mitogen has no setting for how long a local Python may take to start.
        vm.run("sed -i 's/connect_timeout = 30.0/connect_timeout = 900.0/' packages/mitogen/parent.py")
        vm.run("cat >>checkout/inventory/lab.yml", input=PATIENT)
        vm.run("echo 'lab_verify_patience: 900' >>checkout/inventory/group_vars/all.yml")
        yield vm
    finally:
        lab.succeeds("down")


def test_the_default_lab_goes_up_verifies_and_goes_down(vm):
    assert vm.run("stat -fc %T /sys/fs/cgroup") == "cgroup2fs"
    assert vm.run("sysctl -n fs.inotify.max_user_instances net.ipv4.neigh.default.gc_thresh3") == "128\n1024"
    network = vm.run("ip -brief address; ip route; nft list ruleset")

    assert vm.routerlab("up")["passed"]
    assert len(vm.scopes()) == 8
    assert vm.run("ip -brief address; ip route; nft list ruleset") == network

    # systemd must leave the nodes' cgroups alone, and take a node's scope again after its power was cut.
    vm.run("systemctl daemon-reload")
    program = "python3 /var/lib/routerlab/labs/lab/host.pyz set_power"
    vm.run(program, input=json.dumps({"lab": "lab", "node": "r4", "on": False}))
    assert len(vm.scopes()) == 7
    vm.run(program, input=json.dumps({"lab": "lab", "node": "r4", "on": True}))
    assert vm.routerlab("verify")["passed"]

    assert vm.routerlab("down")["passed"]
    assert vm.scopes() == []
    assert (
        vm.run("ip netns; find /sys/fs/cgroup /run -name 'routerlab*'; pgrep -l 'nspawn|socat' || true") == ""
    )
