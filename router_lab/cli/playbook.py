"""Launches an entry playbook for a command: asks for sudo, and shows a line for each stage."""

from __future__ import annotations

import io
import os
import shutil
import subprocess
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import click
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from router_lab.cli.endings import tell
from router_lab.cli.options import Call
from router_lab.deploy.lock import Activity, Busy, held
from router_lab.deploy.playbook_events import Event, Kind, Run
from router_lab.deploy.playbook_process import play
from router_lab.errors import LabError

verbose_option = click.option(
    "-v", "--verbose", count=True, help="Show Ansible's own output; repeat for more."
)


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
    progress, run = _Progress(call.console), Run()
    with ExitStack() as stack:
        try:
            if activity:
                stack.enter_context(held(call.plan.name, activity))
            run = play(
                name,
                topology or call.topology,
                variables=variables,
                options=sudo_options() if needs_root else [],
                show=progress.show,
                verbose=verbose,
                watched=_descriptor(call.console.file),
            )
        except Busy as error:
            progress.show(run.record(Event(Kind.FAILED, str(error), "localhost")))
        except KeyboardInterrupt:
            if activity is Activity.BREAKING:
                tell("Undoing the faults.")
            raise
        finally:
            with suppress(OSError):  # the terminal may be gone
                progress.end_stage(run.passed)
    return run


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
    def __init__(self, console: Console) -> None:
        self._console = console
        self._live = Live(console=console, transient=True, refresh_per_second=4)
        self._stage, self._began, self._changes = "", 0.0, 0

    def show(self, event: Event) -> None:
        match event.kind:
            case Kind.STAGE:
                self.end_stage(passed=True)
                self._stage, self._began, self._changes = event.text, time.monotonic(), 0
                self._console.print(self._stage, style="bold")
            case Kind.STEP if self._console.is_terminal:
                self._live.update(Spinner("dots", Text(event.text)))
                self._live.start()
            case Kind.CHANGED:
                self._changes += 1
            case Kind.FAILED:
                self._console.print(f"  {event.text}", style="red", soft_wrap=True)
            case Kind.OUTPUT:
                self._console.print(Text.from_ansi(event.text), soft_wrap=True)

    def end_stage(self, passed: bool) -> None:
        if self._live.is_started:
            self._live.stop()
        if self._stage:
            changes = f", {self._changes} changed" if self._changes else ""
            outcome = f"{'done in' if passed else 'failed after'} {time.monotonic() - self._began:.1f} s"
            self._console.print(f"  {outcome}{changes}", style="dim")
