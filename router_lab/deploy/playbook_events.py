"""What a running playbook tells its launcher, one line an event, and what those events add up to."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from router_lab.errors import LabError, Mismatch

_MARK = "@routerlab-event "
_ANSIBLE_ERROR = "[ERROR]: "
_LAST_LINES = 25


class Kind(StrEnum):
    STAGE = "stage"
    STEP = "step"
    CHANGED = "changed"
    FAILED = "failed"
    REPORT = "report"
    OUTPUT = "output"  # any other line


@dataclass(frozen=True, slots=True)
class Event:
    kind: Kind
    text: str = ""
    host: str = ""
    report: Mapping[str, Any] | None = None

    def line(self) -> str:
        return _MARK + json.dumps([self.kind.value, self.text, self.host, self.report])

    @classmethod
    def parse(cls, line: str) -> Event:
        if not line.startswith(_MARK):
            return cls(Kind.OUTPUT, line.rstrip("\n"))
        kind, text, host, report = json.loads(line.removeprefix(_MARK))
        return cls(Kind(kind), text, host, report)


class PlaybookFailed(LabError):
    """`run` says what the playbook did until then."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message)
        self.run = run


class VerificationFailed(PlaybookFailed, Mismatch):
    """The playbook failed because the lab is not as planned."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message, run)
        self.mismatches = run.mismatches


@dataclass
class Run:
    """What a playbook did."""

    passed: bool = False
    changes: list[Event] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)  # the plays that ran a task
    errors: list[str] = field(default_factory=list)
    report: Mapping[str, Any] = field(default_factory=dict)
    _output: list[str] = field(default_factory=list, repr=False)
    _task: str = field(default="", repr=False)

    def record(self, event: Event) -> Event:
        """Returns the event as it is to be shown: a failure then names its node and task."""
        match event.kind:
            case Kind.STAGE:
                self.stages.append(event.text)
            case Kind.STEP:
                self._task = event.text
            case Kind.CHANGED:
                self.changes.append(event)
            case Kind.FAILED:
                where = "" if event.host == "localhost" else f"{event.host}: {self._task}: "
                self.errors.append(
                    where + event.text.removeprefix("Task failed: ").removeprefix("Action failed: ")
                )
                return replace(event, text=self.errors[-1])
            case Kind.REPORT:
                self.report = event.report or {}
            case Kind.OUTPUT:
                self._output.append(event.text)
                if event.text.startswith(_ANSIBLE_ERROR):  # outside any task, as in a playbook's syntax
                    self.errors.append(event.text.removeprefix(_ANSIBLE_ERROR))
        return event

    def require_passed(self, otherwise: str) -> None:
        """Raises PlaybookFailed with this sentence and the causes."""
        if not self.passed:
            kind = VerificationFailed if self.mismatches else PlaybookFailed
            raise kind("\n".join([otherwise, *self.causes, *self.mismatches[:_LAST_LINES]]), self)

    @property
    def mismatches(self) -> list[str]:
        """Those that the verification found."""
        return [mismatch for check in self.report.get("checks", ()) for mismatch in check["faults"]]

    @property
    def causes(self) -> list[str]:
        """The errors. If Ansible named none, its last lines."""
        return self.errors or self._output[-_LAST_LINES:]

    def as_json(self) -> dict[str, Any]:
        changes = [{"host": change.host, "task": change.text} for change in self.changes]
        summary = {"passed": self.passed, "changed": len(changes), "changes": changes, "errors": self.errors}
        return {**summary, **self.report}
