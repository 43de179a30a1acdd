"""Finds out whether sudo needs a password on the controller, and whether one is right."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from router_lab.errors import NeedsRoot
from router_lab.host.programs import ending_of

PASSWORD_FILE = "ANSIBLE_BECOME_PASSWORD_FILE"


def needs_password() -> bool:
    if os.geteuid() == 0:
        return False
    if not shutil.which("sudo"):
        raise NeedsRoot("This needs root, and sudo is not installed. Run it as root.")
    return not _accepts("--non-interactive")


def checked_password(given: str | Callable[[], str]) -> str:
    """The password, or "" if sudo needs none. A function is asked for it only if there is no other way."""
    if not needs_password():
        return ""
    if isinstance(given, str) and given:
        password = given
    elif file := os.environ.get(PASSWORD_FILE):
        password = _output_or_text_of(file).strip("\r\n")
    elif callable(given):
        password = given()
    else:
        raise NeedsRoot(
            f"This needs root, and sudo asks for a password. Put it in the file ${PASSWORD_FILE}."
        )
    if not _accepts("--stdin", typed=password):
        raise NeedsRoot("sudo refused: the password is wrong, or this user may not use sudo.")
    return password


def _output_or_text_of(file: str) -> str:
    """Ansible runs the file if it is executable."""
    if not os.access(file, os.X_OK):
        return Path(file).read_text()
    try:
        return subprocess.check_output([file], text=True)
    except subprocess.CalledProcessError as error:
        raise NeedsRoot(f"{file} {ending_of(error.returncode)}, and gave no sudo password.") from None


def _accepts(option: str, typed: str = "") -> bool:
    # Ansible's workers have no terminal, so a password that sudo remembers for this one does not help them.
    trial = subprocess.run(
        ["sudo", option, "true"],
        input=f"{typed}\n".encode(),
        capture_output=True,
        check=False,
        start_new_session=True,
    )
    return trial.returncode == 0
