"""What a submission is asked, and what it earned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple


class Verdict(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"  # a test that had nothing to check
    NOT_REACHED = "not reached"


class Question(NamedTuple):
    """One thing that has points: a check, a test, a scenario or a step."""

    name: str
    worth: float
    asks: str  # for the student


class Finding(NamedTuple):
    mismatches: Sequence[str]
    measured: str = ""
    is_skipped: bool = False  # then the mismatches say why

    @property
    def verdict(self) -> Verdict:
        return Verdict.SKIPPED if self.is_skipped else Verdict.FAILED if self.mismatches else Verdict.PASSED


@dataclass(frozen=True, slots=True)
class Score:
    check: str  # the name of its question
    worth: float
    verdict: Verdict
    measured: str = ""
    mismatches: tuple[str, ...] = ()
    asks: str = ""

    @property
    def points(self) -> float:
        return self.worth if self.verdict is Verdict.PASSED else 0.0


@dataclass(frozen=True, slots=True)
class Grade:
    name: str
    scores: tuple[Score, ...]
    remark: str = ""  # what is wrong with the submission as a whole, and why some checks were not reached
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
