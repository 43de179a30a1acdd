"""Mitogen's strategy, wherever it is installed. Those of the lab's tasks that need no node get no worker."""

from __future__ import annotations

from typing import Any

from ansible_mitogen import affinity
from ansible_mitogen.plugins.strategy import mitogen_linear

from router_lab.deploy.inline_tasks import result_without_worker

# Mitogen pins its processes to single CPUs. The nodes that they start would inherit that for life.
affinity.policy = affinity.Policy()


class StrategyModule(mitogen_linear.StrategyModule):
    def _queue_task(self, host: Any, task: Any, task_vars: dict[str, Any], play_context: Any) -> None:
        task_vars["lab_is_unchanged"] = host.name not in self._tqm._stats.changed
        result = result_without_worker(self, host, task, task_vars, play_context)
        if result is None:
            super()._queue_task(host, task, task_vars, play_context)
            return
        queued = {"host": host, "task": task, "task_vars": task_vars, "play_context": play_context}
        self._queued_task_cache[host.name, task._uuid] = queued
        self._tqm.send_callback("v2_runner_on_start", host, task)
        with self._results_lock:
            self._results.append(result)
        self._pending_results += 1
