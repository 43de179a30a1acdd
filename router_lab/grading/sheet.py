"""The class's scores as CSV, in which no cell is a formula."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Sequence

from router_lab.grading.scores import Grade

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


def class_csv(grades: Sequence[Grade]) -> str:
    """It begins with a byte-order mark, by which Excel knows UTF-8."""
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(
        ["submission", "points", "out_of", *(score.check for score in grades[0].scores), "remark"]
    )
    for grade in grades:
        earned = [grade.points, *(score.points for score in grade.scores)]
        total, *each = (points_text(points) if grade.is_graded else "" for points in earned)
        remark = _text(grade.remark[:_LONGEST_REMARK])
        writer.writerow([_text(grade.name), total, points_text(grade.worth), *each, remark])
    return "\ufeff" + output.getvalue()
