"""Gives a command its `Lab`, asks for the sudo password, and shows a line for each stage of a playbook."""

from __future__ import annotations

import functools
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import click
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from router_lab.api.lab import Lab
from router_lab.cli.endings import tell
from router_lab.cli.options import Call
from router_lab.deploy.playbook_events import Event, Kind, PlaybookFailed, Run
from router_lab.deploy.playbook_process import Listener
from router_lab.errors import Busy, NeedsRoot, NotUp

verbose_option = click.option(
    "-v", "--verbose", count=True, help="Show Ansible's own output; repeat for more."
)


@dataclass
class Shown:
    lab: Lab
    run: Run = field(default_factory=Run)  # the command sets it; after a failure, it is the failed one


@contextmanager
def shown(
    call: Call,
    verbose: int,
    *,
    topology: Path | None = None,
    patience: float | None = None,
    breaks: bool = False,
) -> Iterator[Shown]:
    """A playbook that fails in the block raises nothing, since its progress has shown why."""
    progress = _Progress(call.console)
    farewell = functools.partial(tell, "Undoing the faults.") if breaks else lambda: None
    listener = Listener(progress.show, verbose, _descriptor(call.console.file), farewell)
    lab = Lab(
        topology or call.topology,
        inventories=() if topology else call.other_inventories,
        sudo_password=_ask_for_password,
        patience=patience,
        listener=listener,
    )
    state = Shown(lab)
    try:
        yield state
    except PlaybookFailed as failure:
        state.run = failure.run
    except (Busy, NotUp) as error:
        progress.show(state.run.record(Event(Kind.FAILED, str(error), "localhost")))
    finally:
        with suppress(OSError):  # the terminal may be gone
            progress.end_stage(state.run.passed)


def _ask_for_password() -> str:
    try:
        return str(click.prompt("sudo password", hide_input=True, err=True))
    except click.Abort:
        raise NeedsRoot("\nThis needs root, and no sudo password was given.") from None


def _descriptor(file: IO[str]) -> int | None:
    try:
        return file.fileno()
    except io.UnsupportedOperation:
        return None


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
