"""Stand-ins for other machines: a real sshd, with its own network, /etc, /run and cgroups."""

import os
import shlex
import subprocess
from contextlib import contextmanager

from router_lab.host.cgroups import Cgroup
from router_lab.host.layout import HOME, IMAGES
from tests.labs import eventually

_CONFINE = """
[ $$ = 1 ]
umount --recursive --lazy /sys
mount -t sysfs none /sys
mount -t cgroup2 none /sys/fs/cgroup
mount -t tmpfs -o mode=755 none /run
mkdir etc work
mount -t overlay overlay -o lowerdir=/etc,upperdir=etc,workdir=work /etc
ip link set lo up
"""

# The images are shared, to spare each host a build. The login is not root, as on most servers.
_SSHD = f"""
mkdir -p home/images /run/sshd /run/student
mount --bind {IMAGES} home/images
mount --rbind home {HOME}
useradd --no-log-init --no-create-home --home-dir /run/student --password '*' student
echo 'student ALL=(ALL:ALL) NOPASSWD: ALL' >/etc/sudoers.d/student
echo "127.0.1.1 $(hostname)" >>/etc/hosts
chown student /run/student
install -m 644 key.pub /run/authorized_keys
/usr/sbin/sshd -f /dev/null -h "$PWD/host_key" -E "$PWD/sshd.log" -oAuthorizedKeysFile=/run/authorized_keys \
  -oAuthenticationMethods=publickey -oStrictModes=no -o'Subsystem sftp internal-sftp'
"""


class Enclosure:
    def __init__(self, folder, pid):
        self.folder, self.pid = folder, pid

    def run(self, command):
        entering = ["nsenter", f"--target={self.pid}", "--all", "sh", "-ec", command]
        return subprocess.run(entering, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()

    def login(self, address):
        """The keys of a topology file that lead to its sshd."""
        known = self.folder / "known_hosts"
        known.write_text(f"{address} {(self.folder / 'host_key.pub').read_text()}")
        proxy = f"ProxyCommand=nsenter --target={self.pid} --net socat - TCP4:%h:%p,nodelay"
        return {
            "ansible_host": address,
            "ansible_user": "student",
            "ansible_ssh_private_key_file": str(self.folder / "key"),
            "ansible_ssh_common_args": shlex.join(["-o", proxy, "-o", f"UserKnownHostsFile={known}"]),
        }


@contextmanager
def _enclosed(folder, script):
    cgroup = Cgroup(f"routerlab-test-{os.getpid()}-{folder.name}")
    whole = f"cd {folder}\n{_CONFINE}{script}touch ready\nwhile :; do sleep 3600 & wait; done"
    spaces = ["--mount", "--propagation=private", "--net", "--uts", "--ipc", "--cgroup", "--pid"]
    process = cgroup.launch(
        ["unshare", *spaces, "--fork", "--mount-proc", "bash", "-ec", whole], folder / "log"
    )
    try:
        eventually(lambda: (folder / "ready").exists() or process.poll() is not None)
        assert process.poll() is None, (folder / "log").read_text()
        pid = int(subprocess.check_output(["pgrep", "--parent", str(process.pid)]))
        yield Enclosure(folder, pid)
    finally:
        cgroup.remove()
        process.wait()


def make_key(path):
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", path], check=True)


def ssh_host(folder):
    make_key(folder / "key")
    make_key(folder / "host_key")
    IMAGES.mkdir(parents=True, exist_ok=True)
    return _enclosed(folder, _SSHD)
