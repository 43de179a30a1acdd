"""What the lab's modules remember on a node between runs, and how they run its programs."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import ip_network
from pathlib import Path
from typing import Any

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.records import HOME, STAMPS, digest_of, matching

WANTS = "/etc/systemd/system/*.wants"


def output_of(module: AnsibleModule, *command: str, stdin: str | None = None) -> str:
    """If the command fails, so does the module."""
    status, output, errors = module.run_command(
        list(command), data=stdin, binary_data=True, expand_user_and_vars=False
    )
    if status:
        module.fail_json(msg=f"`{' '.join(command)}` failed: {(errors or output).strip()}")
    return str(output)


def unit_properties(module: AnsibleModule, units: Sequence[str], *names: str) -> list[dict[str, str]]:
    shown = output_of(module, "systemctl", "show", f"--property={','.join(names)}", *units)
    return [dict(line.split("=", 1) for line in unit.splitlines()) for unit in shown.split("\n\n")]


def is_enabled(unit: str) -> bool:
    """systemd's own answer is out of date after `enable --no-reload`."""
    return any(os.path.lexists(folder / unit) for folder in matching([WANTS]))


def kernel_routes(module: AnsibleModule, *selector: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The main table's routes of both families as `ip` shows them, each after its prefix in full."""
    for family, default in (("-4", "0.0.0.0/0"), ("-6", "::/0")):
        for route in json.loads(output_of(module, "ip", family, "-json", "route", "show", *selector)):
            yield str(ip_network(route["dst"].replace("default", default))), route


class Stamp:
    """A digest of what was last put into effect: some files, given as glob patterns, and a value."""

    def __init__(self, name: str, files: Sequence[str] = (), value: str = "") -> None:
        self.path = STAMPS / name
        self._digest = digest_of(value, [(str(path), path.read_bytes()) for path in matching(files)])

    def is_current(self) -> bool:
        return self.path.exists() and self.path.read_text() == self._digest

    def clear(self) -> None:
        """The empty file still tells the next run that there may be something to take back."""
        self._write("")

    def set(self) -> None:
        self._write(self._digest)

    def _write(self, text: str) -> None:
        STAMPS.mkdir(parents=True, exist_ok=True)
        self.path.write_text(text)


@dataclass(frozen=True)
class Trigger:
    """Commands that put files into effect. The fields are the options of the module `lab_on_change`."""

    name: str
    commands: Sequence[str]
    files: Sequence[str] = ()
    value: str = ""
    force: bool = False
    covers: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def stamp(self) -> Stamp:
        return Stamp(self.name, self.files, self.value)

    def watches(self, paths: Iterable[Path]) -> bool:
        return any(path.match(pattern) for path in paths for pattern in self.files)

    def is_due(self) -> bool:
        return self.force or not self.stamp().is_current()

    def run(self, module: AnsibleModule) -> None:
        stamp = self.stamp()
        stamp.clear()
        for command in self.commands:
            output_of(module, *shlex.split(command))
        for name, files in self.covers.items():
            Stamp(name, files).set()
        stamp.set()


class Note:
    """A list of what the lab has put on the node, which tells that from the user's own."""

    def __init__(self, name: str) -> None:
        self.path = HOME / f"{name}.json"

    def read(self) -> list[Any] | None:
        try:
            return list(json.loads(self.path.read_text())["items"])
        except (FileNotFoundError, ValueError):  # a cut of the power can leave it empty
            return None

    def write(self, items: list[Any]) -> None:
        if items != self.read():
            HOME.mkdir(parents=True, exist_ok=True)
            draft = self.path.with_suffix(".draft")
            draft.write_text(json.dumps({"format": 1, "items": items}))
            draft.replace(self.path)
