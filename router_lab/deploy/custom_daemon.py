"""`daemon: custom`: a folder with a program, and what that program is told of its router.

The controller only reads and packs the folder. It is built and run on the nodes; see roles/lab_custom.
"""

from __future__ import annotations

import hashlib
import os
import stat
from collections.abc import Iterator
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from router_agent.config.problems import shorten
from router_lab.deploy.archive import Entry, tar_of
from router_lab.errors import InputError
from router_lab.files.validation import Section, validate
from router_lab.files.yaml_file import YamlFile
from router_lab.remote.access import Access
from router_lab.topology import Node, Plan
from router_lab.topology.families import Family, key_in
from router_lab.topology.references import MANIFEST

BUILD_COMMAND = "/usr/local/sbin/build-custom-daemon"
MAX_BYTES = 32 * 2**20
MAX_FILES = 5000
CONFIG_FORMAT = 1
SKIPPED = frozenset({".git", ".venv", "__pycache__", "__MACOSX"})


class Manifest(Section):
    build: Annotated[str, Field(max_length=10_000)] = ""
    start: Annotated[str, Field(min_length=1, max_length=10_000)]


def pack(folder: Path) -> bytes:
    """A tar of `program/` and of its two commands as scripts. Equal folders give equal bytes."""
    program = list(_entries(folder))
    file = YamlFile(folder / MANIFEST)
    manifest = validate(file, Manifest)
    file.raise_problems()
    scripts = (Entry(name, f"{command}\n".encode()) for name, command in manifest.model_dump().items())
    return tar_of([*program, *scripts])


def own_bytes(path: Path, most: int) -> bytes:
    """Read a regular file. A symbolic link is refused, since it could point at any of the teacher's files."""
    shown = shorten(str(path), 200)
    try:
        if not stat.S_ISREG(path.lstat().st_mode):
            raise InputError(f"{shown}: is a link or a special file. Put the file itself in its place.")
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error.strerror}.") from None
    if len(data) > most:
        raise InputError(f"{shown}: takes the folder past its limit of {MAX_BYTES // 2**20} MiB.")
    return data


def _entries(folder: Path) -> Iterator[Entry]:
    """A file that begins with "#!" counts as executable, since zip files lose modes."""
    bytes_left, count, folders = MAX_BYTES, 0, [folder]
    while folders:
        try:
            paths = sorted(path for path in folders.pop().iterdir() if path.name not in SKIPPED)
            inner = {path for path in paths if stat.S_ISDIR(path.lstat().st_mode)}
        except OSError as error:
            raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
        if (count := count + len(paths)) > MAX_FILES:
            raise InputError(f"{folder}: holds more than {MAX_FILES:,} files.")
        for path in paths:
            if path in inner:
                folders.append(path)
                continue
            data = own_bytes(path, bytes_left)
            bytes_left -= len(data)
            is_executable = bool(path.stat().st_mode & stat.S_IXUSR) or data.startswith(b"#!")
            yield Entry(f"program/{path.relative_to(folder)}", data, 0o755 if is_executable else 0o644)


def archive_of(plan: Plan, name: str) -> str:
    """The path of node `name`'s packed program. It is in the lab's folder, so `down` removes it."""
    folder = plan.nodes[name].program
    assert folder is not None
    path = Access(plan.name).folder / f"program-{hashlib.sha256(bytes(folder)).hexdigest()[:16]}.tar"
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(pack(folder))
    return str(draft.replace(path))


def config_of(node: Node, *other_views: Node) -> dict[str, Any]:
    """Everything that a program is told: its own router, and nothing of the rest of the network.

    Only a lab with IPv6 has the keys for it, so a program for IPv4 gets the file that it expects.
    """
    assert node.routing is not None
    views = node, *other_views
    has_ipv6 = views[-1].family is Family.IPV6
    config: dict[str, Any] = {"format": CONFIG_FORMAT, "name": node.hostname, "loopback": None}
    config |= {key_in(view.family, "loopback"): str(view.loopback) for view in views}
    if has_ipv6:
        config |= {"families": [view.family.value for view in views], "router_id": str(node.router_id)}
    interfaces = []
    for number, interface in enumerate(node.interfaces):
        if settings := node.settings_of(interface.name):
            own: dict[str, Any] = {"name": interface.name, "address": None}
            own |= {key_in(view.family, "address"): str(view.interfaces[number].address) for view in views}
            own |= {"link_local": str(interface.link_local)} if has_ipv6 else {}
            own |= {"unnumbered": True} if interface.is_unnumbered else {}
            own |= {
                "capacity_mbps": settings.capacity_mbps,
                "cost": node.cost_of(interface.name),
                "area": str(IPv4Address(settings.area)),
                "network": settings.network.value,
                "passive": settings.passive,
            }
            interfaces.append(own)
    return config | {"default_originate": node.routing.default_originate, "interfaces": interfaces}
