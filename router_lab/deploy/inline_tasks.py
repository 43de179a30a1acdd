"""Settles in Ansible's main process the lab's tasks that need no node. Only Ansible imports this file.

Ansible forks a worker for each task and host, even to find that the task is skipped, and most tasks of a run
are. What the main process loads or caches here, every later worker inherits. Users' own tasks are left alone.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from ansible._internal._task import TaskContext
from ansible.errors import AnsibleError
from ansible.executor.task_executor import TaskExecutor
from ansible.executor.task_result import _RawTaskResult
from ansible.plugins.loader import get_plugin_loader_namespace

from router_lab import project

_BUILT_IN = ("validate_argument_spec", "include_tasks", "include_role", "assert", "debug")
_ON_THE_CONTROLLER = {*(f"ansible.builtin.{name}" for name in _BUILT_IN), "lab_lock", "lab_software"}


def result_without_worker(
    strategy: Any, host: Any, task: Any, variables: dict[str, Any], context: Any
) -> Any:
    """The task's result as a worker would send it, or None if it needs a worker."""
    if task.loop or task.loop_with or task.no_log or not _is_shipped(task):
        return None
    why: dict[str, Any] = {}
    try:
        is_wanted = task._resolve_conditional(task.when, variables, result_context=why)
    except AnsibleError:
        return None  # the worker reports it
    if is_wanted and (task.delegate_to or task.action not in _ON_THE_CONTROLLER):
        return None
    own = task.copy(exclude_parent=True, exclude_tasks=True)
    own._parent = task._parent
    if not is_wanted:
        result = {"changed": False, "skipped": True, "skip_reason": "Conditional result was False", **why}
    elif task.action.endswith("validate_argument_spec") and not task.args["argument_spec"]:
        result = {"changed": False}
    else:
        services = (
            strategy._loader,
            get_plugin_loader_namespace(),
            strategy._final_q,
            strategy._variable_manager,
        )
        with TaskContext(own):
            result = TaskExecutor(host, own, variables.copy(), context.copy(), *services).run()
    return _RawTaskResult(host, own, result, own.dump_attrs())


def _is_shipped(task: Any) -> bool:
    return _is_in_project(task._role.get_role_path() if task._role else task.get_path().rpartition(":")[0])


@functools.cache
def _is_in_project(path: str) -> bool:
    """In a checkout, the user's roles lie beside the lab's."""
    real = Path(path).resolve()
    is_role = real.parent == project.ROOT / "roles" and real.name.startswith("lab_")
    return is_role or real.parent == project.ROOT / "playbooks"
