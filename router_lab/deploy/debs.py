"""Fetches Debian packages for a node that has a disk already, since the node itself has no internet."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from shlex import quote

from router_lab.deploy.cache import cached
from router_lab.errors import LabError
from router_lab.host.debian import BOOTSTRAP_NEEDS, mmdebstrap
from router_lab.host.programs import is_installed, run


def fetch(packages: Sequence[str], status: str, suite: str, architecture: str, mirror: str) -> list[Path]:
    """The files that add `packages` to a system of `suite` whose /var/lib/dpkg/status is `status`.

    mmdebstrap chooses them, so they come from where the image's did. Nodes that are alike share one download.
    """

    def download(scratch: Path) -> Path:
        if missing := " and ".join(each for name, each in BOOTSTRAP_NEEDS.items() if not is_installed(name)):
            raise LabError(f"adding {', '.join(packages)} to a node needs {missing} on this machine.")
        (scratch / "status").write_text(status)
        (scratch / "archives").mkdir()
        run(
            # This variant runs no package's scripts, so it needs neither root nor a chroot.
            *(*mmdebstrap(), "--variant=extract", "--mode=chrootless", "--skip=check/chrootless"),
            f"--architectures={architecture}",
            f"--include={','.join(packages)}",
            f"--setup-hook=upload {quote(str(scratch / 'status'))} /var/lib/dpkg/status",
            f"--extract-hook=sync-out /var/cache/apt/archives {quote(str(scratch / 'archives'))}",
            *("--", suite, os.devnull, *([mirror] if mirror else [])),
            what=f"{', '.join(packages)} could not be fetched",
        )
        return scratch / "archives"

    inputs = [sorted(packages), status, suite, architecture, mirror]
    return sorted(cached("debs/{}", inputs, download).glob("*.deb"))
