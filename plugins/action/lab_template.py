"""Ansible's `template`, for a shipped template by its name. A lab folder can replace it, and no key shows."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ansible import constants
from ansible.plugins.action import template

from router_lab.deploy.daemon_settings import secret_keys
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.lab_folder import folder_of
from router_lab.deploy.masking import masked
from router_lab.deploy.templates import find_template, search_path


class ActionModule(template.ActionModule):
    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        assert task_vars is not None
        host, shipped, topology = (
            self._templar.resolve_variable_expression(name)
            for name in ("inventory_hostname", "lab_templates", "lab_topology")
        )
        places = host, folder_of(constants.CONFIG_FILE), Path(shipped)
        source = self._task.args["src"] = str(find_template(self._task.args["src"], *places))
        # With -vvv, the SSH connection would print the old file, which a diff fetches.
        self._connection._play_context.no_log = True
        # Or else a line that follows an include would run on from the last line of the included file.
        self._templar._overrides = self._templar._overrides.merge({"keep_trailing_newline": True})
        folders = list(map(str, search_path(*places)))
        result: dict[str, Any] = super().run(tmp, task_vars | {"ansible_search_path": folders})
        if result.get("diff") or result.get("failed"):
            _hide_keys(result, secret_keys(inventory_plan(topology), host), source)
        return result


def _hide_keys(result: dict[str, Any], keys: list[str], source: str) -> None:
    # A change of only the owner or the mode comes as one mapping, and holds no text.
    for diff in result["diff"] if isinstance(result.get("diff"), list) else ():
        before, after = diff.get("before", ""), diff.get("after", "")
        diff.update(
            before=masked(before, keys), after=masked(after, keys, before=before), after_header=source
        )
    # `validate` may quote the line that it refuses.
    for name in result.keys() & {"msg", "stdout", "stderr"}:
        result[name] = masked(result[name], keys)
        result.pop(f"{name}_lines", None)
