"""The first release, out of git's history. Whatever it made or documented must keep working."""

import subprocess

import pytest

from router_lab import project

COMMIT = "a18560f"


def check_out(folder, *paths):
    """Write the release's files into `folder`: all of them, or those under `paths`."""
    archive = subprocess.run(["git", "archive", COMMIT, *paths], cwd=project.ROOT, capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"git cannot read the release {COMMIT}: {archive.stderr.decode().strip()}\n"
            "This test needs a clone with its history. In a shallow one, run `git fetch --unshallow`.",
            pytrace=False,
        )
    subprocess.run(["tar", "--extract", "--no-same-owner", "-C", folder], input=archive.stdout, check=True)
    return folder
