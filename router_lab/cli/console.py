"""Where a command writes for people."""

from __future__ import annotations

from typing import TextIO

from rich.console import Console


class _Console(Console):
    def on_broken_pipe(self) -> None:
        self.quiet = True
        raise BrokenPipeError


def console_on(stream: TextIO) -> Console:
    """Text is never read as markup, and a pipe gets whole lines."""
    width = None if stream.isatty() else 1000
    return _Console(file=stream, markup=False, highlight=False, emoji=False, width=width)
