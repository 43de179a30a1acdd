"""The marks that may exist in a lab. It is written before any is made, so a killed run can be undone."""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from router_lab.access import Access, owner
from router_lab.errors import LabError
from router_lab.faults.marks import Kind, Mark
from router_lab.host.programs import write_atomically

FORMAT = 1


class Journal:
    def __init__(self, lab: str) -> None:
        self._lab = lab
        self.path: Path = Access(lab).fault_journal
        self._is_locked = False

    @contextmanager
    def locked(self, wait: bool = False) -> Iterator[Self]:
        """One run at a time may break a lab. The lock ends with its process, and its holder may nest it."""
        if self._is_locked:
            yield self
            return
        descriptor = os.open(self.path.parent, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                raise LabError(f'another run is making faults in lab "{self._lab}". Wait for it.') from None
            self._is_locked = True
            yield self
        finally:
            self._is_locked = False
            os.close(descriptor)

    def read(self) -> list[Mark]:
        try:
            stored = json.loads(self.path.read_text())
            if stored["format"] > FORMAT:
                raise LabError(f"{self.path} was written by a newer routerlab. Use that one, or run `down`.")
            return [Mark(Kind(kind), node, interface) for kind, node, interface in stored["marks"]]
        except FileNotFoundError:
            return []
        except (ValueError, KeyError, TypeError):
            raise LabError(f"{self.path} is damaged, so faults may be left. Run `down` and `up`.") from None

    def write(self, marks: Iterable[Mark]) -> None:
        if listed := sorted(marks):
            write_atomically(self.path, json.dumps({"format": FORMAT, "marks": listed}))
            os.chown(self.path, owner(), -1)
        else:
            self.path.unlink(missing_ok=True)
