"""The `routerlab` command.

options        what all commands take, and how they print
console        where they write for people
endings        how they end when they are interrupted
lifecycle      up, verify, down
playbook       gives a command its Lab, and shows a playbook's progress
inspect        plan, status
shell          ssh, ssh-config
importing      import
selftest       test, with the Debian packages from prerequisites

analyze, capture, doctor, failover, grade, graph, init, save, schema, sim and ui each hold the command of that
name.
"""

import pkgutil
from collections import UserDict
from collections.abc import Callable
from typing import Any

import click

from router_lab.cli import endings
from router_lab.cli.options import command_name
from router_lab.host.processes import collect_garbage_rarely


class _Commands(UserDict[str, Any]):
    """Imports a command's file when the command is asked for, so that none waits for another's libraries."""

    def __getitem__(self, name: str) -> Any:
        return pkgutil.resolve_name(f"{__name__}.{self.data[name]}")


_COMMANDS = _Commands(
    {name: f"{name}:{name}" for name in ("analyze", "capture", "doctor", "failover", "grade", "graph")}
    | {name: f"{name}:{name}" for name in ("init", "save", "schema", "sim", "ui")}
    | {name: f"lifecycle:{name}" for name in ("up", "verify", "down")}
    | {name: f"inspect:{name}" for name in ("plan", "status")}
    | {"ssh": "shell:ssh", "ssh-config": "shell:ssh_config"}
    | {"import": "importing:import_", "test": "selftest:test"}
)


@click.group(commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="routerlab")
@click.pass_obj
def routerlab(when_imported: Callable[[], None] | None) -> None:
    """Build a lab of Debian routers, break it on purpose, and see what each failure cost."""
    if when_imported:  # click has the command by now
        when_imported()


def main() -> None:
    collect_garbage_rarely()
    endings.fill_closed_streams()
    routerlab(prog_name=command_name(), complete_var="_ROUTERLAB_COMPLETE", obj=endings.catch_signals)
