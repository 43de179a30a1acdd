"""Runs the suites for verify.yml, and prints a line for each."""

from __future__ import annotations

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import pytest

from router_lab.inventory import cached_plan
from router_lab.playbook_program import Job, Outcome, serve
from router_lab.ssh import Hosts

_MOST_LINES_SHOWN = 12


class _Tally:
    """A pytest plugin that gathers each suite's results."""

    def __init__(self) -> None:
        self.checks: list[dict[str, Any]] = []
        self._by_suite: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed or (report.when == "call" and report.passed):
            test, _, node = report.nodeid.partition("::test_")[2].rstrip("]").partition("[")
            faults = report.longreprtext.splitlines()
            check = {"check": test.replace("_", " "), "node": node, "passed": report.passed, "faults": faults}
            if check["check"] not in self._by_suite:
                self.show()
            self.checks.append(check)
            self._by_suite[test.replace("_", " ")].append(check)

    def show(self) -> None:
        """Print the suites that have run since the last call."""
        for suite, checks in self._by_suite.items():
            passed = sum(check["passed"] for check in checks)
            name = suite.replace("bfd", "BFD")
            print(f"  {'ok    ' if passed == len(checks) else 'FAILED'}  {name} ({passed}/{len(checks)})")
            faults = [fault for check in checks for fault in check["faults"]]
            if len(faults) > _MOST_LINES_SHOWN:
                faults[_MOST_LINES_SHOWN:] = [f"and {len(faults) - _MOST_LINES_SHOWN} more; --json has them"]
            for fault in faults:
                print(f"            {fault}")
        self._by_suite.clear()


def verify(job: Job) -> Outcome:
    topology = job.arguments["topology"]
    Hosts(cached_plan(topology))  # a lab that is not up gets one message, not one a test
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    os.environ.pop("PYTEST_ADDOPTS", None)
    here = Path(__file__).parent
    options = [
        str(here / "suites.py"),
        "-c",
        os.devnull,
        f"--rootdir={here}",
        "--noconftest",
        "--assert=plain",
    ]
    options += [
        "-p",
        "router_lab.verify.plugin",
        "-p",
        "no:terminal",
        "-p",
        "no:cacheprovider",
        "--capture=no",
    ]
    options += [f"--topology={topology}", f"--patience={job.arguments['patience']}"]
    tally = _Tally()
    status = pytest.main(options, [tally])
    tally.show()
    failures = sum(not check["passed"] for check in tally.checks)
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        return Outcome(
            failed=True, msg=f"the suites did not run to their end ({pytest.ExitCode(status).name})."
        )
    message = (
        f"{failures} of {len(tally.checks)} checks failed."
        if failures
        else f"{len(tally.checks)} checks passed."
    )
    return Outcome(bool(failures), message, {"checks": tally.checks})


if __name__ == "__main__":
    serve(verify)
