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
    mismatches: tuple[str, ...] = ()

    @property
    def points(self) -> float:
        return self.worth if self.verdict is Verdict.PASSED else 0.0


@dataclass(frozen=True, slots=True)
class Grade:
    name: str
    scores: tuple[Score, ...]
    remark: str = ""  # why some checks were not reached
    is_graded: bool = True  # False if the lab failed, for which the submission is not to blame
    logs: Mapping[str, str] = field(default_factory=dict)  # by router

    @property
    def points(self) -> float:
        return sum(score.points for score in self.scores)

    @property
    def worth(self) -> float:
        return sum(score.worth for score in self.scores)

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "points": self.points if self.is_graded else None,
            "out_of": self.worth,
            "remark": self.remark,
            "checks": {
                score.check: {
                    "verdict": score.verdict.value,
                    "points": score.points,
                    "out_of": score.worth,
                    "measured": score.measured,
                    "faults": score.mismatches,
                }
                for score in self.scores
            },
        }
