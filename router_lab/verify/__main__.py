"""Runs the suites for verify.yml, and prints a line for each."""

from __future__ import annotations

import os
from pathlib import Path

import pytest

from router_lab.deploy.playbook_program import Job, Outcome, serve
from router_lab.remote.ssh import Hosts
from router_lab.topology import load_plan
from router_lab.verify.tally import Tally


def verify(job: Job) -> Outcome:
    topology = job.arguments["topology"]
    Hosts(load_plan(topology))  # a lab that is not up gets one message, not one a test
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    os.environ.pop("PYTEST_ADDOPTS", None)
    here = Path(__file__).parent
    options = [str(here / "suites.py"), "-c", os.devnull, f"--rootdir={here}", "--noconftest"]
    options += ["-p", "router_lab.verify.plugin", "-p", "no:terminal", "-p", "no:cacheprovider"]
    options += ["--assert=plain", "--capture=no"]
    options += [f"--topology={topology}", f"--patience={job.arguments['patience']}"]
    tally = Tally()
    status = pytest.main(options, [tally])
    tally.show()
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        return Outcome(
            failed=True, msg=f"the suites did not run to their end ({pytest.ExitCode(status).name})."
        )
    return tally.outcome()


if __name__ == "__main__":
    serve(verify)
