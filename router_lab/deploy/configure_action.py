"""The controller's side of the modules that write a node's files. Only Ansible imports this file."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ansible import constants
from ansible._internal._templating._template_vars import generate_ansible_template_vars
from ansible.template import trust_as_template

from router_lab import project
from router_lab.deploy.action import LabAction
from router_lab.deploy.daemon_settings import secret_keys
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.lab_folder import folder_of
from router_lab.deploy.masking import masked
from router_lab.deploy.survey import is_in_place
from router_lab.deploy.templates import find_template, search_path
from router_lab.errors import LabError
from router_lab.host.records import digest_of


@dataclass(frozen=True, slots=True)
class _File:
    options: dict[str, Any]
    content: bytes
    template: Path | None = None

    def is_in_place_here(self) -> bool:
        owner, mode = self.options["owner"], int(self.options["mode"], 8)
        if self.options["group"] or (owner and not owner.isdecimal()):
            return False  # the module looks names up
        return is_in_place(Path(self.options["dest"]), mode, int(owner) if owner else None, self.content)

    def as_json(self) -> dict[str, Any]:
        kept = {key: self.options[key] for key in ("dest", "owner", "group", "mode", "validate")}
        return kept | {"content": base64.b64encode(self.content).decode()}


class ConfigureAction(LabAction):
    _requires_connection = True

    def configure(self, options: dict[str, Any], variables: dict[str, Any], **more: Any) -> dict[str, Any]:
        """`options` are those of `lab_configure`. The module also gets `more`."""
        files = [file for each in options["files"] for file in self._files(each, variables)]
        if self._connection.transport == "local" and _has_nothing_to_do_here(options, files):
            return {"changed": False, "written": []}
        options = options | {"files": [file.as_json() for file in files]}
        found, digest = self.variable("lab_found"), _digest_of(options, more)
        is_forced = any(each["force"] for each in options["on_change"])
        # The lab's strategy says whether an earlier task may have put the survey out of date.
        if found and digest in found["fulfilled"] and variables.get("lab_is_unchanged") and not is_forced:
            return {"changed": False, "written": []}
        request = json.dumps(options | {"digest": digest if found else ""})
        # With -vvv, the SSH connection would print the old files, which a diff fetches.
        self._connection._play_context.no_log = True
        result = self.run_module({"request": request, **more}, variables)
        result.pop("invocation", None)
        before = result.pop("before", {})
        if before or result.get("failed"):
            plan = inventory_plan(self.variable("lab_topology"))
            keys = secret_keys(plan, self.variable("inventory_hostname"))
            result["diff"] = list(_diffs(before, files, keys))
            if "msg" in result:  # `validate` may quote the line that it refuses
                result["msg"] = masked(result["msg"], keys)
                result.pop("exception", None)
        return result

    def _files(self, options: dict[str, Any], variables: dict[str, Any]) -> Iterator[_File]:
        if bool(options["copy"]) == bool(options["template"]):
            raise LabError(f'{options["dest"]} needs either "template" or "copy".')
        if options["copy"]:
            yield _File(options, Path(options["copy"]).read_bytes())
        elif options["for_each"] is None:
            yield self._rendered(options, variables)
        else:
            for item in options["for_each"]:
                dest = options["dest"].replace("%s", str(item))
                yield self._rendered(options | {"dest": dest}, variables | {"item": item})

    def _rendered(self, options: dict[str, Any], variables: dict[str, Any]) -> _File:
        """As Ansible's `template` renders it."""
        source = find_template(options["template"], *self._template_places())
        about = generate_ansible_template_vars(
            str(source), str(source), options["dest"], "ansible_managed" not in variables
        )
        text = self.render(self._loader.get_text_file_contents(str(source)), variables | about, source.parent)
        return _File(options, text.encode(errors="surrogateescape"), source)

    def render(self, template: str, variables: dict[str, Any], *more_folders: Path) -> str:
        """Its includes come from the lab folder or the shipped templates, and then from `more_folders`."""
        folders = [str(each) for each in (*search_path(*self._template_places()), *more_folders)]
        text = self._templar.copy_with_new_env(searchpath=folders, available_variables=variables).template(
            trust_as_template(template),
            escape_backslashes=False,
            # Or else a line that follows an include would run on from the last line of the included file.
            overrides={"keep_trailing_newline": True},
        )
        return "" if text is None else str(text)

    def _template_places(self) -> tuple[str, Path, Path]:
        shipped = Path(self.variable("lab_templates"))
        return self.variable("inventory_hostname"), folder_of(constants.CONFIG_FILE), shipped


def _has_nothing_to_do_here(options: dict[str, Any], files: list[_File]) -> bool:
    """For a task that only writes files on the controller, comparing them needs no module."""
    does_more = options["remove"] or options["on_change"] or options.get("service")
    return not does_more and all(file.is_in_place_here() for file in files)


def _digest_of(options: dict[str, Any], more: dict[str, Any]) -> str:
    """Of all that decides what the module does. Its own code counts too."""
    triggers = [each | {"force": False} for each in options["on_change"]]
    code = sorted(project.MODULE_UTILS.glob("*.py"))
    request = json.dumps([options | {"on_change": triggers}, more], sort_keys=True)
    return digest_of(request, [(path.name, path.read_bytes()) for path in code])


def _diffs(before: dict[str, str], files: list[_File], keys: list[str]) -> Iterator[dict[str, str]]:
    """`before` has the former content of each file that was written or removed."""
    new = {file.options["dest"]: file for file in files}
    for path, content in before.items():
        file = new.get(path)
        if file and not file.template:
            continue
        old = base64.b64decode(content).decode(errors="replace")
        yield {
            "before_header": path,
            "before": masked(old, keys),
            "after_header": str(file.template) if file else "removed",
            "after": masked(file.content.decode(errors="replace"), keys, before=old) if file else "",
        }
