"""The text of a topology file: one line for each node and each link, and no key that says nothing."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from ipaddress import IPv4Address
from typing import Any

import yaml

from router_agent.config.problems import shorten
from router_agent.core.settings import NetworkType
from router_lab.host.spec import ETHERNET_MTU
from router_lab.importers.draft import BACKBONE, Draft, End, External, Link, Node, Route, Stub
from router_lab.importers.writing_bgp import bgp_settings

_WIDTH = 110


def write_topology(draft: Draft, heading: Iterable[str]) -> str:
    lines = [*(f"# {shorten(line, 500)}" for line in heading), f"name: {_flow(draft.name)}"]
    if not draft.is_graph:
        lines.append(f"protocol: {draft.protocol or 'none'}")
    if draft.reference_mbps:
        lines.append(f"agent: {_flow({'reference_mbps': _number(draft.reference_mbps)})}")
    lines.append("nodes:")
    for node, ends in draft.ends_by_node().items():
        lines += _node_lines(node, _node(node, draft, ends))
    lines.append("links:" if draft.links else "links: []")
    is_plain = _has_one_igp(draft)
    lines += [f"  - {_flow(_link(link, is_plain))}" for link in draft.links]
    return "\n".join([*lines, ""])


def _has_one_igp(draft: Draft) -> bool:
    """Whether the lab's protocol can be left to spread by itself. It would not join two ASes."""
    may_join = len({node.asn for node in draft.nodes if node.protocol} - {None}) > 1 and any(
        node.protocol and not node.bgp for node in draft.nodes
    )
    return len({protocol for node in draft.nodes for protocol in node.protocols}) < 2 and not may_join


def _block(key: str, value: Any, indent: str) -> list[str]:
    """One line if that is short, or else one for each of its keys or entries."""
    line = f"{indent}{key}: {_flow(value)}"
    if len(line) > _WIDTH and isinstance(value, dict):
        return [f"{indent}{key}:", *(each for item in value.items() for each in _block(*item, indent + "  "))]
    if len(line) > _WIDTH and isinstance(value, list) and isinstance(value[0], dict):
        return [f"{indent}{key}:", *(f"{indent}  - {_flow(entry)}" for entry in value)]
    return [line]


def _node_lines(node: Node, described: dict[str, Any]) -> list[str]:
    if node.bgp and not (node.config or node.startup):
        return _block(_flow(node.name), described, "  ")
    if not (node.config or node.startup):
        return [f"  {_flow(node.name)}: {_flow(described) if described else ''}".rstrip()]
    lines = [f"  {_flow(node.name)}:", *(f"    {key}: {_flow(value)}" for key, value in described.items())]
    if node.startup:
        lines += ["    startup:", *(f"      - {_flow(command)}" for command in node.startup)]
    if node.config:
        text = (line.expandtabs(4).rstrip() for line in node.config.strip().splitlines())
        lines += ["    config: |", *(f"      {shorten(line, len(line))}".rstrip() for line in text)]
    return lines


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


def _node(node: Node, draft: Draft, ends: list[tuple[Link, End]]) -> dict[str, Any]:
    is_a_router = not node.is_client
    bgp, protocol = node.bgp, node.protocol or "none"
    is_alone = (
        bgp and node.protocol and not any(link.igp and link.router_ends[1:] for link, end in ends if end.igp)
    )
    needs_no_loopback = draft.as_is and is_a_router and ends and not node.has_lab_settings
    return _stated(
        {
            "role": "client" if node.is_client else None,
            "as": node.asn,
            "route_reflector": bgp.is_reflector or None if bgp else None,
            "protocol": protocol
            if is_a_router and (protocol != (draft.protocol or "none") or is_alone)
            else None,
            "daemon": node.daemon and node.daemon.value,
            "loopback": str(node.loopback) if node.loopback else "none" if needs_no_loopback else None,
            "position": node.position and [_number(value) for value in node.position],
            "routes": list(map(_route, node.routes)),
            "announce": list(map(str, bgp.announce)) if bgp and bgp.is_settled else None,
            "agent": _agent(node) if node.has_lab_settings else None,
        }
    )


