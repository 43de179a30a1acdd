"""What a running playbook tells the `routerlab` command, one line an event."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

_MARK = "@routerlab-event "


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
