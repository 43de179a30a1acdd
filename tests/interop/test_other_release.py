"""This folder's tests use the machine's own FRR, BIRD and Python. Here they run on each other release's."""

import os
import platform
import re

import pytest

from router_lab.host.debian import RELEASES
from tests.debian_systems import DebianTree

pytestmark = pytest.mark.slow

PACKAGES = ["bird2", "faketime", "frr", "iputils-ping", "nftables", "procps", "socat", "tshark"]
FRR = {12: "8.4", 13: "10."}
OWN_SUITE = platform.freedesktop_os_release().get("VERSION_CODENAME")


@pytest.mark.parametrize("debian", [number for number, each in RELEASES.items() if each.suite != OWN_SUITE])
def test_the_interop_tests_pass_on_debian(tmp_path, debian):
    if os.geteuid() != 0:
        pytest.skip("a Debian tree needs root")
    tree = DebianTree.build(tmp_path / "tree", debian, PACKAGES)
    assert f"version {FRR[debian]}" in tree.run("/usr/lib/frr/zebra", "--version").stdout
    options = ["-q", "--tb=short", "-pno:cacheprovider", "-n2", "--dist=loadfile"]
    done = tree.run("python3", "-m", "pytest", *options, "tests/interop")
    assert done.returncode == 0, done.stdout
    assert re.match(r"\d+ passed(, \d+ warnings?)? in", done.stdout.splitlines()[-1]), "none may be skipped"
