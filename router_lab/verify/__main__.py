"""Runs the suites for the module `lab_verify`, and prints a line for each."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pytest

# `Lab` and the judge would import these two only once the task has come.
import router_lab.analysis.shortest
import router_lab.api.session  # noqa: F401
from router_lab import project
from router_lab.api.lab import Lab
from router_lab.deploy.playbook_job import Playbook, serve
from router_lab.errors import LabError
from router_lab.pytest_plugin import LAB, NODES
from router_lab.verify.side_by_side import SideBySide
from router_lab.verify.tally import Tally


@dataclass
class _Given:
    """Hands the plugin its lab, which may know a sudo password, and the nodes of --limit."""

    lab: Lab
    nodes: list[str]

    def pytest_configure(self, config: pytest.Config) -> None:
        config.stash[LAB] = self.lab
        config.stash[NODES] = set(self.nodes)


def verify(playbook: Playbook) -> Mapping[str, Any]:
    task = playbook.task
    lab = Lab(task.options["topology"], sudo_password=task.sudo_password, patience=task.options["patience"])
    if unknown := sorted(set(task.options["nodes"]) - lab.plan.nodes.keys()):
        raise LabError(f'lab "{lab.plan.name}" has no node "{unknown[0]}" to verify.')
    _ = lab.session  # a lab that is not up gets one message, and is not built
    for name in ("PYTEST_ADDOPTS", "PYTEST_PLUGINS", "PYTEST_XDIST_WORKER"):
        os.environ.pop(name, None)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    suites = ["test_network.py", *(["test_failover.py"] if task.options["failover"] else [])]
    options = [*suites, "-c", os.devnull, "--rootdir=.", "--noconftest", "--import-mode=importlib"]
    options += ["-p", "router_lab.pytest_plugin", "-p", "no:terminal", "-p", "no:cacheprovider"]
    options += ["--assert=plain", "--capture=no"]
    os.chdir(project.SUITES)  # pytest would read a "[" or "::" in the folder's path as part of a test's name
    tally = Tally(lab.plan)
    status = pytest.main(options, [tally, SideBySide(), _Given(lab, task.options["nodes"])])
    tally.show()
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise LabError(f"the suites did not run to their end ({pytest.ExitCode(status).name}).")
    return tally.result()


if __name__ == "__main__":
    serve(verify)
