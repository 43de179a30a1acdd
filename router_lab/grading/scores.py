"""What a submission earned."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Verdict(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    NOT_REACHED = "not reached"


@dataclass(frozen=True, slots=True)
class Score:
    check: str
    worth: float
    verdict: Verdict
    measured: str = ""
    faults: tuple[str, ...] = ()

    @property
    def points(self) -> float:
        return self.worth if self.verdict is Verdict.PASSED else 0.0


@dataclass(frozen=True, slots=True)
class Grade:
    name: str
    marks: tuple[Score, ...]
    remark: str = ""  # why some checks were not reached
    is_graded: bool = True  # False if the lab failed, which is not the submission's fault
    logs: Mapping[str, str] = field(default_factory=dict)  # by router

    @property
    def points(self) -> float:
        return sum(mark.points for mark in self.marks)

    @property
    def worth(self) -> float:
        return sum(mark.worth for mark in self.marks)

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "points": self.points if self.is_graded else None,
            "out_of": self.worth,
            "remark": self.remark,
            "checks": {
                mark.check: {
                    "verdict": mark.verdict.value,
                    "points": mark.points,
                    "out_of": mark.worth,
                    "measured": mark.measured,
                    "faults": mark.faults,
                }
                for mark in self.marks
            },
        }
