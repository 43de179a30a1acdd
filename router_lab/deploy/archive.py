"""Packs files for a node as a tar. Equal entries give equal bytes, so a digest tells of a change."""

from __future__ import annotations

import io
import stat
import tarfile
from collections.abc import Iterable
from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    content: bytes = b""  # a symbolic link's is its target
    mode: int = 0o644  # that of a folder or a link has its type too, as stat(2) gives it


def tar_of(entries: Iterable[Entry]) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content, mode in entries:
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
