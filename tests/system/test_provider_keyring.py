"""A host that lacks Debian's keys, or whose apt does not trust them, as on Ubuntu. Mounts hide them."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from router_lab.deploy import software
from router_lab.deploy.host_spec import host_spec
from tests.labs import Lab

NO_KEYRING = "mount -t tmpfs none /usr/share/keyrings"
NO_TRUST = "mount -t tmpfs none /etc/apt/trusted.gpg.d"
FETCH = "from router_lab.deploy import debs; print(*debs.fetch(['ncurses-base'], '', 'trixie', 'amd64', ''))"


def python_after(mounts, *words, **options):
    command = ["unshare", "--mount", "sh", "-ec", f'{mounts}; exec "$@"', "sh", sys.executable, *words]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, **options)


@pytest.fixture
def unbuilt(tmp_path):
    return Lab.written(tmp_path, "keyring", "nodes: [A]\nlinks: []")


@pytest.fixture
def empty_cache(tmp_path):
    return os.environ | {"XDG_CACHE_HOME": str(tmp_path)}


def test_doctor_says_that_up_will_install_the_keyring(unbuilt):
    report = json.loads(
        python_after(NO_KEYRING, "-m", "router_lab", "doctor", "--json", "-i", unbuilt.path).stdout
    )
    details = {each["subject"]: each["detail"] for each in report["machine"]}
    assert "`up` will install debian-archive-keyring" in details["container"]
    assert "`up` will install debian-archive-keyring" in details["qemu"]


def test_it_is_among_the_packages_that_up_installs(unbuilt):
    request = json.dumps({"spec": host_spec(unbuilt.plan).as_json(), "wheels": [], "packages": []})
    for mounts, is_missing in ((NO_KEYRING, True), (":", False)):
        found = json.loads(python_after(mounts, software.host_program(), "check_host", request).stdout)
        assert ("debian-archive-keyring" in found["packages"]) == is_missing


def test_adding_a_package_to_a_running_node_asks_for_it(empty_cache):
    errors = python_after(NO_KEYRING, "-c", FETCH, env=empty_cache).stderr
    assert "debian-archive-keyring on this machine" in errors


@pytest.mark.slow
@pytest.mark.parametrize("has_gpg", [True, False])
def test_the_keyring_is_enough_where_apt_does_not_trust_it(empty_cache, has_gpg):
    gpg = shutil.which("gpg")
    mounts = NO_TRUST if has_gpg or not gpg else f"{NO_TRUST}; mount --bind /dev/null {gpg}"
    done = python_after(mounts, "-c", FETCH, env=empty_cache)
    assert "ncurses-base_" in done.stdout, done.stderr
