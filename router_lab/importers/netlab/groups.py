"""How a netlab file is put together: dotted keys, the three ways to list nodes, and groups."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Collection
from typing import Any

from router_lab.files.yaml_file import MAX_DEPTH
from router_lab.importers.notes import Notes
from router_lab.importers.settings import Place, Settings, section, truth

_HOST_DEVICES = ("linux", "dnsmasq")
_PATTERN = re.compile(r"^~|[*?\[]")
_MOST_MEMBERSHIPS = 200_000
_LONGEST_NAME = 16  # netlab's limit, which also bounds the time that a regular expression can take
_SETS_OF_NAMES = ("import", "trunk", "vlans", "apply")  # there a key with no value says something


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


def with_names_as_keys(value: Any, key: str = "") -> Any:
    """A copy in which `import: [static]` and `import: {static: }` are `import: {static: true}`."""
    if key == "import" and isinstance(value, list):
        value = dict.fromkeys(map(str, value))
    if isinstance(value, list):
        return [with_names_as_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    empty = "true" if key in _SETS_OF_NAMES else None
    return {name: with_names_as_keys(item, name) if item else empty or item for name, item in value.items()}


def _merge(mapping: dict[str, Any], key: str, value: Any) -> None:
    if isinstance(mapping.get(key), dict) and isinstance(value, dict):
        for inner, item in value.items():
            _merge(mapping[key], inner, item)
    elif value is not None or key not in mapping:
        mapping[key] = value


def node_settings(
    top: Place, nodes: Any, groups: Any, of_topology: Settings, notes: Notes
) -> dict[str, Settings]:
    """Each node's own settings, over those of its groups and the topology's. The nearest group wins."""
    own = _listed_nodes(top / "nodes", nodes)
    stated = dict((top / "groups").mapping(groups))
    create = truth(section(stated, "_auto_create"))
    shared: dict[str, Settings] = {}
    members: dict[str, list[str]] = {}
    for name, group in stated.items():
        place = top / "groups" / name
        data = dict(place.mapping({"members": group} if isinstance(group, list) else group))
        if section(data, "type") not in (None, "node"):
            notes.left_out("a group of VLANs or VRFs", name)
            continue
        inner = Settings(place / "node_data", section(data, "node_data"))
        settings = Settings(place, data)
        members[name], creates = settings.words("members") or [], settings.flag("_auto_create") or create
        shared[name] = settings.over(inner)
        for member in members[name] if creates else ():
            if member not in stated and not _PATTERN.search(member):
                own.setdefault(member, Settings(place))

    parents: dict[str, list[str]] = {}
    work = _Work(top / "groups")
    for name, listed in members.items():
        for member in listed:
            is_a_name = member in own or member in stated
            work.add(1 if is_a_name else len(own))
            for each in [member] if is_a_name else _matching(top / "groups" / name, name, member, own):
                parents.setdefault(each, []).append(name)

    systems = _autonomous_systems(of_topology, own, work)
    merged = {}
    for name, settings in own.items():
        chain = list(dict.fromkeys([*parents.get(name, ()), *(settings.words("group") or ())]))
        seen = set(chain)
        for group in chain:  # it grows as it is read
            above = [parent for parent in parents.get(group, ()) if parent not in seen]
            chain += above
            seen.update(above)
        work.add(len(chain))
        settings = settings.over(
            *(shared[group] for group in chain if group in shared), *systems.get(name, ())
        )
        system = settings.over(of_topology).peek("bgp.as")
        settings = settings.over(*(shared[group] for group in (f"as{system}", "all") if group in shared))
        known = settings.over(of_topology)
        is_a_host = role_of(str(known.peek("role") or ""), str(known.peek("device"))) != "router"
        merged[name] = settings.over(of_topology.over().split("device") if is_a_host else of_topology)
    return merged


def role_of(stated: str, device: str) -> str:
    """BIRD is a host unless it is made a router, but it routes either way."""
    if device.lower() == "bird":
        return "router"
    return stated.lower() or ("host" if device.lower() in _HOST_DEVICES else "router")


class _Work:
    """Refuses a file whose groups would take too long."""

    def __init__(self, place: Place) -> None:
        self._place, self._done = place, 0

    def add(self, memberships: int) -> None:
        self._done += memberships
        if self._done > _MOST_MEMBERSHIPS:
            self._place.complain(f"the groups have over {_MOST_MEMBERSHIPS:,} members in all.")
            self._place.file.raise_problems()


def _matching(place: Place, group: str, member: str, nodes: Collection[str]) -> list[str]:
    """A member may be a wildcard such as "r*", or a regular expression after a "~"."""
    try:
        pattern = re.compile(member[1:] if member.startswith("~") else fnmatch.translate(member))
    except (re.error, OverflowError, RecursionError):
        (place / "members").complain(f'group "{group}" has "{member}", which is no regular expression.')
        return []
    found = [name for name in nodes if len(name) <= _LONGEST_NAME and pattern.fullmatch(name)]
    if not found:
        why = "matches no node" if _PATTERN.search(member) else "is not a node"
        (place / "members").complain(f'group "{group}" names "{member}", which {why}.')
    return found


def _autonomous_systems(
    of_topology: Settings, nodes: Collection[str], work: _Work
) -> dict[str, list[Settings]]:
    """What `bgp.as_list` says of each node."""
    listed = of_topology.under("bgp.as_list")
    found: dict[str, list[Settings]] = {}
    for key in listed.names():
        number, _, kind = key.rpartition(".")
        if meaning := {"members": {"as": number}, "rr": {"rr": "true"}}.get(kind):
            for member in listed.words(key) or ():
                work.add(1 if member in nodes else len(nodes))
                place = listed.place / "bgp" / "as_list"
                for name in [member] if member in nodes else _matching(place, f"as{number}", member, nodes):
                    found.setdefault(name, []).append(Settings(place, {"bgp": meaning}))
    return found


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
