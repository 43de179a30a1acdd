"""What the lab's action plugins share. Only Ansible imports this file."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from ansible import constants
from ansible.parsing.plugin_docs import read_docstring
from ansible.plugins.action import ActionBase

from router_lab import project
from router_lab.errors import LabError
from router_lab.host.programs import cause_of


@functools.cache
def documented_options(name: str) -> dict[str, Any]:
    """Those of `plugins/modules/NAME.py`, as an argument spec."""
    return _as_spec(read_docstring(str(project.ROOT / "plugins/modules" / f"{name}.py"))["doc"]["options"])


def _as_spec(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: option | ({"options": _as_spec(option["suboptions"])} if "suboptions" in option else {})
        for name, option in options.items()
    }


class LabAction(ActionBase):  # type: ignore[misc]
    """Runs on the controller. Its options are those that its namesake in `plugins/modules/` documents."""

    _options: ClassVar[dict[str, Any]]
    _requires_connection = False

    def __init_subclass__(cls) -> None:
        """Ansible loads a plugin before it forks a worker for each host, so the file is read only once."""
        super().__init_subclass__()
        if cls.__name__ == "ActionModule":
            cls._options = documented_options(Path(inspect.getfile(cls)).stem)

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        _, options = self.validate_argument_spec(self._options)
        given = {key: value for key, value in options.items() if value is not None}
        try:
            return self.act(given, task_vars or {})
        except (LabError, OSError) as error:
            return {"failed": True, "msg": cause_of(error)}

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        """Returns the task's result, or raises LabError."""
        raise NotImplementedError

    def run_module(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        """Run the plugin's other half, on the node."""
        return dict(self._execute_module(module_args=options, task_vars=variables))

    @contextmanager
    def folder_on_node(self) -> Iterator[str]:
        """For the files that the module needs. It is removed after the block."""
        folder = self._make_tmp_path()
        try:
            yield folder
        finally:
            self._remove_tmp_path(folder)

    def variable(self, name: str) -> Any:
        return self._templar.resolve_variable_expression(name)

    @property
    def is_for_routerlab(self) -> bool:
        """Whether `routerlab` reads the playbook's events. Otherwise a person reads Ansible's own output."""
        return bool(constants.DEFAULT_STDOUT_CALLBACK == "lab_events")

    @property
    def sudo_password(self) -> str:
        """From the task's `become`, or else from -K."""
        become = self._connection.become
        own = become.get_option("become_pass", playcontext=self._play_context) if become else None
        return str(own or self._play_context.become_pass or "")
