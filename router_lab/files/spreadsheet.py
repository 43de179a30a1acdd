"""Reads the CSV files that spreadsheets save, with any separator, title rows and either decimal mark."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from router_agent.config.problems import shorten
from router_agent.config.text import UnreadableText, read_text
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_BYTES, MAX_PROBLEMS_SHOWN

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 100
_LONGEST_HEADER = 10_000
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x1a"))
_OTHER_MARK = {".": ",", ",": "."}
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '\u2019][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in _OTHER_MARK.items()
}


class Row(NamedTuple):
    line: int
    cells: Mapping[str, str]  # by the names of the wanted columns


class Spreadsheet:
    """The rows under a header, and the problems found in them so far.

    `columns` gives each wanted column's name, with the other headings that stand for it. Further columns,
    blank rows and rows that begin with "#" are passed over.
    """

    def __init__(self, path: Path, columns: Mapping[str, Collection[str]]) -> None:
        self.path = path
        self.rows: list[Row] = []
        self._problems: list[tuple[int, str]] = []
        if path.suffix.lower() in _WORKBOOKS:
            raise InputError(f"{path}: is a workbook. Save its sheet as CSV in UTF-8.")
        self._columns = {heading: name for name, others in columns.items() for heading in (name, *others)}
        try:
            text = read_text(path, MAX_BYTES)
        except UnreadableText as error:
            raise InputError(str(error)) from None
        lines = unicodedata.normalize("NFC", text).translate(_INVISIBLE).split("\n")
        start, self.separator, header = self._find_header(lines, list(columns))
        self._read_rows(lines, start, header)

    def complain(self, line: int, message: str) -> None:
        """Note a problem. With more than can be shown, the rest of the file is not worth the time."""
        self._problems.append((line, message))
        if len(self._problems) > MAX_PROBLEMS_SHOWN:
            self.raise_problems()

    def raise_problems(self) -> None:
        told = [f"{self.path}:{line}: {message}" for line, message in sorted(self._problems)]
        if told[MAX_PROBLEMS_SHOWN:]:
            told[MAX_PROBLEMS_SHOWN:] = [f"{self.path}: and more problems."]
        if told:
            raise InputError("\n".join(told))

    def _names(self, cells: Iterable[str]) -> list[str | None]:
        return [self._columns.get(re.sub(r"[\W_]", "", cell.casefold())) for cell in cells]

    def _find_header(self, lines: Sequence[str], wanted: Sequence[str]) -> tuple[int, str, list[str]]:
        """Its line, the separator that splits it into the wanted headings, and its cells."""
        nearest: tuple[int, list[str]] = (0, list(wanted))
        for line, text in enumerate(lines[:_MOST_TITLE_ROWS], 1):
            for separator in _SEPARATORS:
                cells = next(csv.reader([text[:_LONGEST_HEADER]], delimiter=separator, skipinitialspace=True))
                names = self._names(cells)
                if len(missing := [name for name in wanted if name not in names]) < len(nearest[1]):
                    nearest = line, missing
                if missing:
                    continue
                if twice := next((name for name in wanted if names.count(name) > 1), None):
                    raise InputError(f'{self.path}:{line}: two columns stand for "{twice}". Rename one.')
                return line, separator, cells
        line, missing = nearest
        advice = f'A row above the values must name the columns: "{",".join(wanted)}".'
        if line:
            raise InputError(f'{self.path}:{line}: the header has no column "{missing[0]}". {advice}')
        cause = "has no header" if any(map(str.strip, lines)) else "is empty"
        raise InputError(f"{self.path}: {cause}. {advice}")

    def _read_rows(self, lines: Sequence[str], start: int, header: Sequence[str]) -> None:
        places = {name: place for place, name in enumerate(self._names(header)) if name}
        width = max(place for place, heading in enumerate(header) if heading.strip()) + 1
        rest = ("\n" if text.startswith("#") else text.rstrip(" ") + "\n" for text in lines[start:])
        reader = csv.reader(rest, delimiter=self.separator, skipinitialspace=True, strict=True)
        line = start + 1
        try:
            for cells in reader:
                cells = [*map(str.strip, cells), *[""] * (width - len(cells))]
                wanted = {name: cells[place] for name, place in places.items()}
                if any(cells[width:]):
                    hint = " Put a number that has a comma in quotes." * (self.separator == ",")
                    self.complain(line, f"this row has more cells than the header.{hint}")
                elif any(wanted.values()) and self._names(wanted.values()) != list(wanted):
                    self.rows.append(Row(line, wanted))
                line = start + reader.line_num + 1
        except csv.Error as error:
            self.complain(line, f"a quote is not closed, or the row is no CSV for another reason: {error}.")
            self.raise_problems()


class Numbers:
    """Reads the cells of one column. "1,000" is one or a thousand, as the column's other cells show."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        marks = {mark for cell in set(cells) if len(found := _readings(cell)) == 1 for mark in found}
        # Where commas part the cells, a point is the decimal mark unless the cells show otherwise.
        self._mark = next(iter(marks)) if len(marks) == 1 else None
        self._is_plain = separator == "," and "," not in marks
        self.inferred: dict[str, float] = {}  # the cells that could also have been read otherwise

    def read(self, cell: str) -> float:
        """Raises ValueError, with the cause as the end of a sentence."""
        readings = _readings(cell)
        if not readings:
            raise ValueError(f'"{shorten(cell)}" is not a number')
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self._is_plain and "." in cell:
            return readings["."]
        if self._mark is None:
            small, large = sorted(readings.values())
            raise ValueError(
                f'"{cell}" may mean {small:g} or {large:.0f}. Write {large:.0f} with no separator, '
                f"or the smaller one as {cell}0"
            )
        return self.inferred.setdefault(cell, readings[self._mark])


def _readings(cell: str) -> dict[str, float]:
    """Its value under each decimal mark with which it is a number."""
    text = re.sub(r"\s", " ", cell).replace("\u2212", "-")
    return {
        mark: float(re.sub(rf"[{_OTHER_MARK[mark]} '\u2019]", "", text).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }
