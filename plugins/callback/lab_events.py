"""Prints a playbook's progress as events, from which `routerlab` makes its short output."""

from __future__ import annotations

from typing import Any

from ansible.plugins.callback import CallbackBase

from router_lab.deploy.playbook_events import Event, Kind

DOCUMENTATION = """
name: lab_events
type: stdout
short_description: Events for the routerlab command
description: One marked line of JSON for each play, task, change and failure.
"""


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "stdout"
    CALLBACK_NAME = "lab_events"
    _next_stage = ""  # told with its first task, so that a play without hosts is no stage

    def v2_playbook_on_play_start(self, play: Any) -> None:
        self._next_stage = play.get_name()

    def v2_playbook_on_task_start(self, task: Any, is_conditional: bool) -> None:
        # A role checks its arguments even where --tags leaves the rest of its play out.
        if self._next_stage and task.action != "ansible.builtin.validate_argument_spec":
            self._emit(Event(Kind.STAGE, self._next_stage))
            self._next_stage = ""
        self._emit(Event(Kind.STEP, task.name or task.action))

    def v2_runner_on_ok(self, result: Any) -> None:
        self._report(result)
        if result.task.action == "ansible.builtin.debug":
            self._emit(Event(Kind.OUTPUT, f"  {result.result.get('msg', '')}"))
        if result.is_changed():
            self._emit(Event(Kind.CHANGED, result.task.name, result.host.name))

    def v2_on_file_diff(self, result: Any) -> None:
        for each in result.result.get("results") or [result.result]:
            if each.get("changed") and each.get("diff") and (text := self._get_diff(each["diff"])):
                self._emit(Event(Kind.OUTPUT, f"{result.host.name}: {result.task.name}\n{text.rstrip()}"))

    def v2_runner_on_failed(self, result: Any, ignore_errors: bool = False) -> None:
        self._report(result)
        if not ignore_errors and "table_head" not in result.result:  # a scenario has shown its own rows
            items = [item for item in result.result.get("results", ()) if item.get("failed")]
            cause = (items[0] if items else result.result).get("msg", "")
            details = result.result.get("stderr") or result.result.get("module_stderr") or ""
            self._emit(Event(Kind.FAILED, f"{cause}\n{details}".strip(), result.host.name))

    def v2_runner_on_unreachable(self, result: Any) -> None:
        self.v2_runner_on_failed(result)

    def _report(self, result: Any) -> None:
        if report := result.result.get("report"):
            self._emit(Event(Kind.REPORT, report=report))

    def _emit(self, event: Event) -> None:
        self._display.display(event.line())
