"""What the lab's modules remember on a node between runs, and how they run its programs."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from ipaddress import ip_network
from pathlib import Path
from typing import Any

from ansible.module_utils.basic import AnsibleModule

HOME = Path("/var/lib/routerlab-node")


def output_of(module: AnsibleModule, *command: str) -> str:
    """If the command fails, so does the module."""
    status, output, errors = module.run_command(list(command), expand_user_and_vars=False)
    if status:
        module.fail_json(msg=f"`{' '.join(command)}` failed: {(errors or output).strip()}")
    return str(output)


def kernel_routes(module: AnsibleModule, *selector: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The main table's routes of both families as `ip` shows them, each after its prefix in full."""
    for family, default in (("-4", "0.0.0.0/0"), ("-6", "::/0")):
        for route in json.loads(output_of(module, "ip", family, "-json", "route", "show", *selector)):
            yield str(ip_network(route["dst"].replace("default", default))), route


class Stamp:
    """A digest of what was last put into effect: some files, given as glob patterns, and a value."""

    def __init__(self, name: str, files: Sequence[str] = (), value: str = "") -> None:
        self.path = HOME / "applied" / name
        paths = sorted(path for pattern in files for path in Path("/").glob(pattern.lstrip("/")))
        contents = [(str(path), path.read_bytes()) for path in paths]
        self._digest = hashlib.sha256(repr([value, contents]).encode()).hexdigest()

    def is_current(self) -> bool:
        return self.path.exists() and self.path.read_text() == self._digest

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)

    def set(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(self._digest)


class Note:
    """A list of what the lab has put on the node, which tells that from the user's own."""

    def __init__(self, name: str) -> None:
        self._path = HOME / f"{name}.json"

    def read(self) -> list[Any] | None:
        try:
            return list(json.loads(self._path.read_text())["items"])
        except (FileNotFoundError, ValueError):  # a cut of the power can leave it empty
            return None

    def write(self, items: list[Any]) -> None:
        if items != self.read():
            HOME.mkdir(parents=True, exist_ok=True)
            draft = self._path.with_suffix(".draft")
            draft.write_text(json.dumps({"format": 1, "items": items}))
            draft.replace(self._path)
