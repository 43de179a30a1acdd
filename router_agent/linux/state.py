"""What is kept between runs: the router id, and a mark above every cryptographic sequence number used."""

import fcntl
import json
import os
import time
from pathlib import Path
from typing import NamedTuple

from router_agent.core.addresses import NO_ROUTER_ID, RouterId, dotted, parse_dotted
from router_agent.linux.log import logger

FORMAT_VERSION = 1
FILE_NAME = "state.json"

# With no stored mark the clock stands in. At this rate the 32 bits last until 2056.
_CLOCK_EPOCH = 1_735_689_600  # 2025-01-01
_SEQUENCES_A_SECOND = 4
_HIGHEST_FROM_CLOCK = 0xF000_0000  # a clock that is decades ahead must leave numbers to count with
_RESERVE = 4096  # numbers that one write covers


class StateError(Exception):
    """The state directory must not be used."""


class _Record(NamedTuple):
    router_id: RouterId = NO_ROUTER_ID
    crypto_sequence: int = 0


class StoredState:
    """Lives in `directory`, with a copy of the mark in the file `spare` in case that is lost.

    A disk that fails costs a warning and no more: routing matters more than remembering.
    """

    def __init__(self, directory: Path, spare: Path) -> None:
        self._path, self._spare = directory / FILE_NAME, spare
        self._lock = _lock(directory)
        self._failing: set[Path] = set()
        stored = _read(self._path)
        mark = max(stored.crypto_sequence, _read(spare).crypto_sequence)
        self._record = stored._replace(crypto_sequence=mark)
        from_clock = min(int((time.time() - _CLOCK_EPOCH) * _SEQUENCES_A_SECOND), _HIGHEST_FROM_CLOCK)
        self.boot_sequence = max(mark, from_clock)

    @property
    def router_id(self) -> RouterId:
        return self._record.router_id

    def keep_router_id(self, router_id: RouterId) -> None:
        self._store(self._record._replace(router_id=router_id))

    def cover(self, sequence: int) -> None:
        """To be called before a packet with this sequence number is sent."""
        if sequence >= self._record.crypto_sequence:
            self._store(self._record._replace(crypto_sequence=sequence + _RESERVE))

    def close(self, sequence: int) -> None:
        """Hand back the numbers after this one, so that restarts do not carry the mark ahead of the clock."""
        if sequence < self._record.crypto_sequence:
            self._store(self._record._replace(crypto_sequence=sequence + 1))
        if self._lock is not None:
            os.close(self._lock)

    def _store(self, record: _Record) -> None:
        if record == self._record:
            return
        self._record = record
        content = {"version": FORMAT_VERSION, **record._asdict(), "router_id": dotted(record.router_id)}
        for path in (self._path, self._spare):
            try:
                _replace(path, json.dumps(content) + "\n", durable=path is self._path)
                self._failing.discard(path)
            except OSError as error:
                if path not in self._failing:
                    logger.warning("cannot write %s: %s", path, error.strerror)
                self._failing.add(path)


def _lock(directory: Path) -> int | None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return None  # the first write will say why
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(lock)
        raise StateError(f"another agent is running with state_dir {directory}") from None
    return lock


def _read(path: Path) -> _Record:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(4096))
        if content["version"] > FORMAT_VERSION:
            raise StateError(f"{path} was written by a newer agent. Upgrade this one, or delete the file.")
        sequence = content["crypto_sequence"]
        if not isinstance(sequence, int) or sequence < 0:
            raise ValueError
        return _Record(RouterId(parse_dotted(content["router_id"])), sequence)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        logger.warning("cannot read %s: %s", path, error.strerror)
    except (ValueError, KeyError, TypeError, RecursionError):
        logger.warning("%s is damaged, and is ignored", path)
    return _Record()


def _replace(path: Path, text: str, durable: bool) -> None:
    """Whenever the power fails, the file is either the old one or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(f"{path}.new")
    draft.unlink(missing_ok=True)  # so that no link left there is followed
    with draft.open("x") as file:
        file.write(text)
        file.flush()
        if durable:
            os.fsync(file.fileno())
    draft.replace(path)
    if durable:
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)
