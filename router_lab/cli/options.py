"""What every command takes, how it prints, and how it ends.

The plan and the console are imported when they are first used, since `ssh` usually needs neither.
"""

from __future__ import annotations

import functools
import json
import os
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from router_lab import project
from router_lab.cli.endings import end, end_interrupted, end_quietly, tell
from router_lab.errors import LabError
from router_lab.host.programs import cause_of

if TYPE_CHECKING:
    from rich.console import Console

    from router_lab.api.lab import Lab
    from router_lab.topology import Plan


def command_name() -> str:
    return os.environ.get("ROUTERLAB_COMMAND", "routerlab")


@dataclass(frozen=True)
class Call:
    """One call of a command."""

    sources: Sequence[Path]  # each -i
    as_json: bool

    @functools.cached_property
    def other_inventories(self) -> list[Path]:
        """Those that only Ansible reads. A single -i is meant as the topology, unless it is an INI file."""
        if not self.sources or (len(self.sources) == 1 and self.sources[0].suffix != ".ini"):
            return []
        from router_lab.deploy.inventory_sources import TOPOLOGY, plugin_for

        return [path for path in self.sources if path.is_dir() or plugin_for(path) != TOPOLOGY]

    @property
    def inventory(self) -> Path | None:
        """The topology that -i names."""
        topologies = [path for path in self.sources if path not in self.other_inventories]
        if self.sources and not topologies:
            raise LabError(
                f"{self.sources[0]} is an inventory for Ansible, and no topology. "
                f"Give the topology too, as in `-i {project.DEFAULT_TOPOLOGY} -i {self.sources[0]}`."
            )
        return topologies[-1] if topologies else None

    @property
    def topology(self) -> Path:
        return self.inventory or project.default_topology()

    @functools.cached_property
    def lab(self) -> Lab:
        from router_lab.api.lab import Lab

        return Lab(self.topology)

    @functools.cached_property
    def plan(self) -> Plan:
        return self.lab.plan

    @functools.cached_property
    def console(self) -> Console:
        from router_lab.cli.console import console_on

        return console_on(sys.stderr if self.as_json else sys.stdout)

    def spelled(self, command: str, rest: str = "") -> str:
        """How the user would type another command for the same lab."""
        inventory = shlex.join(word for path in self.sources for word in ("-i", str(path)))
        return " ".join(filter(None, [command_name(), command, inventory, rest]))

    def print_json(self, value: Any) -> None:
        if self.as_json:
            click.echo(json.dumps(value, indent=2, ensure_ascii=False))


def tell_warnings(*plans: Plan) -> dict[str, list[str]]:
    """Print the plans' warnings on standard error, and return them as a command's JSON has them."""
    warnings = list(dict.fromkeys(line for plan in plans for line in plan.warnings))
    for line in warnings:
        click.echo(line, err=True)
    return {"warnings": warnings}


def one_of(words: Iterable[object]) -> click.Choice[str]:
    """The type of an option that takes one of these words, in any letter case."""
    return click.Choice(list(map(str, words)), case_sensitive=False)


def output_option(*other_names: str, help: str) -> Callable[[Any], Any]:
    """`-o FILE`. The command gets the path "-" for standard output."""
    kind = click.Path(dir_okay=False, allow_dash=True, path_type=Path)
    text = f"{help}  [default: standard output]"
    return click.option("-o", *other_names, "--output", type=kind, default="-", metavar="FILE", help=text)


def lab_command(function: Callable[..., int | None]) -> Callable[..., None]:
    """Gives a command `-i` and `--json` as a Call. It returns its exit status, or raises LabError."""

    @click.option(
        "-i",
        "--inventory",
        type=click.Path(path_type=Path),
        multiple=True,
        metavar="FILE",
        help=f"The topology; again for an Ansible inventory.  [default: {project.DEFAULT_TOPOLOGY}]",
    )
    @click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
    @functools.wraps(function)
    def command(inventory: tuple[Path, ...], as_json: bool, **arguments: Any) -> None:
        call = Call(inventory, as_json)
        try:
            sys.exit(function(call, **arguments))
        except BrokenPipeError:
            end_quietly()
        except (LabError, OSError) as error:
            with suppress(OSError):
                call.print_json({"passed": False, "errors": cause_of(error).splitlines()})
            tell(cause_of(error))
            end(1)
        except KeyboardInterrupt as interruption:
            end_interrupted(interruption)

    return command
