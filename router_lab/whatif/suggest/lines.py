"""The lines to paste into a topology, in the style of the file's own."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from router_lab.files.yaml_file import YamlFile, in_flow, spelling
from router_lab.whatif.result import Paste


def lines_for_links(file: YamlFile, links: Sequence[Mapping[str, Any]]) -> Paste:
    entries, key = map(_as_json if file.is_in_braces else in_flow, links), spelling("links", file.data)
    if not key or not file.data[key]:
        if file.is_in_braces:
            return _in_the_braces(file, "links", links)
        place = 'In place of the empty "links"' if key else "At the end of the file"
        return Paste(place, ("links:", *(f"  - {entry}" for entry in entries)))
    if (indent := file.indent_of(("links",))) is None:
        place = 'Right after the last entry in the brackets of "links"'
        return Paste(place, tuple(f"  , {entry}" for entry in entries))
    return Paste('At the end of "links"', tuple(f"{indent}- {entry}" for entry in entries))


def lines_for_costs(file: YamlFile, costs: Mapping[str, Mapping[str, int]]) -> Paste:
    if file.is_in_braces:
        return _in_the_braces(file, "costs", costs)
    entries = (f"  {in_flow(link)}: {in_flow(ends)}" for link, ends in costs.items())
    return Paste('At the end of the file, in place of any "costs" that it has', ("costs:", *entries))


def _in_the_braces(file: YamlFile, key: str, value: Any) -> Paste:
    delete = f', and delete the old "{key}"' if spelling(key, file.data) else ""
    return Paste(f'Right after the "{{" that opens the file{delete}', (f'  "{key}": {_as_json(value)},',))


def _as_json(value: Any) -> str:
    """That is YAML too, and keeps a JSON file valid."""
    return json.dumps(value, ensure_ascii=False)
