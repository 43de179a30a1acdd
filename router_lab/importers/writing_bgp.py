"""A router's `agent.bgp`, as plain data."""

from __future__ import annotations

from collections import Counter
from typing import Any

from router_agent.core.policy_values import community_text
from router_lab.importers.draft import Bgp, Neighbor
from router_lab.importers.policy import Rule, Rules

_MATCHING = {"prefix", "as_path", "community"}


def bgp_settings(bgp: Bgp) -> dict[str, Any]:
    keepalive, hold = bgp.timers or (None, None)
    aggregates = [
        _stated({"prefix": str(prefix), "summary_only": hides}) for prefix, hides in bgp.aggregates.items()
    ]
    networks = {} if bgp.has_usual_networks else {"networks": list(map(str, bgp.networks))}
    return networks | _stated(
        {
            "aggregates": aggregates,
            "multipath": bgp.multipath if bgp.multipath > 1 else None,
            "cluster_id": bgp.cluster_id and str(bgp.cluster_id),
            "keepalive_interval": keepalive,
            "hold_time": hold,
            "neighbors": _neighbors(bgp),
        }
    )


def _stated(mapping: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value is not False and value not in (None, [])}


def _neighbors(bgp: Bgp) -> list[dict[str, Any]]:
    """An entry that names no node is for all."""
    keys = [_keys(each.neighbor) if each.neighbor else {"enabled": False} for each in bgp.planned]
    shared = {
        key: value
        for key, value in (keys[0] if keys[1:] else {}).items()
        if all(other.get(key) == value for other in keys)
    }
    counts = Counter(each.peer for each in bgp.planned)
    entries = [shared] if shared else []
    for each, own in zip(bgp.planned, keys, strict=True):
        if rest := {key: value for key, value in own.items() if key not in shared}:
            entries.append(
                _stated({"node": each.peer.name, "link": counts[each.peer] > 1 and each.link}) | rest
            )
    return entries


def _keys(neighbor: Neighbor) -> dict[str, Any]:
    keys = {
        "password": neighbor.password,
        "passive": neighbor.passive,
        "default_originate": neighbor.default_originate,
        "max_prefixes": neighbor.max_prefixes,
        **_policy("import", neighbor.import_, ("local_pref",)),
        **_policy("export", neighbor.export, ("med", "prepend")),
    }
    return _stated(keys) | ({} if neighbor.next_hop_self else {"next_hop_self": False})


def _policy(way: str, rules: Rules, of_the_neighbor: tuple[str, ...]) -> dict[str, Any]:
    """A change that every accepted route gets is a key of the neighbour itself."""
    described = [_rule(rule) for rule in rules]
    accepting = [each for each in described if "action" not in each]
    shared = {
        key: accepting[0][key]
        for key in of_the_neighbor
        if accepting and all(key in each and each[key] == accepting[0].get(key) for each in accepting)
    }
    described = [{key: value for key, value in each.items() if key not in shared} for each in described]
    if not described[-1]:  # a route that matches no rule is accepted
        while described and described[-1].keys() <= _MATCHING:
            described.pop()
    return shared | {way: described}


def _rule(rule: Rule) -> dict[str, Any]:
    match, action = rule
    prefixes = list(map(str, match.prefixes))
    return _stated(
        {
            "prefix": prefixes[0] if len(prefixes) == 1 else prefixes,
            "as_path": match.as_path,
            "community": match.community and community_text(match.community),
            "action": None if action.accepts else "reject",
            "local_pref": action.local_pref,
            "med": action.med,
            "prepend": action.prepend,
            "add_communities": list(map(community_text, action.add_communities)),
            "remove_communities": list(map(community_text, action.remove_communities)),
        }
    )
