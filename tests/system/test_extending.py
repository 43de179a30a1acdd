"""Writes the files of docs/extending.md into a new lab folder, and runs its CI job."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from router_lab import Lab, project
from tests.labs import routerlab

pytestmark = pytest.mark.slow


def test_the_manuals_own_tests_plays_roles_and_templates_pass_as_a_ci_job(tmp_path):
    folder = tmp_path / f"extending-{os.getpid()}"
    assert routerlab("init", folder).returncode == 0
    page = (project.ROOT / "docs/extending.md").read_text()
    blocks = re.findall(r"^```\w+\n(\{?# (\S+).*?)^```", page, re.M | re.S)
    assert len(blocks) == page.count("```") // 2
    for text, name in blocks:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    settings = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")} | path
    try:
        done = subprocess.run(
            ["sh", "ci.sh"], cwd=folder, env=settings, capture_output=True, text=True, input="", timeout=900
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert not Lab(folder / "inventory/lab.yml").is_up
    finally:
        routerlab("down", "--name", folder.name)
    suite = ElementTree.parse(folder / "reports/tests.xml").find("testsuite")
    # The page's tests and the example that `init` wrote.
    assert (suite.get("tests"), suite.get("skipped")) == (str(7 + 6), "0")
    assert re.search(r"\b5 passed", done.stdout)
    assert re.search(r"C1 +: ok=3 +changed=2 ", done.stdout)
    assert (folder / "reports/failover/junit.xml").exists()
