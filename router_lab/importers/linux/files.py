"""The files that a source puts into a node. None is read from outside the source's folder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from router_agent.config.text import read_text
from router_lab.errors import InputError
from router_lab.importers.encoding import encoding_of

_MAX_BYTES = 1 << 20
_MAX_CHARACTERS_OF_A_NODE = 4 << 20  # a file counts each time that it is included or called
_COST_OF_OPENING = 1024


def _exists_within(folder: Path, path: Path) -> bool:
    """False if a link or ".." takes `path` out of `folder`."""
    try:
        return path.resolve().is_relative_to(folder.resolve()) and path.exists()
    except (OSError, RuntimeError, ValueError):
        return False


def text_within(folder: Path, path: Path) -> str | None:
    """The text of `path`, if it is an ordinary file in `folder`."""
    is_readable = _exists_within(folder, path) and path.is_file()
    return read_text(path, _MAX_BYTES, encoding_of) if is_readable else None


class Files:
    def __init__(self, folder: Path, sources: Mapping[str, Path]) -> None:
        """`sources` gives the file or folder that stands at each path of the node."""
        self._folder = folder
        self._sources = {PurePosixPath("/", target): source for target, source in sources.items()}
        self._read: set[PurePosixPath] = set()
        self._characters = 0

    def text(self, path: str) -> str | None:
        wanted = PurePosixPath("/", path)
        for target in (wanted, *wanted.parents):
            if target in self._sources:
                text = text_within(self._folder, self._sources[target] / wanted.relative_to(target))
                if text is not None:
                    self._read.add(target)
                    self._count(text, self._sources[target])
                return text
        return None

    def _count(self, text: str, source: Path) -> None:
        self._characters += len(text) + _COST_OF_OPENING
        if self._characters > _MAX_CHARACTERS_OF_A_NODE:
            raise InputError(f"{source}: with this, the files of one node are over the limit of 4 MiB")

    def unread(self) -> dict[str, bool]:
        """Each path that nobody has read, and whether the source's folder has it."""
        return {
            str(target): _exists_within(self._folder, source)
            for target, source in self._sources.items()
            if target not in self._read
        }
