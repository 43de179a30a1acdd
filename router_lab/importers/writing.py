"""The text of a topology file: one line for each node and each link, and no key that says nothing."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from ipaddress import IPv4Address
from typing import Any

import yaml

from router_agent.config.problems import shorten
from router_lab.importers.draft import BACKBONE, Draft, End, Link, Node


def write_topology(draft: Draft, origin: str) -> str:
    lines = [f"# Imported from {shorten(origin, 100)}", f"name: {_flow(draft.name)}"]
    if draft.protocol:
        lines.append(f"protocol: {draft.protocol}")
    if draft.reference_mbps:
        lines.append(f"agent: {_flow({'reference_mbps': _number(draft.reference_mbps)})}")
    lines.append("nodes:")
    for node in draft.nodes:
        described = _node(node)
        lines.append(f"  {_flow(node.name)}: {_flow(described) if described else ''}".rstrip())
    lines.append("links:" if draft.links else "links: []")
    lines += [f"  - {_flow(_link(link))}" for link in draft.links]
    return "\n".join([*lines, ""])


def _flow(value: Any) -> str:
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=sys.maxsize
    )
    return text.strip()[1:-1]


def _stated(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value not in (None, [], {})}


def _number(value: float | None) -> float | None:
    return int(value) if value is not None and value == int(value) else value


def _area(area: IPv4Address) -> int | str:
    return int(area) if int(area) < 256 else str(area)


def _node(node: Node) -> dict[str, Any]:
    agent = {
        "default_originate": node.default_originate or None,
        "reference_mbps": _number(node.reference_mbps),
        "interfaces": node.loopback_area and [{"name": "lo", "area": _area(node.loopback_area)}],
    }
    return _stated(
        {
            "role": "client" if node.is_client else None,
            "daemon": None if node.runs_daemon or node.is_client else "none",
            "loopback": node.loopback and str(node.loopback),
            "position": node.position and [_number(value) for value in node.position],
            "routes": [{"to": str(to), "via": str(via)} for to, via in node.routes.items()],
            "agent": _stated(agent) if node.runs_daemon and not node.is_client else None,
        }
    )


def _routing(end: End) -> dict[str, Any]:
    if end.node.is_client:
        return {}
    return _stated(
        {"cost": end.cost, "passive": end.passive or None, "routed": None if end.routed else False}
    )


def _link(link: Link) -> dict[str, Any] | list[str]:
    routers = [_routing(end) for end in link.router_ends]
    shared = {
        key: value
        for key, value in (routers[0] if routers else {}).items()
        if all(other.get(key) == value for other in routers)
    }
    ends: dict[str, Any] = {}
    for end in link.ends:
        own = {key: value for key, value in _routing(end).items() if key not in shared}
        own |= _stated({"priority": None if end.node.is_client else end.priority})
        address = end.address and str(end.address.ip)
        ends[end.node.name] = _stated({"address": address, **own}) if own or not address else address
    network = next((end.network for end in link.router_ends), None)
    described = _stated(
        {
            "name": link.name,
            "subnet": link.subnet and str(link.subnet),
            "nodes": ends if any(ends.values()) else list(ends),
            "cable": False if link.is_switch and len(ends) == 2 else None,
            "capacity_mbps": _number(link.capacity_mbps),
            "area": None if link.area == BACKBONE or shared.get("routed") is False else _area(link.area),
            "network": network and network.value,
            **shared,
        }
    )
    return list(ends) if described == {"nodes": list(ends)} else described
