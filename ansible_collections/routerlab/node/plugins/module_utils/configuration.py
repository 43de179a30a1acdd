"""Writes a node's files and puts them into effect: the node's side of the module `lab_configure`."""

from __future__ import annotations

import base64
import glob
import grp
import json
import os
import pwd
import shlex
import stat
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import (
    WANTS,
    Trigger,
    is_enabled,
    output_of,
    unit_properties,
)
from ansible_collections.routerlab.node.plugins.module_utils.records import STAMPS, matching, write_receipt

# The action plugin has checked the task's options. It gives them as JSON, which holds the keys.
REQUEST = {"request": {"type": "str", "required": True, "no_log": True}}
_UNITS = Path("/etc/systemd/system")


@dataclass(frozen=True)
class File:
    path: Path
    content: bytes
    mode: int
    owner: str
    group: str
    validate: str

    @classmethod
    def of(cls, given: dict[str, Any]) -> File:
        path, content = Path(given["dest"]), base64.b64decode(given["content"])
        rest = (str(given.get(key) or "") for key in ("owner", "group", "validate"))
        return cls(path, content, int(given["mode"], 8), *rest)

    @property
    def draft(self) -> Path:
        return self.path.with_name(f".{self.path.name}.{os.getpid()}")

    def ids(self) -> tuple[int, int]:
        """Raises KeyError for an unknown name. Where none is given, a file keeps the one that it has."""
        status = self.path.stat() if self.path.exists() else None
        uid, gid = (status.st_uid, status.st_gid) if status else (os.geteuid(), os.getegid())
        if self.owner:
            uid = int(self.owner) if self.owner.isdecimal() else pwd.getpwnam(self.owner).pw_uid
        return uid, grp.getgrnam(self.group).gr_gid if self.group else gid

    def found(self) -> bytes | None:
        return self.path.read_bytes() if self.path.exists() else None

    def has_permissions(self) -> bool:
        status = self.path.stat()
        return (stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid) == (self.mode, *self.ids())

    def set_permissions(self, path: Path) -> None:
        os.chown(path, *self.ids())
        path.chmod(self.mode)

    def write_draft(self, module: AnsibleModule) -> None:
        for folder in reversed(self.path.parents):
            if not folder.exists():
                folder.mkdir()
                folder.chmod(0o755)
        self.draft.unlink(missing_ok=True)
        self.draft.touch(0o600, exist_ok=False)
        self.draft.write_bytes(self.content)
        self.set_permissions(self.draft)
        if self.validate:
            command = [word.replace("%s", str(self.draft)) for word in shlex.split(self.validate)]
            status, output, errors = module.run_command(command, expand_user_and_vars=False)
            if status:
                module.fail_json(msg=f"the new {self.path} failed to validate:\n{(errors + output).strip()}")


def configure(module: AnsibleModule) -> dict[str, Any]:
    request = json.loads(module.params["request"])
    try:
        return _configure(module, request)
    except OSError as error:
        module.fail_json(msg=f"{error.filename or 'a file'}: {error.strerror}.")
        raise


def leave_receipt(
    module: AnsibleModule, files: Sequence[str] = (), commands: Sequence[list[str]] = ()
) -> None:
    """It covers all that `configure` looks at, and these too."""
    request = json.loads(module.params["request"])
    if module.check_mode or not request["digest"]:
        return
    files = [*files, *request["remove"], *(glob.escape(each["dest"]) for each in request["files"])]
    if any(each["owner"] or each["group"] for each in request["files"]):
        files += ["/etc/passwd", "/etc/group"]
    for trigger in request["on_change"]:
        files += [*trigger["files"], str(STAMPS / trigger["name"])]
    if unit := request["apply"] and request.get("service"):
        files.append(f"{WANTS}/{unit}")
        commands = [*commands, ["systemctl", "is-active", unit]]
    names = [each["name"] for each in request["on_change"]] or [each["dest"] for each in request["files"]]
    write_receipt(" ".join(names), request["digest"], files, commands)


def _configure(module: AnsibleModule, request: dict[str, Any]) -> dict[str, Any]:
    files = [File.of(each) for each in request["files"]]
    found = {file: file.found() for file in files}
    rewritten = [file for file in files if found[file] != file.content]
    retouched = [file for file in files if file not in rewritten and not _has_permissions(module, file)]
    stale = sorted({*matching(request["remove"])} - {file.path for file in files})
    touched = [*(file.path for file in rewritten), *stale]
    result: dict[str, Any] = {"written": [str(path) for path in touched]}
    if module._diff:
        before = [(file.path, found[file] or b"") for file in rewritten]
        before += [(path, path.read_bytes()) for path in stale]
        result["before"] = {str(path): base64.b64encode(text).decode() for path, text in before}

    triggers = [Trigger(**each) for each in request["on_change"]]
    if not module.check_mode:
        # A file that was edited by hand has its old digest again once it is put back.
        _write(module, rewritten, [each for each in triggers if each.watches(touched)], stale)
        for file in retouched:
            file.set_permissions(file.path)
    has_acted = request["apply"] and _apply(module, triggers, request.get("service"), touched)
    return {**result, "changed": bool(touched or retouched or has_acted)}


def _has_permissions(module: AnsibleModule, file: File) -> bool:
    try:
        return file.has_permissions()
    except KeyError:
        if not module.check_mode:  # a check has not made the user
            module.fail_json(msg=f"{file.path}: its owner or group does not exist.")
        return False


def _write(module: AnsibleModule, files: list[File], outdated: list[Trigger], stale: list[Path]) -> None:
    """If one of the files is refused, none is written."""
    try:
        for file in files:
            try:
                file.write_draft(module)
            except KeyError:
                module.fail_json(msg=f"{file.path}: its owner or group does not exist.")
        for trigger in outdated:
            trigger.stamp().clear()
        for file in files:
            file.draft.replace(file.path)
        for path in stale:
            path.unlink()
    finally:
        for file in files:
            file.draft.unlink(missing_ok=True)


def _apply(module: AnsibleModule, triggers: list[Trigger], unit: str | None, touched: list[Path]) -> bool:
    """Returns whether there was anything to do."""
    service = _Service(module, unit) if unit else None
    is_due = any(each.is_due() for each in triggers) or bool(service and not service.is_as_wanted())
    if is_due and not module.check_mode:
        if service:
            service.prepare(touched)
        for trigger in triggers:
            if trigger.is_due():  # an earlier one may have covered it
                trigger.run(module)
        if service and not service.was_running:
            output_of(module, "systemctl", "start", service.unit)
    return is_due


class _Service:
    def __init__(self, module: AnsibleModule, unit: str) -> None:
        self._module, self.unit = module, unit
        (self._state,) = unit_properties(module, [unit], "ActiveState", "LoadState", "NeedDaemonReload")
        self.was_running = self._state["ActiveState"] in ("active", "activating", "reloading")

    def is_as_wanted(self) -> bool:
        return self.was_running and is_enabled(self.unit)

    def prepare(self, touched: list[Path]) -> None:
        """systemd reads a new unit when it is first named, which saves a reload of all units."""
        is_as_loaded = (self._state["LoadState"], self._state["NeedDaemonReload"]) == ("loaded", "no")
        is_edited = self.was_running and _UNITS / self.unit in touched
        has_drop_ins = (_UNITS / f"{self.unit}.d").exists()  # it does not always notice a new folder
        if is_edited or has_drop_ins or not is_as_loaded:
            output_of(self._module, "systemctl", "daemon-reload")
        if not is_enabled(self.unit):
            output_of(self._module, "systemctl", "--no-reload", "enable", self.unit)
