"""Packs a node's `files` and `startup` as one tree. The controller only reads them, and runs nothing."""

from __future__ import annotations

import io
import json
import stat
import tarfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from router_lab.deploy import queues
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


class _Entry(NamedTuple):
    name: str
    mode: int  # with the file's type, as stat(2) gives it
    content: bytes = b""  # a symbolic link's is its target


def pack(node: Node) -> bytes:
    """A tar in which every folder precedes its contents. Equal trees give equal bytes."""
    entries = {entry.name: entry for entry in _own_entries(node.files)} if node.files else {}
    for entry in _startup_entries(node):
        for parent in map(str, PurePosixPath(entry.name).parents[:-1]):
            entries.setdefault(parent, _Entry(parent, stat.S_IFDIR | 0o755))
        entries[entry.name] = entry
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, mode, content in sorted(entries.values()):
            member = tarfile.TarInfo(name)
            member.mode = stat.S_IMODE(mode)
            if stat.S_ISDIR(mode):
                member.type = tarfile.DIRTYPE
            elif stat.S_ISLNK(mode):
                member.type, member.linkname = tarfile.SYMTYPE, content.decode(errors="surrogateescape")
            else:
                member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def _own_entries(folder: Path) -> Iterator[_Entry]:
    for name, status in entries_of(folder):
        path, mode = folder / name, status.st_mode
        if stat.S_ISREG(mode):
            yield _Entry(name, mode, path.read_bytes())
        else:
            yield _Entry(name, mode, bytes(path.readlink()) if stat.S_ISLNK(mode) else b"")


def _startup_entries(node: Node) -> Iterator[_Entry]:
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
        yield _Entry(path.lstrip("/"), stat.S_IFREG | 0o644, text.encode())
    link = f"{_UNITS}/multi-user.target.wants/{startup.UNIT}"
    yield _Entry(link.lstrip("/"), stat.S_IFLNK | 0o777, f"../{startup.UNIT}".encode())
