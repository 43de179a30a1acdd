"""Counts what passed, what failed and what was skipped, for the terminal and for `--json`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

import pytest

from router_lab.errors import Mismatch
from router_lab.topology import Plan

_MOST_OF_A_CHECK = 8
_MOST_LINES_SHOWN = 12
_MOST_NODES_NAMED = 6


@dataclass(frozen=True, slots=True)
class _Checked:
    check: str
    node: str  # empty for a check of the whole network
    passed: bool
    faults: list[str]  # the mismatches; `--json` prints them under this key


@dataclass(frozen=True, slots=True)
class _Skipped:
    check: str
    node: str | None  # None: the lab has no node that the check is for
    reason: str


class Tally:
    """A pytest plugin that prints a line for each suite as it ends."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._checked: list[_Checked] = []
        self._skipped: list[_Skipped] = []
        self._running = ""  # the suite that has yet to be shown

    def pytest_sessionstart(self) -> None:
        why = self._plan.why_observed
        print(f"  Judged by observation, since {why}." if why else "  Judged by the plan.")
        if self._plan.families[1:]:
            print("  Each check is made in IPv4 and in IPv6.")

    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> None:
        test, _, node = item.name.removeprefix("test_").rstrip("]").partition("[")
        if (suite := test.replace("_", " ")) != self._running:
            self.show()
            self._running = suite
        error = call.excinfo.value if call.excinfo else None
        if isinstance(error, pytest.skip.Exception):
            self._skipped.append(_Skipped(suite, node or None, str(error)))
        elif error or call.when == "call":
            self._checked.append(_Checked(suite, node, not error, _mismatches(error, node) if error else []))

    def show(self) -> None:
        """Print the suite that has run since the last call."""
        suite, self._running = self._running, ""
        name = suite.replace("bfd", "BFD").replace("vrrp", "VRRP").replace("bgp", "BGP")
        checked = [each for each in self._checked if each.check == suite]
        skipped = [each for each in self._skipped if each.check == suite]
        if checked:
            passed = sum(each.passed for each in checked)
            print(f"  {'ok' if passed == len(checked) else 'FAILED':7} {name} ({passed}/{len(checked)})")
            lines = _distinct(checked)
            if len(lines) > _MOST_LINES_SHOWN:
                lines[_MOST_LINES_SHOWN:] = [f"and {len(lines) - _MOST_LINES_SHOWN} more; --json has them"]
            for line in (*lines, *_where_and_why(skipped)):
                print(f"            {line}")
        elif skipped:
            print(f"  skipped {name}: {'; '.join(dict.fromkeys(each.reason for each in skipped))}")

    def result(self) -> dict[str, Any]:
        """Of the task. A skipped check neither passed nor failed, so `checks` does not list it."""
        failures, count = sum(not each.passed for each in self._checked), len(self._checked)
        message = f"{failures} of {count} checks failed" if failures else f"{count} checks passed"
        message += f", {len(self._skipped)} skipped." if self._skipped else "."
        report = {
            "judged_by": self._plan.judged_by.value,
            "checks": list(map(asdict, self._checked)),
            "skipped": list(map(asdict, self._skipped)),
        }
        return {
            "failed": bool(failures),
            "msg": message,
            "mismatches": _distinct(self._checked),
            "report": report,
        }


def _mismatches(error: BaseException, node: str) -> list[str]:
    lines = error.mismatches if isinstance(error, Mismatch) else (str(error) or repr(error)).splitlines()
    more = len(lines) - _MOST_OF_A_CHECK
    return [*lines[:_MOST_OF_A_CHECK], f"{node}: and {more} more".removeprefix(": ")] if more > 0 else lines


def _distinct(checked: list[_Checked]) -> list[str]:
    return list(dict.fromkeys(mismatch for each in checked for mismatch in each.faults))


def _where_and_why(skipped: list[_Skipped]) -> list[str]:
    by_reason = defaultdict(list)
    for each in skipped:
        by_reason[each.reason].append(each.node or "")
    return [
        f"skipped on {', '.join(nodes) if len(nodes) <= _MOST_NODES_NAMED else f'{len(nodes)} nodes'}: {why}"
        for why, nodes in by_reason.items()
    ]
