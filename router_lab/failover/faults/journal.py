"""The fault states that a lab may have. They are written down first, so a killed run can be undone."""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from router_lab.deploy import lock
from router_lab.errors import Busy, LabError
from router_lab.remote.access import Access, write_for_owner
from router_lab.scenarios.states import FaultState, Kind

FORMAT = 1


class KeptFault(NamedTuple):
    """A fault that is meant to outlast its process, as a scenario's step would give it."""

    names: list[str]  # of the steps that asked for it
    key: str
    value: Any


class Journal:
    def __init__(self, lab: str) -> None:
        self._lab = lab
        self.path: Path = Access(lab).fault_journal
        self._is_locked = False

    @contextmanager
    def locked(self) -> Iterator[Self]:
        """Hold the lab, and be the journal's only writer. Its holder may nest it."""
        if self._is_locked:
            yield self
            return
        with ExitStack() as stack:
            stack.enter_context(lock.held(self._lab, lock.Activity.BREAKING, lock.MOMENT))
            # The lab's lock is shared by a whole process, and unknown to an earlier release.
            descriptor = os.open(self.path.parent, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Busy(f'another run is making faults in lab "{self._lab}". Wait for it.') from None
            self._is_locked = True
            try:
                yield self
            finally:
                self._is_locked = False

    def read(self) -> list[FaultState]:
        return self._read()[0]

    def kept(self) -> list[KeptFault]:
        return self._read()[1]

    def _read(self) -> tuple[list[FaultState], list[KeptFault]]:
        try:
            stored = json.loads(self.path.read_text())
            if stored["format"] > FORMAT:
                raise LabError(f"{self.path} was written by a newer routerlab. Use that one, or run `down`.")
            states = [FaultState(Kind(kind), node, interface) for kind, node, interface in stored["marks"]]
            return states, [KeptFault(*each) for each in stored.get("kept", ())]
        except FileNotFoundError:
            return [], []
        except (ValueError, KeyError, TypeError):
            raise LabError(f"{self.path} is damaged, so faults may be left. Run `down` and `up`.") from None

    def write(self, states: Iterable[FaultState], kept: Sequence[KeptFault] = ()) -> None:
        if listed := sorted(states):
            write_for_owner(self.path, json.dumps({"format": FORMAT, "marks": listed, "kept": kept}))
        else:
            self.path.unlink(missing_ok=True)
