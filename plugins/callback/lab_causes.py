"""After a failure, says what else is wrong with the lab. Ansible loads it with no setting."""

from __future__ import annotations

from typing import Any

from ansible import constants
from ansible.plugins.callback import CallbackBase

from router_lab.deploy.causes import hidden_causes
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.playbook_events import Event, Kind

DOCUMENTATION = """
name: lab_causes
type: aggregate
short_description: Causes that a failed task's message hides
description: At the end of a playbook that failed, it looks for a full disk and for another command at work.
"""


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "lab_causes"
    CALLBACK_NEEDS_ENABLED = False
    _topology = None  # stays None unless a lab's task fails
    _variables: Any = None

    def v2_playbook_on_play_start(self, play: Any) -> None:
        self._variables = play.get_variable_manager()

    def v2_runner_on_failed(self, result: Any, ignore_errors: bool = False) -> None:
        if result.task.action != "lab_lock":  # a refusal is its own cause
            self._topology = self._variables.get_vars(host=result.host).get("lab_topology")

    def v2_runner_on_unreachable(self, result: Any) -> None:
        self.v2_runner_on_failed(result)

    def v2_playbook_on_stats(self, stats: Any) -> None:
        if self._topology and (failed := {*stats.failures, *stats.dark}):
            for cause in hidden_causes(inventory_plan(self._topology), failed):
                if constants.DEFAULT_STDOUT_CALLBACK == "lab_events":
                    self._display.display(Event(Kind.FAILED, cause, "localhost").line())
                else:
                    self._display.error(cause)
