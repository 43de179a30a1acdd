"""The class's scores as CSV, in which no cell is a formula."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Sequence

from router_lab.grading.checks import CHECKS
from router_lab.grading.scores import Grade, Score, Verdict

_LONGEST_REMARK = 300


def points_text(points: float) -> str:
    return f"{points:.4f}".rstrip("0").rstrip(".")


def _text(value: str) -> str:
    """On one line, and marked as text wherever a spreadsheet could begin a cell with a formula's sign.

    That is also after ";", at which some locales split a row.
    """
    line = " ".join("".join(c if c.isprintable() else " " for c in value).split())

    def defused(start: re.Match[str]) -> str:
        return f"'{start[0]}" if unicodedata.normalize("NFKC", start[1]) in ("=", "+", "-", "@") else start[0]

    return re.sub(r'(?:^|(?<=;))[ "]*([^ ";])', defused, line)


def _reason(score: Score) -> str:
    if score.verdict is Verdict.PASSED:
        return ""
    return f"{score.verdict}: {' '.join(score.mismatches)}" if score.mismatches else score.verdict


def class_csv(grades: Sequence[Grade]) -> str:
    """It begins with a byte-order mark, by which Excel knows UTF-8.

    The teacher's own tests and scenarios have a second column, after the remark, for why they earned nothing.
    """
    output = io.StringIO()
    writer = csv.writer(output)
    names = [score.check for score in grades[0].scores]
    whys = [f"why: {name}" for name in names if name not in CHECKS]
    writer.writerow(map(_text, ["submission", "points", "out_of", *names, "remark", *whys]))
    for grade in grades:
        earned = [grade.points, *(score.points for score in grade.scores)]
        total, *each = (points_text(points) if grade.is_graded else "" for points in earned)
        words = [grade.remark, *(_reason(score) for score in grade.scores if score.check not in CHECKS)]
        texts = (_text(text[:_LONGEST_REMARK]) for text in words)
        writer.writerow([_text(grade.name), total, points_text(grade.worth), *each, *texts])
    return "\ufeff" + output.getvalue()
