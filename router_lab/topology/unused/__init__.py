"""Warns of the keys of a topology that have no effect.

A key may apply to many routers or link ends. It causes a warning only if it has no effect on any of them.

reasons     the reasons that many keys share
of_nodes    the keys at the top of the file, and those of hosts and nodes
of_links    the keys of gateways, and those that shape BGP's sessions
of_routing  the keys that become a router's settings
"""

from __future__ import annotations

from collections.abc import Sequence

from router_agent.core.settings import RoutingProtocol
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.plan import Plan
from router_lab.topology.schema import TopologySpec
from router_lab.topology.unused.of_links import bgp_keys, gateway_keys
from router_lab.topology.unused.of_nodes import file_keys, host_keys, node_keys
from router_lab.topology.unused.of_routing import RoutingKeys

_MOST_REASONS = 3


def warn_of_unused_keys(
    file: YamlFile, spec: TopologySpec, plan: Plan, protocols: Sequence[RoutingProtocol]
) -> None:
    used: set[KeyPath] = set()
    reasons: dict[KeyPath, dict[str, None]] = {}
    routing = RoutingKeys(file, spec, plan, protocols)
    others = file_keys(spec, plan), host_keys(spec), node_keys(spec, plan), gateway_keys(spec, plan)
    for uses in (*others, bgp_keys(spec, plan), routing.uses()):
        for place, why in uses:
            if why is None:
                used.add(place)
            else:
                reasons.setdefault(place, {})[why] = None
    for place, found in reasons.items():
        if place not in used:
            file.warn(place, f"{_name(place)} has no effect: {', or '.join(list(found)[:_MOST_REASONS])}.")


def _name(place: KeyPath) -> str:
    """The whole path of a key under `agent` or `costs`, and only the last word of any other key."""
    inner = place[2:] if place[0] == "nodes" else place
    words = [word for word in inner if isinstance(word, str)]
    return '"{}"'.format(".".join(words) if words[0] in ("agent", "costs") else words[-1])
