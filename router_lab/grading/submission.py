"""What is handed in: a program, a configuration file for each router, or the name of a known daemon."""

from __future__ import annotations

import os
import re
import stat
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from router_agent.config.problems import shorten
from router_agent.config.text import UnreadableText, read_text
from router_lab.deploy import custom_daemon
from router_lab.errors import InputError
from router_lab.grading.archive import unpack
from router_lab.observe.daemons import READERS
from router_lab.topology import Daemon, OwnText, names
from router_lab.topology.own_files import config_file_name
from router_lab.topology.references import MANIFEST
from router_lab.wording import few_and_more

_DAEMONS = (Daemon.FRR, Daemon.BIRD, Daemon.AGENT)  # of a router with several files, the first counts
_MAX_CONFIG_BYTES = 1 << 20
_MOST_LISTED = 6


class Configuration(NamedTuple):
    daemon: Daemon
    own: OwnText  # its path is only the file's name


@dataclass(frozen=True, slots=True)
class Submission:
    daemon: Daemon  # of the routers that `configs` lacks
    program: Path | None = None
    configs: Mapping[str, Configuration] = field(default_factory=dict)  # by router

    def concerning(self, messages: Iterable[str]) -> list[str]:
        """Those of the messages that begin with the path of one of its files, cut down to the file's name."""
        names = "|".join(re.escape(own.path.name) for _, own in self.configs.values())
        found = (re.match(rf"(?:/[^:]*/)?((?:{names}):.*)", each, re.DOTALL) for each in messages if names)
        return [each[1] for each in found if each]


def names_of(sources: Sequence[str]) -> list[str]:
    """Each submission's own name without ".zip", or its whole path where two have the same name."""
    last = [Path(os.path.normpath(Path(source).absolute())).name for source in sources]
    last = [re.sub(r"(?i)(?<=.)\.zip$", "", name) for name in last]
    wishes = (name if last.count(name) == 1 else source for name, source in zip(last, sources, strict=True))
    return names.unique(os.fsencode(wish).decode(errors="replace") for wish in wishes)


def is_reference(source: str) -> bool:
    return source in READERS


@contextmanager
def opened(source: str, routers: Sequence[str]) -> Iterator[Submission]:
    """A folder, a zip file, or a folder with a zip file in it. What is unpacked is gone after the block.

    Raises InputError for what its author got wrong.
    """
    if is_reference(source) or not (packed := _zip_file(Path(source), routers)):
        yield read_submission(source, routers)
        return
    with tempfile.TemporaryDirectory() as folder:
        unpack(packed, Path(folder))
        try:
            submission = read_submission(folder, routers)
        except InputError as error:
            raise InputError(str(error).replace(folder, str(packed))) from None
        yield submission


def read_submission(source: str, routers: Sequence[str]) -> Submission:
    """The work may lie in an inner folder."""
    if is_reference(source):
        return Submission(Daemon(source))
    top, wanted = Path(source), _telling_names(routers)
    files = _files_down_to(top, wanted)
    folders = sorted({path.parent for path in files if _folded(path.name) in wanted})
    if not folders:
        *examples, last = (config_file_name(routers[0], daemon) for daemon in _DAEMONS)
        raise InputError(f"{top}: holds no {MANIFEST}, {', '.join(examples)} or {last}.{_holds(top, files)}")
    folder, *others = folders
    if others:
        raise InputError(f"{top}: holds more than one submission, in {_listed(top, folders)}.")
    own = {_folded(path.name): path for path in files if path.parent == folder}
    if MANIFEST in own:
        custom_daemon.pack(folder)
        return Submission(Daemon.CUSTOM, folder.absolute())
    configs = _configurations(folder, own, routers)
    return Submission(configs[routers[0]].daemon, configs=configs)


def _zip_file(source: Path, routers: Sequence[str]) -> Path | None:
    """Course platforms put each student's upload into a folder of its own."""
    if source.is_file():
        return source
    wanted = _telling_names(routers)
    files = _files_down_to(source, wanted)
    zips = [path for path in files if path.suffix.lower() == ".zip" and stat.S_ISREG(path.lstat().st_mode)]
    return zips[0] if len(zips) == 1 and wanted.isdisjoint(_folded(path.name) for path in files) else None


def _folded(name: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name).casefold()


def _telling_names(routers: Sequence[str]) -> set[str]:
    """The files by which a folder is known to be the submission."""
    return {MANIFEST, *(_folded(config_file_name(name, daemon)) for name in routers for daemon in _DAEMONS)}


def _files_down_to(top: Path, wanted: set[str]) -> list[Path]:
    """The files of one level of folders after another, until one has a wanted file. No link is followed."""
    files: list[Path] = []
    level, count = [top], 0
    while level and wanted.isdisjoint(_folded(path.name) for path in files):
        try:
            paths = sorted(path for folder in level for path in folder.iterdir() if not _is_litter(path))
            inner = {path for path in paths if stat.S_ISDIR(path.lstat().st_mode)}
        except OSError as error:
            raise InputError(f"{top}: cannot be read: {error.strerror}.") from None
        if (count := count + len(paths)) > custom_daemon.MAX_FILES:
            raise InputError(f"{top}: holds more than {custom_daemon.MAX_FILES:,} files.")
        level = sorted(inner)
        files += [path for path in paths if path not in inner]
    return files


def _is_litter(path: Path) -> bool:
    return path.name in custom_daemon.SKIPPED or path.name.startswith(".")


def _holds(top: Path, files: Sequence[Path]) -> str:
    return f" It holds {_listed(top, files)}." if files else " It is empty."


def _listed(top: Path, paths: Sequence[Path]) -> str:
    return few_and_more([shorten(str(path.relative_to(top))) for path in paths], _MOST_LISTED)


def _configurations(
    folder: Path, files: Mapping[str, Path], routers: Sequence[str]
) -> dict[str, Configuration]:
    configs: dict[str, Configuration] = {}
    for router in routers:
        for daemon in _DAEMONS:
            name = config_file_name(router, daemon)
            if router not in configs and (path := files.get(_folded(name))):
                configs[router] = Configuration(daemon, OwnText(_text_of(path), Path(name)))
    usual = next(iter(configs.values())).daemon
    if missing := [config_file_name(router, usual) for router in routers if router not in configs]:
        raise InputError(f"{folder}: lacks {', '.join(missing)}.{_holds(folder, [*files.values()])}")
    if not any(config.own.text.strip() for config in configs.values()):
        raise InputError(f"{folder}: its configuration files are empty.")
    return configs


def _text_of(path: Path) -> str:
    custom_daemon.own_bytes(path, custom_daemon.MAX_BYTES)
    try:
        text = read_text(path, _MAX_CONFIG_BYTES)
    except UnreadableText as error:
        raise InputError(str(error)) from None
    if "\0" in text:
        raise InputError(f"{path}: is not text. Save it as plain text, in UTF-8.")
    return text + "\n"
