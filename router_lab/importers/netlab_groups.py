"""How a netlab file is put together: dotted keys, the three ways to list nodes, and groups."""

from __future__ import annotations

from typing import Any

from router_lab.files.yaml_file import MAX_DEPTH
from router_lab.importers.settings import Place, Settings, section, truth

_MOST_MEMBERSHIPS = 200_000


def nested(place: Place, value: Any, depth: int = 0) -> Any:
    """A copy in which `ospf.area: 1` is `ospf: {area: 1}`."""
    if isinstance(value, list):
        return [nested(place / index, item, depth + 1) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    result: dict[str, Any] = {}
    for key, item in value.items():
        first, *rest = key.split(".")
        if depth + len(rest) > MAX_DEPTH:
            (place / key).complain(f"values are nested more than {MAX_DEPTH} deep.")
            continue
        item = nested(place / key, item, depth + len(rest) + 1)
        for word in reversed(rest):
            item = {word: item}
        _merge(result, first, item)
    return result


def _merge(mapping: dict[str, Any], key: str, value: Any) -> None:
    if isinstance(mapping.get(key), dict) and isinstance(value, dict):
        for inner, item in value.items():
            _merge(mapping[key], inner, item)
    elif value is not None or key not in mapping:
        mapping[key] = value


def node_settings(top: Place, nodes: Any, groups: Any) -> dict[str, Settings]:
    """Each node's own settings, over those of its groups. The nearest group wins."""
    own = _listed_nodes(top / "nodes", nodes)
    stated = dict((top / "groups").mapping(groups))
    create = truth(section(stated, "_auto_create"))
    shared: dict[str, Settings] = {}
    parents: dict[str, list[str]] = {}
    for name, group in stated.items():
        place = top / "groups" / name
        data = dict(place.mapping({"members": group} if isinstance(group, list) else group))
        if section(data, "type") not in (None, "node"):
            continue  # of VLANs or VRFs, which are left out themselves
        inner = Settings(place / "node_data", section(data, "node_data"))
        settings = Settings(place, data)
        members, creates = settings.words("members") or [], settings.flag("_auto_create") or create
        shared[name] = settings.over(inner)
        for member in members:
            if member not in stated and member not in own and creates:
                own[member] = Settings(place)
            elif member not in stated and member not in own:
                (place / "members").complain(f'group "{name}" names "{member}", which is not a node.')
            parents.setdefault(member, []).append(name)

    merged, memberships = {}, 0
    for name, settings in own.items():
        chain = list(dict.fromkeys([*parents.get(name, ()), *(settings.words("group") or ())]))
        seen = set(chain)
        for group in chain:  # it grows as it is read
            above = [parent for parent in parents.get(group, ()) if parent not in seen]
            chain += above
            seen.update(above)
        if (memberships := memberships + len(chain)) > _MOST_MEMBERSHIPS:
            (top / "groups").complain(f"the groups have over {_MOST_MEMBERSHIPS:,} members in all.")
            top.file.raise_problems()
        merged[name] = settings.over(*(shared[group] for group in [*chain, "all"] if group in shared))
    return merged


def _listed_nodes(place: Place, nodes: Any) -> dict[str, Settings]:
    if not isinstance(nodes, list):
        return {name: Settings(place / name, node) for name, node in place.mapping(nodes).items()}
    found: dict[str, Settings] = {}
    for index, node in enumerate(nodes):
        settings = Settings(place / index, {"name": node} if isinstance(node, str) else node)
        if not (name := settings.text("name")):
            settings.place.complain('this node has no "name".')
        elif found.setdefault(name, settings) is not settings:
            settings.place.complain(f'node "{name}" is repeated.')
    return found
