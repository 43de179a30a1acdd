"""Shortens the tables in bytecode that say which line each instruction came from.

Python 3.11 writes an entry for every instruction, with the columns that tracebacks mark. Here the
instructions of one line share entries, and there are no columns. Python's own `-X no_debug_ranges` only drops
the columns, which leaves each agent 0.4 MB larger. CPython's Objects/locations.md has the format.

This file imports only the standard library, because an image's own Python runs it.
"""

import marshal
import os
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from types import CodeType

_NO_COLUMNS, _NO_LINE = 0xE8, 0xF8  # an entry's first byte, to which its length less one is added
_LONGEST_ENTRY = 8  # code units
_HEADER = 16  # bytes of a .pyc file


def shortened(pyc: bytes) -> bytes:
    """It edits the bytes, because `code.replace` would copy the names that functions share."""
    for code in code_in(marshal.loads(pyc[_HEADER:])):
        pyc = pyc.replace(_with_length(code.co_linetable), _with_length(bytes(_table(code))))
    return pyc


def shorten_file(pyc: Path) -> None:
    draft = pyc.with_suffix(f".{os.getpid()}")
    draft.write_bytes(shortened(pyc.read_bytes()))
    draft.replace(pyc)


def code_in(code: CodeType) -> Iterator[CodeType]:
    """That of a module, and of all its classes and functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_in(constant)


def _with_length(table: bytes) -> bytes:
    return len(table).to_bytes(4, "little") + table


def _table(code: CodeType) -> Iterator[int]:
    last = code.co_firstlineno
    for line, units in groupby(position[0] for position in code.co_positions()):
        for left in range(len(list(units)), 0, -_LONGEST_ENTRY):
            yield (_NO_LINE if line is None else _NO_COLUMNS) + min(left, _LONGEST_ENTRY) - 1
            if line is not None:
                yield from _signed_varint(line - last)
                last = line


def _signed_varint(number: int) -> Iterator[int]:
    """The sign is the lowest bit. Each byte has six bits, and a seventh if another byte follows."""
    bits = abs(number) << 1 | (number < 0)
    while bits >= 64:
        yield 64 | bits & 63
        bits >>= 6
    yield bits


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        for path in list(Path(folder).rglob("*.opt-2.pyc")):
            shorten_file(path)
