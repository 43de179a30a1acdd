"""The controller's cache of what it fetches and packs."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from router_lab.host.programs import locked


def cached(name: str, inputs: object, make: Callable[[Path], Path]) -> Path:
    """The file or folder for these `inputs`, whose digest takes the place of "{}" in `name`.

    The first time, `make` gets an empty folder and returns its result in it, which appears whole or never.
    """
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "routerlab"
    path = home / name.format(hashlib.sha256(repr(inputs).encode()).hexdigest()[:16])
    with locked(path.parent):
        if not path.exists():
            scratch = path.with_suffix(".draft")
            shutil.rmtree(scratch, ignore_errors=True)  # of a run that failed
            scratch.mkdir()
            make(scratch).rename(path)
            shutil.rmtree(scratch)
    return path
