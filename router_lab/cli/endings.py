"""How a command ends when it fails or is interrupted, or when nobody reads its output."""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

import click

_SIGNALLED = 128  # a shell reports a signal as this plus its number


class Interrupted(KeyboardInterrupt):
    """SIGTERM or SIGHUP. The command cleans up as it does after Ctrl-C."""

    def __init__(self, number: int) -> None:
        self.number = number


def catch_signals() -> None:
    def interrupt(number: int, _: object) -> None:
        raise Interrupted(number)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_DFL:  # nohup keeps its effect
            signal.signal(number, signal.default_int_handler if number == signal.SIGINT else interrupt)


def fill_closed_streams() -> None:
    """After `>&-` the next file to be opened would become the output."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))


def tell(text: str) -> None:
    """Say it on standard error, if that is still there."""
    with suppress(OSError):
        click.echo(text, err=True)


def end_interrupted(interruption: KeyboardInterrupt) -> NoReturn:
    tell("Interrupted.")
    end(_SIGNALLED + (interruption.number if isinstance(interruption, Interrupted) else signal.SIGINT))


def end_quietly() -> NoReturn:
    """As any program does whose reader has seen enough."""
    end(_SIGNALLED + signal.SIGPIPE)


def end(status: int) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # or Python would try again at its exit, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
