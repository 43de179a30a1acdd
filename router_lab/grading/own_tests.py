"""The teacher's pytest files. Each test runs in a process of its own, so that one that hangs can be ended."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest

from router_agent.config.problems import did_you_mean
from router_lab.deploy import lock
from router_lab.errors import InputError
from router_lab.grading import pytest_child
from router_lab.grading.pytest_child import Case, is_within
from router_lab.grading.rubric import Rubric, Timed
from router_lab.grading.scores import Finding, Question
from router_lab.host.processes import tie_to_this_process
from router_lab.host.programs import ending_of

_SECONDS_TO_COLLECT = 120
_SECONDS_TO_CLEAN_UP = 15  # for the fixtures of a test that is interrupted
_MOST_OUTPUT = 1500  # bytes


@dataclass(frozen=True, slots=True)
class OwnTest:
    file: str  # as the rubric names it
    name: str  # within the file
    question: Question
    seconds: float


class _Run(NamedTuple):
    status: int | None  # None: it was ended at its time limit
    cases: list[Case]
    output: str  # the end of it


def collect(rubric: Rubric, topology: Path) -> list[OwnTest]:
    """The tests that have points, in each file's own order. Problems are noted on the rubric's file."""
    files: dict[str, dict[str, tuple[str, Timed]]] = {}
    for key, item in rubric.tests.items():
        file, _, name = key.partition("::")
        files.setdefault(os.path.normpath(file), {})[name] = key, item
    tests: list[OwnTest] = []
    for file, named in files.items():
        try:
            cases = _cases_of(rubric, file, topology)
        except InputError as error:
            rubric.file.complain(("tests", next(iter(named.values()))[0]), str(error))
            continue
        for name, (key, _) in named.items():
            if not any(is_within(case.name, name) for case in cases):
                hint = did_you_mean(name, {case.name for case in cases} | set(map(_function, cases)))
                rubric.file.complain(("tests", key), f'{file} has no test "{name}".{hint}')
        items = {name: item for name, (_, item) in named.items()}
        tests += dict.fromkeys(_with_points(file, cases, items, rubric.test_seconds))
    return tests


def _cases_of(rubric: Rubric, file: str, topology: Path) -> list[Case]:
    if not os.path.lexists(rubric.folder / file):
        raise InputError(f"there is no file {rubric.folder / file}.")
    status, cases, output = _pytest(rubric, file, topology, ["--collect-only"], _SECONDS_TO_COLLECT)
    if status is None:
        raise InputError(f"pytest did not collect {file} within {_SECONDS_TO_COLLECT} s.")
    if status == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise InputError(f"{file} holds no test, or skips itself as a whole.")
    if status or not cases:
        raise InputError(f"pytest cannot collect the tests of {file}:\n{output}")
    return cases


def _function(case: Case) -> str:
    return case.name.partition("[")[0]


def _with_points(
    file: str, cases: Sequence[Case], items: dict[str, Timed], limit: float
) -> Iterator[OwnTest]:
    """The narrowest name counts. A test's cases earn together, unless the rubric names one of them."""
    for case in cases:
        if wider := [name for name in items if is_within(case.name, name)]:
            item = items[narrowest := max(wider, key=len)]
            name = case.name if narrowest == case.name else _function(case)
            yield OwnTest(
                file, name, Question(f"{file}::{name}", item.points, case.asks), item.seconds or limit
            )


def run(test: OwnTest, rubric: Rubric, topology: Path, seconds: float) -> Finding:
    """Only a test that ran and passed, with each of its parameters, has no mismatch."""
    options = [f"--grade-test={test.name}", f"--patience={rubric.patience_seconds}"]
    status, cases, _ = _pytest(rubric, test.file, topology, options, seconds)
    if status is None:
        return Finding([f"It did not end within {round(seconds, 1):g} s."])
    if failed := [line for case in cases if case.outcome == "failed" for line in _reason(test, case)]:
        return Finding(failed)
    if status or not cases or not all(case.outcome for case in cases):
        return Finding([f"The test did not run to its end: pytest {ending_of(status)}."])
    skipped = [line for case in cases if case.outcome == "skipped" for line in _reason(test, case)]
    return Finding(skipped, is_skipped=bool(skipped))


def _reason(test: OwnTest, case: Case) -> list[str]:
    """It begins with the case's parameters, if the test has several."""
    return [f"{case.name.removeprefix(test.name)} {case.reason or f'It {case.outcome}.'}".strip()]


def _pytest(rubric: Rubric, file: str, topology: Path, options: Sequence[str], seconds: float) -> _Run:
    """The process shares this one's lock on the lab, so its `lab.fault` is not refused."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        results = Path(folder, "results.json")
        command = [
            sys.executable,
            "-B",
            "-m",
            "pytest",
            "-p",
            pytest_child.__name__,
            "-p",
            "no:cacheprovider",
        ]
        command += ["--override-ini=addopts=", "-qq", "--tb=short", "-rN", "--color=no", "--disable-warnings"]
        command += [f"--basetemp={folder}/tmp", f"--grade-results={results}", f"--topology={topology}"]
        process = subprocess.Popen(
            [*command, *options, os.path.join(os.curdir, file)],  # noqa: PTH118
            cwd=rubric.folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=lock.descriptors(),
            start_new_session=True,
            preexec_fn=tie_to_this_process(),
        )
        status = _wait(process, seconds)
        cases = json.loads(results.read_text()) if status is not None and results.exists() else []
        output.seek(max(0, output.tell() - _MOST_OUTPUT))
        return _Run(status, [Case(**case) for case in cases], output.read().decode(errors="replace").strip())


def _wait(process: subprocess.Popen[bytes], seconds: float) -> int | None:
    """However the wait ends, the process is gone afterwards, with all that it started."""
    try:
        return process.wait(seconds)
    except subprocess.TimeoutExpired:
        return None
    finally:
        try:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_CLEAN_UP)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
