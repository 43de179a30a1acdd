"""What is handed in: a program, a configuration file for each router, or the name of a known daemon."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from router_agent.config.text import UnreadableText, read_text
from router_lab.deploy import custom_daemon
from router_lab.errors import InputError
from router_lab.observe.daemons import READERS
from router_lab.topology import Daemon, names
from router_lab.topology.references import MANIFEST

CONFIG_PATHS: Mapping[Daemon, str] = {Daemon.FRR: "/etc/frr/frr.conf", Daemon.BIRD: "/etc/bird/bird.conf"}
_MAX_CONFIG_BYTES = 1 << 20


@dataclass(frozen=True, slots=True)
class Submission:
    daemon: Daemon
    program: Path | None = None
    configs: Mapping[str, str] = field(default_factory=dict)  # by router


def names_of(sources: Sequence[str]) -> list[str]:
    """Each submission's folder name, or its whole path where two folders have the same name."""
    last = [Path(os.path.normpath(Path(source).absolute())).name for source in sources]
    wishes = (name if last.count(name) == 1 else source for name, source in zip(last, sources, strict=True))
    return names.unique(os.fsencode(wish).decode(errors="replace") for wish in wishes)


def is_reference(source: str) -> bool:
    return source in READERS


def read_submission(source: str, routers: Sequence[str]) -> Submission:
    """Raises InputError for what its author got wrong."""
    if is_reference(source):
        return Submission(Daemon(source))
    folder = Path(source)
    try:
        files = {path.name.casefold(): path for path in folder.iterdir()}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    if MANIFEST in files:
        custom_daemon.pack(folder)
        return Submission(Daemon.CUSTOM, folder.absolute())
    for daemon in CONFIG_PATHS:
        paths = {router: files.get(f"{router}.{daemon}.conf".casefold()) for router in routers}
        if any(paths.values()):
            if missing := [f"{router}.{daemon}.conf" for router, path in paths.items() if not path]:
                raise InputError(f"{folder}: lacks {', '.join(missing)}.")
            return Submission(
                daemon, configs={router: _config(path) for router, path in paths.items() if path}
            )
    raise InputError(f"{folder}: holds no {MANIFEST}, {routers[0]}.frr.conf or {routers[0]}.bird.conf.")


def _config(path: Path) -> str:
    custom_daemon.own_bytes(path, custom_daemon.MAX_BYTES)
    try:
        return read_text(path, _MAX_CONFIG_BYTES) + "\n"
    except UnreadableText as error:
        raise InputError(str(error)) from None
