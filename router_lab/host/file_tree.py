"""Lays a tree of files over a node's root, and takes it back.

It runs inside the node, so no symbolic link can lead anywhere else. This file imports only the standard
library, because Ansible sends it to the nodes by itself.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tarfile
from contextlib import suppress
from pathlib import Path, PurePosixPath

FORMAT = 1
_HOME = "var/lib/routerlab-node/files"


class Conflict(Exception):
    """The tree does not fit the node. The message is for the user."""


class FileTree:
    """The record names each path before it is changed, so the next run undoes an interrupted one."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root
        self._record, self._originals = root / _HOME / "laid.json", root / _HOME / "originals"

    def was_used(self) -> bool:
        return self._record.exists()

    def replace_with(self, archive: tarfile.TarFile) -> None:
        """Take the former tree back, and lay this one. A folder precedes its contents in the archive."""
        self._check(archive.getmembers())
        self.take_back()
        places = {entry: self._place(entry) for entry in archive}
        files = [path for entry, path in places.items() if not entry.isdir()]
        folders = [path for entry, path in places.items() if entry.isdir() and not path.exists()]
        for path in filter(os.path.lexists, files):
            _copy(path, self._original_of(path))
        self._write_record(files, [*self._read_record()[1], *folders])
        for entry, path in places.items():
            if not entry.isdir():
                _write(archive, entry, path)
            elif not path.exists():  # a folder of the node keeps its mode: sshd insists on that of /root
                path.mkdir()
                path.chmod(entry.mode)

    def take_back(self) -> None:
        """Remove the files, and put back those that they replaced. A folder that holds more stays."""
        files, folders = self._read_record()
        for path in files:
            if not _is_real_folder(path):
                path.unlink(missing_ok=True)
                if os.path.lexists(original := self._original_of(path)):
                    _copy(original, path)
        for path in sorted(folders, reverse=True):
            with suppress(OSError):
                path.rmdir()
        self._write_record([], [path for path in folders if path.exists()])
        shutil.rmtree(self._originals, ignore_errors=True)

    def _check(self, entries: list[tarfile.TarInfo]) -> None:
        """Judges the node as it will be once the former tree is gone."""
        files, folders = map(set, self._read_record())
        seen: dict[Path, str] = {}
        for entry in entries:
            if any(self._root / parent in files for parent in PurePosixPath(entry.name).parents):
                continue
            path = self._place(entry)
            if entry.isdir():
                there = self._original_of(path) if path in files else path
                if os.path.lexists(there) and not there.is_dir():
                    raise Conflict(f"{entry.name} is a folder, but the node's /{entry.name} is not.")
            elif _is_real_folder(path) and not {path, *path.rglob("*")} <= files | folders:
                raise Conflict(f"{entry.name} is a file, but the node's /{entry.name} is a folder.")
            elif (first := seen.setdefault(path, entry.name)) != entry.name:
                raise Conflict(f"{first} and {entry.name} are one file on the node.")

    def _place(self, entry: tarfile.TarInfo) -> Path:
        """The node's links to folders, such as /lib, are followed. A link in a file's place is not."""
        path = self._root / entry.name
        return path.parent.resolve() / path.name

    def _original_of(self, path: Path) -> Path:
        return self._originals / path.relative_to("/")

    def _read_record(self) -> tuple[list[Path], list[Path]]:
        if not self._record.exists():
            return [], []
        record = json.loads(self._record.read_text())
        return list(map(Path, record["files"])), list(map(Path, record["folders"]))

    def _write_record(self, files: list[Path], folders: list[Path]) -> None:
        self._record.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = self._record.with_suffix(".draft")
        with draft.open("w") as file:
            json.dump({"format": FORMAT, "files": files, "folders": folders}, file, default=str)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._record)


def _is_real_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _copy(source: Path, target: Path) -> None:
    """shutil would lose the owner."""
    target.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cp", "--archive", "--no-target-directory", source, target], check=True)


def _write(archive: tarfile.TarFile, entry: tarfile.TarInfo, path: Path) -> None:
    """A file keeps the owner of the one that it replaces, since a server may read it by its group."""
    replaced = path.lstat() if os.path.lexists(path) else None
    path.unlink(missing_ok=True)
    if entry.issym():
        path.symlink_to(entry.linkname)
        return
    content = archive.extractfile(entry)
    assert content is not None
    path.touch(mode=0o600)
    path.write_bytes(content.read())
    if replaced:
        os.chown(path, replaced.st_uid, replaced.st_gid)
    path.chmod(entry.mode)
