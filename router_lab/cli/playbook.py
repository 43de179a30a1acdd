"""Runs an entry playbook, and shows its progress in a line for each stage."""

from __future__ import annotations

import io
import os
import shutil
import subprocess
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import click
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from router_lab.cli.endings import tell
from router_lab.cli.options import Call
from router_lab.deploy.lab_folder import playbook_folder
from router_lab.deploy.lock import Activity, Busy, held
from router_lab.deploy.playbook_events import Event, Kind
from router_lab.deploy.playbook_process import play
from router_lab.errors import LabError

_ANSIBLE_ERROR = "[ERROR]: "

verbose_option = click.option(
    "-v", "--verbose", count=True, help="Show Ansible's own output; repeat for more."
)


@dataclass
class Run:
    """What a playbook did."""

    passed: bool = False
    changes: list[Event] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    report: Mapping[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        changes = [{"host": change.host, "task": change.text} for change in self.changes]
        summary = {"passed": self.passed, "changed": len(changes), "changes": changes, "errors": self.errors}
        return {**summary, **self.report}


def run_playbook(
    call: Call,
    name: str,
    *,
    topology: Path | None = None,
    variables: Mapping[str, Any] | None = None,
    needs_root: bool = True,
    verbose: int = 0,
    activity: Activity | None = None,
) -> Run:
    """With `activity` this command holds the lab, so that others are told of it and not of its Ansible."""
    folder, progress = playbook_folder(), _Progress(call)
    with ExitStack() as stack:
        try:
            if activity:
                stack.enter_context(held(call.plan.name, activity))
            progress.run.passed = play(
                folder / name,
                topology or call.topology,
                progress.show,
                folder=folder,
                variables=variables,
                options=["--verbose"] * (verbose - 1) + (sudo_options() if needs_root else []),
                environment={} if verbose else {"ANSIBLE_STDOUT_CALLBACK": "lab_events"},
                watched=_descriptor(call.console.file),
            )
        except Busy as error:
            progress.show(Event(Kind.FAILED, str(error), "localhost"))
        except KeyboardInterrupt:
            if activity is Activity.BREAKING:
                tell("Undoing the faults.")
            raise
        finally:
            with suppress(OSError):  # the terminal may be gone
                progress.end_stage(progress.run.passed)
    return progress.run


def _descriptor(file: IO[str]) -> int | None:
    try:
        return file.fileno()
    except io.UnsupportedOperation:
        return None


def sudo_needs_password() -> bool:
    if os.geteuid() == 0:
        return False
    if not shutil.which("sudo"):
        raise LabError("This needs root, and sudo is not installed. Run it as root.")
    # Ansible's workers have no terminal, so a password that sudo remembers for this one does not help them.
    trial = subprocess.run(["sudo", "-n", "true"], capture_output=True, check=False, start_new_session=True)
    return trial.returncode != 0


def sudo_options() -> list[str]:
    has_password = "ANSIBLE_BECOME_PASSWORD_FILE" in os.environ
    return ["--ask-become-pass"] if sudo_needs_password() and not has_password else []


class _Progress:
    def __init__(self, call: Call) -> None:
        self.run = Run()
        self._console = call.console
        self._live = Live(console=self._console, transient=True, refresh_per_second=4)
        self._stage = self._step = ""
        self._began, self._changes_before = 0.0, 0

    def show(self, event: Event) -> None:
        match event.kind:
            case Kind.STAGE:
                self.end_stage(passed=True)
                self._stage, self._began = event.text, time.monotonic()
                self._changes_before = len(self.run.changes)
                self._console.print(self._stage, style="bold")
            case Kind.STEP:
                self._step = event.text
                if self._console.is_terminal:
                    self._live.update(Spinner("dots", Text(event.text)))
                    self._live.start()
            case Kind.CHANGED:
                self.run.changes.append(event)
            case Kind.FAILED:
                where = "" if event.host == "localhost" else f"{event.host}: {self._step}: "
                self.run.errors.append(
                    where + event.text.removeprefix("Task failed: ").removeprefix("Action failed: ")
                )
                self._console.print(f"  {self.run.errors[-1]}", style="red", soft_wrap=True)
            case Kind.REPORT:
                self.run.report = event.report or {}
            case Kind.OUTPUT:
                if event.text.startswith(_ANSIBLE_ERROR):  # outside any task, as in a playbook's syntax
                    self.run.errors.append(event.text.removeprefix(_ANSIBLE_ERROR))
                self._console.print(Text.from_ansi(event.text), soft_wrap=True)

    def end_stage(self, passed: bool) -> None:
        if self._live.is_started:
            self._live.stop()
        if self._stage:
            changes = len(self.run.changes) - self._changes_before
            outcome = f"{'done in' if passed else 'failed after'} {time.monotonic() - self._began:.1f} s"
            self._console.print(f"  {outcome}{f', {changes} changed' if changes else ''}", style="dim")
