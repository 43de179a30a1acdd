"""`ui`: the live dashboard."""

from __future__ import annotations

import shutil
import sys

import click

from router_lab.cli.options import Call, lab_command
from router_lab.remote import sudo


@click.command()
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="PORT", help="[default: a free one]"
)
@lab_command
def ui(call: Call, port: int) -> None:
    """Serve a live page of the running lab on this machine, until Ctrl-C."""
    from router_lab.dashboard.lab import LiveLab
    from router_lab.dashboard.server import serve

    def announce(url: str) -> None:
        call.print_json({"url": url})
        call.console.print(f'Lab "{call.plan.name}" is at {url}', soft_wrap=True)
        call.console.print("Ctrl-C ends the dashboard, and undoes its faults.")
        sys.stdout.flush()

    plan, password = call.plan, ""
    if sys.stdin.isatty() and shutil.which("sudo") and sudo.needs_password():
        password = click.prompt("sudo password, to pull cables and power", hide_input=True, err=True)
    with LiveLab(plan, password) as lab:
        serve(lab, port, announce)
