"""The manual's recipe for a new fault, carried out on a copy of the package."""

import json
import re
import shutil
import subprocess
import sys
import textwrap

from router_lab import project


def test_the_manuals_class_is_all_that_a_new_fault_needs(tmp_path):
    recipe = (project.ROOT / "docs/adding-a-fault.md").read_text("utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", recipe, re.DOTALL)
    shutil.copytree(project.ROOT / "router_lab", tmp_path / "router_lab")
    with (tmp_path / "router_lab/scenarios/faults.py").open("a") as faults:
        faults.write(textwrap.dedent(code))
    (tmp_path / "net.yml").write_text("nodes: [R1, R2, R3]\nlinks: [[R1, R2], [R2, R3], [R3, R1]]")
    (tmp_path / "steps.yml").write_text("steps: [isolate: R2]")

    command = [sys.executable, "-m", "router_lab", "sim", "-i", "net.yml", "steps.yml", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert done.returncode == 0, done.stderr
    step = json.loads(done.stdout)["steps"][1]
    assert step["action"] == "isolate R2"
    assert "10.255.0.2/32" not in step["tables"]["R1"]
    assert "10.255.0.3/32" in step["tables"]["R1"]
