"""Runs each `sh` block of the tutorial, and looks in its output for the `text` block after it."""

import os
import re
import subprocess
import sys

from router_lab import project
from tests.labs import routerlab


def test_the_tutorial_does_what_it_says(tmp_path):
    # A lab folder stands in for the checkout, so that the developer's own default lab is left alone.
    folder = tmp_path / f"tutorial-{os.getpid()}"
    assert routerlab("init", folder).returncode == 0
    (folder / "lab").write_text(f'#!/bin/sh\nexec {sys.executable} -m router_lab "$@"\n')
    (folder / "lab").chmod(0o755)
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", (project.ROOT / "docs/tutorial.md").read_text(), re.M | re.S)
    assert sum(kind == "sh" for kind, _ in blocks) >= 6
    output = ""
    try:
        for kind, text in blocks:
            if kind == "sh":
                done = subprocess.run(
                    ["bash", "-ec", text], cwd=folder, capture_output=True, text=True, input="", timeout=900
                )
                output = done.stdout + done.stderr
                assert done.returncode == 0, text + output
            elif kind == "text":
                assert [line for line in text.splitlines() if line not in output] == [], output
    finally:
        routerlab("down", "--name", folder.name)
