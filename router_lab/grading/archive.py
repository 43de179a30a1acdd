"""Unpacks a student's zip file, within limits and never outside the folder that it is given."""

from __future__ import annotations

import shutil
import stat
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from router_agent.config.problems import shorten
from router_lab.deploy.custom_daemon import MAX_BYTES, MAX_FILES, SKIPPED
from router_lab.errors import InputError

MAX_ZIP_BYTES = 64 * 2**20  # of the file itself, which may also hold a .git that is not unpacked
MAX_DEPTH = 32
_ENCRYPTED, _NAMED_IN_UTF_8 = 0x1, 0x800  # an entry's flags
# zipfile expands a block of bzip2 or LZMA in memory, however large it turns out to be.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError)


def unpack(path: Path, folder: Path) -> None:
    """Raises InputError. Nothing is written unless the list of entries is sound."""
    try:
        if not (size := path.stat().st_size):
            raise InputError(f"{path}: is empty.")
        if size > MAX_ZIP_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_ZIP_BYTES // 2**20} MiB.")
        with zipfile.ZipFile(path) as archive:
            for name, entry in _files(path, archive).items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with archive.open(entry) as packed, (folder / name).open("xb") as file:
                    shutil.copyfileobj(packed, file)  # zipfile stops at the size that the entry states
                (folder / name).chmod(0o755 if _mode(entry) & stat.S_IXUSR else 0o644)
    except _DAMAGE:
        raise InputError(f"{path}: is not a zip file, or is damaged. Zip the folder again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be unpacked: {error.strerror}.") from None


def _files(path: Path, archive: zipfile.ZipFile) -> dict[Path, zipfile.ZipInfo]:
    files: dict[Path, zipfile.ZipInfo] = {}
    folders: set[Path] = set()
    for entry in archive.infolist():
        written = _name(entry)
        name = PureWindowsPath(written)  # which takes both separators, and knows a drive
        if not name.parts or written.endswith(("/", "\\")) or not SKIPPED.isdisjoint(name.parts):
            continue
        own = Path(*name.parts)
        if fault := "is there twice" if own in files else _fault(name, entry):
            raise InputError(f'{path}: "{shorten(written, 100)}" {fault}.')
        files[own] = entry
        folders.update(own.parents[:-1])
        if len(files) + len(folders) > MAX_FILES:
            raise InputError(f"{path}: holds more than {MAX_FILES:,} files.")
    if sum(entry.file_size for entry in files.values()) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES // 2**20} MiB.")
    if not files:
        raise InputError(f"{path}: holds no file.")
    return files


def _fault(name: PureWindowsPath, entry: zipfile.ZipInfo) -> str | None:
    if name.anchor or ".." in name.parts:
        return "lies outside the zip file's own folder"
    if len(name.parts) > MAX_DEPTH:
        return f"is more than {MAX_DEPTH} folders deep"
    if stat.S_ISLNK(_mode(entry)):
        return "is a link. Put the file itself in its place"
    if entry.flag_bits & _ENCRYPTED:
        return "needs a password. Zip the folder again without one"
    if entry.compress_type not in _METHODS:
        return "is packed by another method than Deflate. Zip the folder again with the usual settings"
    return None


def _name(entry: zipfile.ZipInfo) -> str:
    """Some programs write UTF-8 and do not say so, and zipfile has then read the name as code page 437."""
    if not entry.flag_bits & _NAMED_IN_UTF_8:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode()
    return entry.filename


def _mode(entry: zipfile.ZipInfo) -> int:
    return entry.external_attr >> 16
