"""`analyze`: what each failure would do. It needs no root and no lab."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from router_lab.cli.options import Call, lab_command, one_of, tell_warnings
from router_lab.topology.families import Family

_QUIET_SECONDS, _TERMINAL_SECONDS, _LOG_SECONDS = 1, 0.2, 10


@click.command()
@click.option(
    "--failures", type=click.IntRange(1, 2), default=1, metavar="1|2", help="With 2, also try every pair."
)
@click.option(
    "--only",
    multiple=True,
    metavar="WHAT",
    help="Fail only links, routers, interfaces, risks, or what has this name or pattern. Repeatable.",
)
@click.option(
    "--family", type=one_of(Family), help="Analyse only this address family.  [default: each of the lab's]"
)
@click.option(
    "--demands", metavar="FILE", help='CSV with from,to,mbps, or "none".  [default: the topology\'s own]'
)
@click.option("--suggest", is_flag=True, help="Name the new links and the costs that would help most.")
@click.option("--report", metavar="DIR", help="Also write analysis.html and analysis.json there.")
@click.option("--top", type=click.IntRange(1), default=10, metavar="N", help="Rows a table.  [default: 10]")
@click.option("--max-load", type=float, metavar="PERCENT", help="Fail if a link is ever fuller.")
@click.option("--max-cut-off", type=int, metavar="FLOWS", help="Fail if a failure cuts off more flows.")
@click.option("--max-cut-off-mbps", type=float, metavar="MBPS", help="Fail if one cuts off more traffic.")
@click.option("--baseline", metavar="ANALYSIS.json", help="Fail on whatever is worse than in that analysis.")
@lab_command
def analyze(call: Call, top: int, **options: Any) -> int:
    """Try every failure on the topology alone: who is cut off, which paths grow, how full the links get."""
    from pydantic_core import to_json

    tell_warnings(call.plan)
    with _progress() as progress:
        found = call.lab.analyze(**options, progress=progress)
    if call.as_json:  # `print_json` is many times slower
        click.echo(to_json(found.as_json(), indent=2))
    else:
        click.echo(found.text(top))
    if found.files:
        click.echo(f"\nWrote {' and '.join(map(str, found.files))}.", err=call.as_json)
    return 0 if found.passed else 1


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int], None]]:
    """On standard error: one line that is written over, or in a log a line now and then."""
    is_terminal, is_shown = sys.stderr.isatty(), False
    due = time.monotonic() + (_QUIET_SECONDS if is_terminal else _LOG_SECONDS)

    def show(doing: str, done: int, total: int) -> None:
        nonlocal due, is_shown
        if time.monotonic() >= due:
            due, is_shown = time.monotonic() + (_TERMINAL_SECONDS if is_terminal else _LOG_SECONDS), True
            line = f"{doing}: {done:,} of {total:,}"
            click.echo(f"\r{line}\x1b[K" if is_terminal else line, nl=not is_terminal, err=True)

    try:
        yield show
    finally:
        if is_terminal and is_shown:
            click.echo("\r\x1b[K", nl=False, err=True)
