"""The traffic between the nodes: from a spreadsheet's CSV file, or a named network's own."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from router_agent.config.problems import did_you_mean, shorten
from router_lab.errors import InputError
from router_lab.files.spreadsheet import Numbers, Row, Spreadsheet
from router_lab.topology import Plan, catalog
from router_lab.wording import counted

NO_DEMANDS = "none"
MAX_MBPS = 1e9
_COLUMNS = {
    "from": ("source", "src"),
    "to": ("target", "destination", "dst"),
    "mbps": ("mbits", "mbitps", "ratembps", "ratembits", "trafficmbps", "trafficmbits", "demandmbps"),
}
_UNIT = re.compile(r"(?i)\s?(mbps|mbit/s)$")


@dataclass(frozen=True, slots=True)
class Demands:
    origin: str  # a file's or a network's name
    mbps: Mapping[tuple[str, str], float]  # from one node to another
    notes: tuple[str, ...] = ()


def demands_of(plan: Plan, source: str | None = None) -> Demands | None:
    """From a file or a named network. With no `source`, those that the topology names, or its base's."""
    stated = plan.demands if source is None else source
    if stated is None:
        return _of_network(plan, plan.base) if plan.base else None
    if not stated:
        raise InputError(f'--demands needs the name of a CSV file, or "{NO_DEMANDS}".')
    if stated.lower() == NO_DEMANDS:
        return None
    if not catalog.is_named(stated):
        return read_demands(_shortest(plan.source.parent / stated) if source is None else Path(stated), plan)
    if demands := _of_network(plan, stated):
        return demands
    raise InputError(f'{shorten(stated)} has no demands between the nodes of lab "{plan.name}".')


def _shortest(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _of_network(plan: Plan, name: str) -> Demands | None:
    try:
        published = catalog.named_network(name).demands
    except ValueError as error:
        raise InputError(f"demands: {error}") from None
    kept = {pair: mbps for pair, mbps in published.items() if all(node in plan.nodes for node in pair)}
    notes = [f"The demands of {name} have no unit. They are taken as Mbit/s, and each is sent both ways."]
    if gone := sorted({node for pair in published for node in pair} - plan.nodes.keys()):
        notes.append(f"Those of nodes that the topology lacks are left out: {shorten(', '.join(gone), 200)}.")
    return Demands(name, kept, tuple(notes)) if kept else None


def read_demands(path: Path, plan: Plan) -> Demands:
    """Raises InputError, which names each problem's line."""
    sheet = Spreadsheet(path, _COLUMNS)
    numbers = Numbers((_UNIT.sub("", row.cells["mbps"]) for row in sheet.rows), sheet.separator)
    nodes = {name.casefold(): name for name in plan.nodes}
    total: dict[tuple[str, str], float] = {}
    rows: Counter[tuple[str, str]] = Counter()
    for row in sheet.rows:
        try:
            pair, mbps = (_node(row, "from", nodes), _node(row, "to", nodes)), _rate(row, numbers)
        except ValueError as error:
            sheet.complain(row.line, str(error))
            continue
        if pair[0] != pair[1]:
            total[pair] = total.get(pair, 0) + mbps
            rows[pair] += 1
        elif mbps:
            sheet.complain(row.line, f'"{pair[0]}" is both "from" and "to".')
    sheet.raise_problems()
    if not total:
        raise InputError(f"{path}: has a header, but no demand.")
    notes = []
    if repeated := [pair for pair, count in rows.items() if count > 1]:
        pairs = f"{counted(len(repeated), 'pair')} of nodes, such as {' → '.join(repeated[0])}"
        notes.append(f"{path} has several rows for {pairs}. They are added up.")
    for cell, value in list(numbers.inferred.items())[:1]:
        notes.append(
            f'In {path}, "{cell}" is read as {value:g}, going by the decimal mark of its other rows.'
        )
    return Demands(str(path), total, tuple(notes))


def _node(row: Row, column: str, nodes: Mapping[str, str]) -> str:
    if not (cell := row.cells[column]):
        raise ValueError(f'"{column}" is empty.')
    if name := nodes.get(cell.casefold()):
        return name
    hint = (
        did_you_mean(cell, nodes.values())
        if row.cells["to"]
        else ' A row that is no demand needs a "#" first.'
    )
    raise ValueError(f'the topology has no node "{shorten(cell)}".{hint}')


def _rate(row: Row, numbers: Numbers) -> float:
    if not (cell := _UNIT.sub("", row.cells["mbps"])):
        raise ValueError('"mbps" is empty. Write 0 for no traffic.')
    try:
        mbps = numbers.read(cell)
    except ValueError as error:
        raise ValueError(f"mbps: {error}.") from None
    if not 0 <= mbps <= MAX_MBPS:
        raise ValueError(f'mbps must be from 0 to {MAX_MBPS:,.0f}, not "{shorten(cell)}".')
    return abs(mbps)  # "-0" too
