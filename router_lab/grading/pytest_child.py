"""The plugin in the process that runs a teacher's file. It picks one test, and writes down the results."""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Generator
from dataclasses import asdict, dataclass
from pathlib import Path

import pytest

from router_lab.errors import LabError


@dataclass(slots=True)
class Case:
    """One test, or one set of a test's parameters."""

    name: str  # pytest's, without the file
    asks: str  # the first paragraph of its docstring
    outcome: str = ""  # passed, failed or skipped; empty if it has not ended
    reason: str = ""


def is_within(name: str, wider: str) -> bool:
    """A case is within its test, a test within its class, and all within the file, which has no name."""
    return not wider or name == wider or name.startswith((f"{wider}::", f"{wider}["))


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--grade-results", help="the file to write the cases to")
    parser.addoption("--grade-test", default="", help="the test to run")


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Recorder(Path(config.option.grade_results), config.option.grade_test))


class _Recorder:
    def __init__(self, results: Path, test: str) -> None:
        self._results, self._test = results, test
        self._cases: dict[str, Case] = {}

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items[:] = [item for item in items if is_within(_name(item), self._test)]
        for item in items:
            text = inspect.getdoc(item.function) if isinstance(item, pytest.Function) else ""
            self._cases[item.nodeid] = Case(_name(item), " ".join((text or "").split("\n\n")[0].split()))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """A test has three reports: of its setup, its call and its teardown. The first bad one counts."""
        report, case = (yield), self._cases[item.nodeid]
        if case.outcome in ("", "passed") and (report.when == "call" or not report.passed):
            case.outcome, case.reason = report.outcome, "" if report.passed else _reason(report, call)
        return report

    def pytest_sessionfinish(self) -> None:
        self._results.write_text(json.dumps([asdict(case) for case in self._cases.values()]))


def _name(item: pytest.Item) -> str:
    return item.nodeid.partition("::")[2]


def _reason(report: pytest.TestReport, call: pytest.CallInfo[None]) -> str:
    """The message alone. A traceback would show the student the teacher's code."""
    if hasattr(report, "wasxfail"):
        return f"It is marked as expected to fail. {report.wasxfail}"
    if call.excinfo is None:
        return report.longreprtext
    error = call.excinfo.value
    if isinstance(error, pytest.FixtureLookupError):
        return f'There is no fixture "{error.argname}".'
    is_plain = isinstance(error, AssertionError | LabError | pytest.skip.Exception | pytest.fail.Exception)
    message = str(error) if is_plain and str(error) else call.excinfo.exconly()
    return re.sub(r"\n \+ +(?:where|and) .*", "", message)  # how pytest got at each value of an `assert`
