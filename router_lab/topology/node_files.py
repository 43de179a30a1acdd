"""Lists what a node's `files` and `startup` bring to it, and holds both to their limits."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from router_agent.config.problems import shorten
from router_lab.errors import InputError
from router_lab.files.yaml_file import YamlFile
from router_lab.host.identity import HOST_KEY
from router_lab.topology.plan import Link, Node

MAX_FILES = 5000
MAX_BYTES = 32 * 2**20
MAX_COMMAND_LENGTH = 10_000
_KEEPALIVED = "etc/keepalived/keepalived.conf"
_REFUSED = {
    'is the routing daemon\'s. Name it with the key "config".': (
        *("etc/frr/frr.conf", "etc/frr/daemons", "etc/bird/bird.conf", "etc/router-agent.toml"),
    ),
    "is written by the lab.": (
        *("etc/hostname", "etc/machine-id", f"{HOST_KEY}*", "root/.ssh/authorized_keys"),
        *("etc/sys*/*routerlab*", "usr/local/lib/routerlab", "var/lib/routerlab*"),
    ),
    'would not survive a reboot. Make it with a "startup" command.': (
        *("dev/*", "proc/*", "run/*", "sys/*", "tmp/*", "var/run/*", "var/lock/*"),
    ),
}


def commands_of(node: Node) -> list[str]:
    """Its `startup` without the comments."""
    return [command for command in node.startup if command.lstrip()[:1] not in ("", "#")]


def entries_of(folder: Path) -> Iterator[tuple[str, os.stat_result]]:
    """Each path in the tree, a folder before its contents. No symbolic link is followed."""
    count, size, waiting = 0, 0, [folder]
    while waiting:
        try:
            found = {path: path.lstat() for path in sorted(waiting.pop().iterdir())}
        except OSError as error:
            raise InputError(f"{shorten(error.filename, 200)} cannot be read: {error.strerror}.") from None
        for path, status in found.items():
            name = str(path.relative_to(folder))
            if problem := _problem(name, path, status):
                raise InputError(f"{shorten(str(path), 200)} {problem}")
            if (count := count + 1) > MAX_FILES:
                raise InputError(f"{folder} holds more than {MAX_FILES:,} files and folders.")
            if stat.S_ISDIR(status.st_mode):
                waiting.append(path)
            elif (size := size + status.st_size) > MAX_BYTES:
                raise InputError(f"{folder} holds more than {MAX_BYTES // 2**20} MiB.")
            yield name, status


def _problem(name: str, path: Path, status: os.stat_result) -> str | None:
    if stat.S_IFMT(status.st_mode) not in (stat.S_IFREG, stat.S_IFDIR, stat.S_IFLNK):
        return "is not a file, a folder or a symbolic link."
    if stat.S_ISREG(status.st_mode) and not os.access(path, os.R_OK):
        return "cannot be read: Permission denied."
    return next(
        (why for why, some in _REFUSED.items() if any(fnmatchcase(name, each) for each in some)), None
    )


def check_services(file: YamlFile, node: Node, links: Mapping[str, Link]) -> None:
    for number, command in enumerate(node.startup):
        if len(command) > MAX_COMMAND_LENGTH or "\0" in command:
            message = (
                f"a command has at most {MAX_COMMAND_LENGTH:,} characters and no NUL. Put a script in files."
            )
            file.complain(("nodes", node.name, "startup", number), f"startup: {message}")
    place = ("nodes", node.name, "files")
    try:
        entries = dict(entries_of(node.files)) if node.files and node.files.is_dir() else {}
    except InputError as error:
        file.complain(place, f"files: {error}")
        return
    runs_vrrp = any((vrrp := links[own.link].vrrp) and own in vrrp.members for own in node.interfaces)
    if runs_vrrp and _KEEPALIVED in entries:
        file.complain(
            place, f'files: the lab writes {_KEEPALIVED} for "gateway: vrrp". Leave out one of them.'
        )
