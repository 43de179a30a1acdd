"""What the controller pushes: the agent's wheels to the nodes, and the host program to the lab's host."""

from __future__ import annotations

import base64
import hashlib
import importlib.util
import io
import marshal
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import router_agent
import router_lab.host
from router_lab.errors import LabError
from router_lab.host.programs import last_lines, locked

AGENT_REQUIRES = ("click", "cryptography", "prompt-toolkit", "pyroute2", "rich")
_OLDEST_GLIBC_MINOR, _NODE_GLIBC_MINOR = 17, 36
_CHECKED_BY_HASH = (0b11).to_bytes(4, "little")  # PEP 552


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "routerlab"


def dependency_wheels(python: str, machine: str = platform.machine()) -> list[Path]:
    """The agent's dependencies for a node's Python, in the versions that the controller has."""
    pins = sorted(f"{name}=={version}" for name, version in _installed_closure().items())
    folder = cache_folder() / f"wheels-{_digest(repr([python, machine, pins]).encode())}"
    with locked(folder.parent):
        if not folder.exists():
            draft = folder.with_suffix(".draft")
            shutil.rmtree(draft, ignore_errors=True)
            glibcs = range(_OLDEST_GLIBC_MINOR, _NODE_GLIBC_MINOR + 1)
            command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
            command += [f"--platform=manylinux_2_{minor}_{machine}" for minor in glibcs]
            command += [
                f"--platform=manylinux2014_{machine}",
                f"--python-version={python}",
                f"--dest={draft}",
            ]
            done = subprocess.run([*command, *pins], capture_output=True, text=True, check=False)
            if done.returncode:
                raise LabError(
                    f"the agent's dependencies could not be fetched:\n{last_lines(done.stderr, 5)}"
                )
            draft.rename(folder)
    return sorted(folder.glob("*.whl"))


def _installed_closure() -> dict[str, str]:
    versions: dict[str, str] = {}
    waiting = list(AGENT_REQUIRES)
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name not in versions:
            versions[name] = metadata.version(name)
            needs = map(Requirement, metadata.requires(name) or ())
            waiting += [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
    return versions


def agent_wheel() -> Path:
    """The agent as it is on the controller now, so that an edit reaches the nodes with the next `up`."""
    version = metadata.version("routerlab")
    sources = _sources(Path(router_agent.__file__).parent, "router_agent")

    def pack() -> bytes:
        info = f"router_agent-{version}.dist-info"
        files = sources | _compiled(sources)
        files[f"{info}/METADATA"] = (
            f"Metadata-Version: 2.1\nName: router-agent\nVersion: {version}\n".encode()
        )
        files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        record = [f"{name},sha256={_record_hash(data)},{len(data)}\n" for name, data in files.items()]
        return _zip(files | {f"{info}/RECORD": "".join([*record, f"{info}/RECORD,,\n"]).encode()})

    return _cached(sources, f"router_agent-{version}-py3-none-any.whl", pack)


def host_program() -> Path:
    """`router_lab.host` as one file that any Python 3.11 runs."""
    sources = _sources(Path(router_lab.host.__file__).parent, "router_lab/host")
    sources |= {"router_lab/__init__.py": b"", "__main__.py": sources["router_lab/host/__main__.py"]}
    return _cached(sources, "host.pyz", lambda: _zip(sources))


def _sources(folder: Path, prefix: str) -> dict[str, bytes]:
    files = sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".sh"))
    return {f"{prefix}/{path.relative_to(folder)}": path.read_bytes() for path in files}


def _compiled(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Bytecode, made once here and not on every node. A node with another Python makes its own."""
    files = {}
    for name, source in sources.items():
        try:
            code = compile(source, name, "exec", dont_inherit=True)
        except SyntaxError as error:
            raise LabError(f"{name}:{error.lineno}: {error.msg}") from None
        header = importlib.util.MAGIC_NUMBER + _CHECKED_BY_HASH + importlib.util.source_hash(source)
        path = Path(name)
        cached = path.parent / "__pycache__" / f"{path.stem}.{sys.implementation.cache_tag}.pyc"
        files[str(cached)] = header + marshal.dumps(code)
    return files


def _cached(sources: Mapping[str, bytes], name: str, pack: Callable[[], bytes]) -> Path:
    path = cache_folder() / "packed" / _digest(repr(sources).encode()) / name
    with locked(path.parent):
        if not path.exists():
            path.with_suffix(".draft").write_bytes(pack())
            path.with_suffix(".draft").rename(path)
    return path


def _zip(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)  # with no date, so that equal files give equal bytes
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _record_hash(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
