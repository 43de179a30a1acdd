"""Networks that have a name instead of a file: generated shapes, and the real ones of topohub."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from router_agent.config.problems import did_you_mean
from router_lab.topology import names
from router_lab.topology.schema import MAX_LINKS, MAX_NODES


@dataclass(frozen=True, slots=True)
class NamedNetwork:
    """Routers, each with its place on a map, and the cables between them."""

    name: str
    positions: dict[str, tuple[float, float]]
    cables: list[tuple[str, str]]
    omitted: str = ""  # what the source also holds, and the lab does not use
    demands: dict[tuple[str, str], float] = field(default_factory=dict)  # from one router to another


def is_named(source: str) -> bool:
    return source.partition(":")[0].lower() in _FAMILIES and ":" in source


def named_network(source: str) -> NamedNetwork:
    """The network called `source`, such as "ring:6". Raises ValueError, with the cause as a sentence."""
    if not is_named(source):
        raise ValueError(
            f'"{source[:60]}" is none of ring:6, grid:3x4, leaf-spine:4x2 and topohub:GROUP/NAME.'
        )
    family, _, detail = source.partition(":")
    return _FAMILIES[family.lower()](detail.strip())


def _sizes(detail: str, count: int, usage: str) -> list[int]:
    parts = re.split("[xX×]", detail)
    if len(parts) != count or not all(re.fullmatch("[0-9]{1,9}", part) and int(part) for part in parts):
        raise ValueError(f"write {usage}.")
    return [int(part) for part in parts]


def _check_size(routers: int, cables: int) -> None:
    if routers > MAX_NODES or cables > MAX_LINKS:
        raise ValueError(f"a lab has at most {MAX_NODES:,} nodes and {MAX_LINKS:,} links.")


def _ring(detail: str) -> NamedNetwork:
    (size,) = _sizes(detail, 1, "ring:ROUTERS, such as ring:6")
    if size < 3:
        raise ValueError("a ring has at least 3 routers.")
    _check_size(size, size)
    angles = {f"R{index + 1}": math.tau * index / size for index in range(size)}
    positions = {
        name: (round(size * math.sin(angle), 2) + 0, round(size * math.cos(angle), 2) + 0)
        for name, angle in angles.items()
    }
    return NamedNetwork(f"ring-{size}", positions, list(itertools.pairwise([*angles, "R1"])))


def _grid(detail: str) -> NamedNetwork:
    rows, columns = _sizes(detail, 2, "grid:ROWSxCOLUMNS, such as grid:3x4")
    _check_size(rows * columns, 0)
    cells = itertools.product(range(rows), range(columns))
    at = {cell: f"R{number}" for number, cell in enumerate(cells, 1)}
    cables = [
        (name, at[neighbour])
        for (row, column), name in at.items()
        for neighbour in ((row, column + 1), (row + 1, column))
        if neighbour in at
    ]
    return NamedNetwork(f"grid-{rows}x{columns}", {name: (x, -y) for (y, x), name in at.items()}, cables)


def _leaf_spine(detail: str) -> NamedNetwork:
    leaf_count, spine_count = _sizes(detail, 2, "leaf-spine:LEAVESxSPINES, such as leaf-spine:4x2")
    _check_size(leaf_count + spine_count, leaf_count * spine_count)

    def tier(word: str, count: int, height: float) -> dict[str, tuple[float, float]]:
        return {f"{word}{index + 1}": (index - (count - 1) / 2, height) for index in range(count)}

    leaves, spines = tier("leaf", leaf_count, 0), tier("spine", spine_count, max(leaf_count, spine_count) / 2)
    cables = list(itertools.product(leaves, spines))
    return NamedNetwork(f"leaf-spine-{leaf_count}x{spine_count}", leaves | spines, cables)


def _topohub(detail: str) -> NamedNetwork:
    import topohub

    folder = Path(topohub.__file__).parent / "data"
    known = [str(path.relative_to(folder).with_suffix("")) for path in sorted(folder.rglob("*.json"))]
    key = next((key for key in known if key.casefold() == detail.casefold()), None)
    if key is None:
        hint = did_you_mean(detail, known) or " Its names are such as sndlib/geant and topozoo/Abilene."
        raise ValueError(f'topohub has no network "{detail[:60]}".{hint}')
    graph = topohub.get(key)
    labels = names.valid_node_names(str(node.get("name") or node["id"]) for node in graph["nodes"])
    by_id = {node["id"]: label for node, label in zip(graph["nodes"], labels, strict=True)}
    demands: dict[tuple[str, str], float] = defaultdict(float)
    for source, amounts in graph["graph"].get("demands", {}).items():
        for target, amount in amounts.items():  # topohub's own loads send each demand both ways
            demands[by_id[source], by_id[target]] += amount
            demands[by_id[target], by_id[source]] += amount
    return NamedNetwork(
        names.name_of_file(key.partition("/")[2].lower()),
        {by_id[node["id"]]: (node["pos"][0], node["pos"][1]) for node in graph["nodes"]},
        [(by_id[edge["source"]], by_id[edge["target"]]) for edge in graph["edges"]],
        "link lengths and statistics",
        dict(demands),
    )


_FAMILIES: dict[str, Callable[[str], NamedNetwork]] = {
    "ring": _ring,
    "grid": _grid,
    "leaf-spine": _leaf_spine,
    "topohub": _topohub,
}