def _route(route: Route) -> dict[str, Any]:
    distance = route.distance if route.distance > 1 else None
    return _stated({"to": str(route.to), "via": route.via and str(route.via), "distance": distance})


def _agent(node: Node) -> dict[str, Any]:
    usual = External()
    ospf = {
        "external_type": node.external.type if node.external.type != usual.type else None,
        "external_metric": node.external.metric if node.external.metric != usual.metric else None,
        "areas": [_stub_area(area, stub, node.is_border_router) for area, stub in node.stubs.items()],
    }
    loopback = {
        "area": None if node.loopback_area is None else _area(node.loopback_area),
        "link_active": None if node.loopback_routed else False,
    }
    return _stated(
        {
            "default_originate": bool(node.default_offer) or None,
            "redistribute": list(node.offers),
            "ospf": _stated(ospf),
            "interfaces": [{"name": "lo", **_stated(loopback)}]
            if node.protocol and _stated(loopback)
            else None,
            "bgp": bgp_settings(node.bgp) if node.bgp and node.bgp.is_settled else None,
        }
    )


def _stub_area(area: IPv4Address, stub: Stub, is_border_router: bool) -> dict[str, Any]:
    at_the_border = {"summary": None if stub.summary else False, "default_cost": stub.default_cost}
    return {"id": _area(area), "stub": True, **(_stated(at_the_border) if is_border_router else {})}


def _routing(end: End, link: Link) -> dict[str, Any]:
    """`routed: false` would also end the link's BGP sessions."""
    if end.routed:
        return _stated({"cost": end.cost, "passive": end.passive or None})
    if not (end.node.bgp and link.autonomous_systems[1:]):
        return {"routed": False}
    return {} if _is_between_ases(link) and not link.igp else {"protocol": "none"}


def _is_between_ases(link: Link) -> bool:
    return len(set(link.autonomous_systems)) > 1


def _link(link: Link, is_plain: bool) -> dict[str, Any] | list[str]:
    routers = [_routing(end, link) for end in link.ends if end.node.protocol]
    is_implied = is_plain and not _is_between_ases(link)
    shared = {
        key: value
        for key, value in (routers[0] if routers else {}).items()
        if all(other.get(key) == value for other in routers)
    }
    ends: dict[str, Any] = {}
    for end in link.ends:
        routing = _routing(end, link) if end.node.protocol else {}
        is_in_vrrp = link.gateway == "vrrp" and not end.node.is_client
        own = _stated(
            {
                "interface": end.port or None,
                **{key: value for key, value in routing.items() if key not in shared},
                "priority": end.priority,
                "vrrp_priority": end.vrrp_priority or 0 if is_in_vrrp else None,
            }
        )
        address = end.address and str(end.address.ip)
        ends[end.node.name] = _stated({"address": address, **own}) if own or not address else address
    network = link.ends[0].network
    is_usual = network is NetworkType.BROADCAST and len(ends) > 2
    described = _stated(
        {
            "name": link.name,
            "subnet": link.subnet and str(link.subnet),
            "nodes": ends if any(ends.values()) else list(ends),
            "cable": False if link.is_switch and len(ends) == 2 else None,
            "capacity_mbps": _number(link.capacity_mbps),
            "delay_ms": _number(link.delay_ms),
            "mtu": None if link.mtu == ETHERNET_MTU else link.mtu,
            "gateway": link.gateway,
            "virtual_address": link.virtual_address and str(link.virtual_address),
            "protocol": None if is_implied else link.igp,
            "ibgp": link.has_ibgp or None,
            "area": None if link.area == BACKBONE else _area(link.area),
            "network": network.value if network and not is_usual else None,
            **shared,
        }
    )
    return list(ends) if described == {"nodes": list(ends)} else described
