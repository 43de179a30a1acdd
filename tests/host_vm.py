"""An emulated Debian VM as a lab's host: systemd, cgroup v2 alone, default limits, and no internet."""

import json
import shlex
import subprocess
import sys
from contextlib import contextmanager

from router_lab import project
from router_lab.deploy import software
from router_lab.host.debian import DEFAULT_DEBIAN, RELEASES
from router_lab.remote.access import Access
from tests.labs import Lab

_TOPOLOGY = """
accelerator: tcg
debian: {debian}
nodes:
  host: {{provider: qemu, daemon: none, memory_mb: 3072, cpus: 2}}
links: []
"""


class HostVm:
    def __init__(self, lab):
        access = Access(lab.plan.name)
        self._name = access.ssh_name(lab.plan.nodes["host"])
        self._options = ["-F", str(access.ssh_config), "-oServerAliveInterval=0", "-oConnectTimeout=300"]

    @property
    def login(self):
        """The keys of a topology file that lead to it."""
        return {"ansible_host": self._name, "ansible_ssh_common_args": shlex.join(self._options)}

    def run(self, command, **options):
        ssh = ["ssh", *self._options, self._name, command]
        done = subprocess.run(ssh, stdout=subprocess.PIPE, text=True, **options)
        assert done.returncode == 0, f"{command}: {done.stdout}"
        return done.stdout.strip()

    def receive(self, folder, target, *excluded):
        tar = ["tar", "--sparse", "--numeric-owner", "--xattrs", "--xattrs-include=security.capability"]
        sending = [*tar, *(f"--exclude=./{pattern}" for pattern in excluded), "-cC", str(folder), "."]
        with subprocess.Popen(sending, stdout=subprocess.PIPE) as source:
            self.run(f"mkdir -p {target} && {' '.join(tar)} -xC {target}", stdin=source.stdout)

    def receive_image(self, recipe, debian=DEFAULT_DEBIAN):
        """It has no mirror to build one from."""
        wheels = software.dependency_wheels(RELEASES[debian].python)
        image = recipe([wheel.name for wheel in wheels], debian=debian)
        image.build(wheels[0].parent, None)
        self.receive(image.path, image.path)
        return image.path


def build(lab, *options):
    """Make a lab's nodes and links, and leave them unconfigured."""
    building = [sys.executable, "-m", "ansible", "playbook", "-i", lab.path, "playbooks/build.yml", *options]
    subprocess.run(building, cwd=project.ROOT, stdin=subprocess.DEVNULL, check=True)


@contextmanager
def host_vm(folder, packages, debian=DEFAULT_DEBIAN):
    (folder / "group_vars").mkdir()
    (folder / "group_vars/all.yml").write_text(json.dumps({"lab_build_packages": packages}))
    lab = Lab.written(folder, folder.name, _TOPOLOGY.format(debian=debian))
    try:
        build(lab)
        yield HostVm(lab)
    finally:
        lab.succeeds("down")
