"""Packs a node's `files` and `startup` as one tree. The controller only reads them, and runs nothing."""

from __future__ import annotations

import json
import stat
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from router_lab.deploy import queues
from router_lab.deploy.archive import Entry, tar_of
from router_lab.host import startup
from router_lab.topology import Node
from router_lab.topology.node_files import commands_of, entries_of

_UNITS = "/etc/systemd/system"
_UNIT = """# Written by routerlab.
[Unit]
Description=The topology's startup commands
After=systemd-networkd.service {queues} router-agent.service frr.service bird.service

[Service]
Type=oneshot
RemainAfterExit=yes
User=root
ExecStartPre={waiting}
ExecStart=/usr/bin/python3 -IS {program}
SyslogIdentifier=startup
TimeoutStopSec=5
"""


def pack(node: Node) -> bytes:
    """A tar in which every folder precedes its contents."""
    entries = {entry.name: entry for entry in _own_entries(node.files)} if node.files else {}
    for entry in _startup_entries(node):
        for parent in map(str, PurePosixPath(entry.name).parents[:-1]):
            entries.setdefault(parent, Entry(parent, mode=stat.S_IFDIR | 0o755))
        entries[entry.name] = entry
    return tar_of(sorted(entries.values()))


def _own_entries(folder: Path) -> Iterator[Entry]:
    for name, status in entries_of(folder):
        path, mode = folder / name, status.st_mode
        if stat.S_ISREG(mode):
            yield Entry(name, path.read_bytes(), mode)
        else:
            yield Entry(name, bytes(path.readlink()) if stat.S_ISLNK(mode) else b"", mode)


def _startup_entries(node: Node) -> Iterator[Entry]:
    if not (commands := commands_of(node)):
        return
    waiting = queues.wait_until_configured(["lo", *(own.name for own in node.interfaces)])
    texts = {
        f"{_UNITS}/{startup.UNIT}": _UNIT.format(
            queues=queues.UNIT, waiting=waiting, program=startup.PROGRAM
        ),
        startup.PROGRAM: Path(startup.__file__).read_text(),
        startup.COMMANDS: json.dumps(commands, indent=1),
    }
    for path, text in texts.items():
        yield Entry(path.lstrip("/"), text.encode())
    link = f"{_UNITS}/multi-user.target.wants/{startup.UNIT}"
    yield Entry(link.lstrip("/"), f"../{startup.UNIT}".encode(), stat.S_IFLNK | 0o777)
