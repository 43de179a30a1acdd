"""Keeps a folder of unpacked wheels in step with a wanted set, with no pip and no network.

Unpacking is one call of `zipfile`, and the rest is the record of what is in place. For the agent's eleven
dependencies that call takes 0.3 s of CPU, against 0.6 s for `installer` and 1.2 s for pip, and a node
would have to be sent either of those first. This file imports only the standard library, because Ansible
sends it to the nodes by itself.
"""

from __future__ import annotations

import compileall
import hashlib
import json
import shutil
import sys
import sysconfig
import zipfile
from collections.abc import Iterable
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

AGENT_HOME = "/opt/router-agent"
RECORD = "installed.json"
FORMAT = 1
OPTIMIZE_IN_IMAGES = 2  # `python3 -OO`: without docstrings, each agent needs 1.2 MB less


def wheel_id(wheel: Path) -> str:
    return f"{wheel.name}#{hashlib.sha256(wheel.read_bytes()).hexdigest()[:16]}"


def bytecode_of(source: str, optimize: int) -> str:
    return cache_from_source(source, optimization=optimize or "")


class WheelStore:
    def __init__(self, home: Path) -> None:
        self.library = home / "lib"
        self._record = home / RECORD
        stored: dict[str, Any] = json.loads(self._record.read_text()) if self._record.exists() else {}
        self._folders: dict[str, list[str]] = stored.get("wheels", {})
        self.optimize: int = stored.get("optimize", 0)  # the level that all of the node's bytecode has

    def keep_only(self, wanted: Iterable[str]) -> None:
        for stale in self._folders.keys() - set(wanted):
            folders = self._folders.pop(stale)
            self._save()
            self._remove(folders)

    def install(self, wheel: Path) -> None:
        with zipfile.ZipFile(wheel) as archive:
            names = archive.namelist()
            folders = sorted({name.split("/")[0] for name in names} - {"", ".", ".."})
            self._remove(folders)
            archive.extractall(self.library)
        # The service cannot write here, so it could never cache what it compiles.
        if not any(bytecode_of(name, self.optimize) in names for name in names if name.endswith(".py")):
            for folder in folders:
                compileall.compile_dir(self.library / folder, quiet=2, optimize=self.optimize)
        self._folders[wheel_id(wheel)] = folders
        self._save()

    def _remove(self, names: Iterable[str]) -> None:
        for path in (self.library / name for name in names):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def _save(self) -> None:
        draft = self._record.with_suffix(".new")
        record = {"format": FORMAT, "optimize": self.optimize, "wheels": self._folders}
        draft.write_text(json.dumps(record, sort_keys=True))
        draft.replace(self._record)


if __name__ == "__main__":
    # Only an image is optimized: Debian ships no such bytecode, and each node would take seconds to make it.
    store = WheelStore(Path(AGENT_HOME))
    store.optimize = OPTIMIZE_IN_IMAGES
    compileall.compile_dir(sysconfig.get_path("stdlib"), quiet=2, optimize=store.optimize)
    for argument in sys.argv[1:]:
        store.install(Path(argument))
