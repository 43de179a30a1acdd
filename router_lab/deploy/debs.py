"""Fetches Debian packages for a node that has a disk already, since the node itself has no internet."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from shlex import quote

from router_lab.deploy.software import cache_folder
from router_lab.errors import LabError
from router_lab.host.image import SUITE
from router_lab.host.programs import HostError, is_installed, locked, run
from router_lab.host.spec import digest


def fetch(packages: Sequence[str], status: str, architecture: str, mirror: str) -> list[Path]:
    """The files that add `packages` to a system whose /var/lib/dpkg/status is `status`.

    mmdebstrap chooses them, so they come from where the image's did. Nodes that are alike share one download.
    """
    folder = cache_folder() / "debs" / digest(*sorted(packages), status, architecture, mirror)
    with locked(folder.parent):
        if not folder.exists():
            if not is_installed("mmdebstrap"):
                raise LabError(f"adding {', '.join(packages)} to a node needs mmdebstrap on this machine.")
            with tempfile.TemporaryDirectory() as scratch:
                archives = _download(Path(scratch), packages, status, architecture, mirror)
                shutil.rmtree(draft := folder.with_suffix(".draft"), ignore_errors=True)
                Path(shutil.move(archives, draft)).rename(folder)
    return sorted(folder.glob("*.deb"))


def _download(scratch: Path, packages: Sequence[str], status: str, architecture: str, mirror: str) -> Path:
    (scratch / "status").write_text(status)
    (scratch / "archives").mkdir()
    try:
        run(
            # This variant runs no package's scripts, so it needs neither root nor a chroot.
            *("mmdebstrap", "--variant=extract", "--mode=chrootless", "--skip=check/chrootless"),
            f"--architectures={architecture}",
            f"--include={','.join(packages)}",
            f"--setup-hook=upload {quote(str(scratch / 'status'))} /var/lib/dpkg/status",
            f"--extract-hook=sync-out /var/cache/apt/archives {quote(str(scratch / 'archives'))}",
            *("--", SUITE, os.devnull, *([mirror] if mirror else [])),
            what=f"{', '.join(packages)} could not be fetched",
        )
    except HostError as error:
        raise LabError(str(error)) from None
    return scratch / "archives"
