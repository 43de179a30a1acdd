"""BGP's part of a step, for the terminal: the UPDATEs for one destination, and why each path was chosen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from ipaddress import ip_network

from router_agent.control.columns import columns
from router_lab.sim.record import BgpTable, Round, Run
from router_lab.sim.replay import State


def updates(rounds: Sequence[Round]) -> Iterator[str]:
    """What a router tells several neighbours in one round is one line."""
    receivers: defaultdict[tuple[int, str, str], list[str]] = defaultdict(list)
    for each in rounds:
        for update in each.updates:
            prefix = "" if update.prefix == update.destination else f" {update.prefix}"
            words = f"withdraw{prefix}" if update.as_path is None else f"announce{prefix} [{update.as_path}]"
            receivers[each.number, update.sender, words].append(update.receiver)
    rows = [[str(number), sender, ", ".join(to), words] for (number, sender, words), to in receivers.items()]
    if rows:
        yield from ("", *columns([["Round", "From", "To", "UPDATE"], *rows]))


def choices(run: Run, state: State, destination: str) -> Iterator[str]:
    """Every path that each router has now. The prefixes are named only if they are not the destination."""
    rows = [
        [
            name if place == 0 else "",
            table.prefix if place == 0 and table.prefix != destination else "",
            path.neighbor or "itself",
            f"[{path.as_path}]",
            "" if path.local_pref is None else str(path.local_pref),
            f"{path.role}: {path.reason}" if path.role != "other" else path.reason,
        ]
        for name in run.routers
        for table in sorted(state.bgp_tables.get((name, destination), {}).values(), key=_longest_first)
        for place, path in enumerate(table.paths)
    ]
    if rows:
        heads = ["At", "Prefix" * any(row[1] for row in rows), "From", "AS path", "Local pref", "Decision"]
        yield from ("", *without_empty_columns([heads, *rows]))


def _longest_first(table: BgpTable) -> int:
    return -ip_network(table.prefix).prefixlen


def without_empty_columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    return columns([*zip(*filter(any, zip(*rows, strict=True)), strict=True)])
