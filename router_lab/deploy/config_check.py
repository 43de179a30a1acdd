"""Checks a router's own configuration with FRR or BIRD, and names the user's line that is refused."""

from __future__ import annotations

import bisect
import functools
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from router_agent.config.problems import shorten
from router_agent.config.text import look_alike_in
from router_lab.deploy.daemon_settings import secret_keys
from router_lab.deploy.masking import masked
from router_lab.deploy.trial import Outcome, Trial, copies_of_interfaces, included_files
from router_lab.errors import InputError, Unreachable
from router_lab.host.programs import write_atomically
from router_lab.host.spec import LabSpec
from router_lab.remote.access import Access
from router_lab.topology import Daemon, Node, Plan, Provider


@dataclass(frozen=True, slots=True)
class Accepted:
    daemons: list[str] = field(default_factory=list)  # those of FRR that the file needs
    remarks: list[str] = field(default_factory=list)  # what the daemon said of it all the same
    is_whole: bool = True


def check_once(plan: Plan, node: Node, text: str, *, lenient: bool = False) -> Accepted | None:
    """As `check`, but a text that has passed is not tried again. None if no node can try it now.

    With `lenient`, a file that FRR refuses raises nothing, and gives the daemons that its good lines need.
    """
    inputs = text, plan.debian, node.daemon.value, copies_of_interfaces(node), included_files(node)
    note = Access(plan.name).note("checked", *inputs)
    with suppress(OSError, ValueError):
        return Accepted(json.loads(note.read_text())["daemons"])
    for slug in _nodes_to_try_on(plan, node):
        with suppress(Unreachable):
            accepted = check(plan, node, text, slug, lenient=lenient)
            with suppress(OSError):  # a full disk has a better message elsewhere
                if accepted.is_whole:
                    write_atomically(note, json.dumps({"format": 1, "daemons": accepted.daemons}))
            return accepted
    return None


def check(plan: Plan, node: Node, text: str, slug: str | None = None, *, lenient: bool = False) -> Accepted:
    """`text` is the router's whole file. It is tried on node `slug`, by default the router itself.

    Raises InputError with the daemon's message, after the user's file and line.
    """
    trial, lines = Trial(Access(plan.name), node, slug or node.slug), _lines_of(text)
    outcome, keys = trial.load(lines), secret_keys(plan, node.name)
    who = f"{node.daemon.upper()} on {node.name}"
    if lenient or not outcome.is_refused:
        has_remark = outcome.said and not outcome.is_refused
        remarks = (
            [f"{_place(node, lines, None)}: {who} says: {masked(outcome.said, keys)}"] if has_remark else []
        )
        return Accepted(list(outcome.daemons), remarks, is_whole=not outcome.is_refused)
    if node.daemon is Daemon.FRR:
        outcome = _first_refusal(trial, lines, outcome)
    row = lines[outcome.line - 1].strip() if outcome.line else ""
    raise InputError(f"{_place(node, lines, outcome.line)}: {who} {_refuses(row, outcome.said, keys)}")


def _first_refusal(trial: Trial, lines: Sequence[str], whole: Outcome) -> Outcome:
    """FRR commits lines in groups, and names no line when it refuses a group. Shorter trials find it."""
    first = functools.cache(lambda count: whole if count >= len(lines) else trial.load(lines[:count]))
    line = min(whole.line or len(lines), len(lines))
    if not whole.line or first(line - 1).is_refused:
        line = 1 + bisect.bisect_left(range(1, line), True, key=lambda count: first(count).is_refused)
    return replace(first(line) if first(line).is_refused else whole, line=line)


def _refuses(row: str, said: str, keys: Sequence[str]) -> str:
    what = f'"{shorten(masked(row, keys), 120)}"' if row else "the configuration"
    cause = re.sub(rf":\s+{re.escape(row)}$", "", said).rstrip(".")  # FRR repeats the line
    hint = look_alike_in(row) or ""
    if row.startswith("interface ") and "Command incomplete" in said:
        hint = 'A section above it may need its "exit".'
    return f"refuses {what}: {masked(cause, keys)}. {hint}".strip()


def _place(node: Node, lines: Sequence[str], line: int | None) -> str:
    """Where the user wrote this line of the router's file, which ends in the user's lines."""
    own = node.own_config
    assert own is not None
    above = len(lines) - len(_lines_of(own.text))
    if line is None:
        return f"{own.path}:{own.first_line}" if own.first_line > 1 else str(own.path)
    if line <= above:
        return f"line {line} of the generated configuration"
    return f"{own.path}:{own.first_line + line - above - 1}"


def _lines_of(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n")


def _nodes_to_try_on(plan: Plan, node: Node) -> list[str]:
    """The router itself. If it is new or off, any node that the lab made has the same FRR and BIRD."""
    lab = LabSpec.load(plan.name)
    if lab is None:
        return []
    if node.provider is Provider.SSH:
        return [each.name for each in lab.nodes if (each.name, each.provider) == (node.slug, Provider.SSH)]
    made = [each.name for each in lab.nodes if each.provider != Provider.SSH and lab.debian == plan.debian]
    return sorted(made, key=lambda slug: slug != node.slug)
