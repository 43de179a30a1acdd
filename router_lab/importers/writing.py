"""The text of a topology file: one line for each node and each link, and no key that says nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from router_agent.config.problems import shorten
from router_agent.core.settings import NetworkType
from router_lab.files.yaml_file import in_flow
from router_lab.host.spec import ETHERNET_MTU
from router_lab.importers.draft import BACKBONE, Draft, End, Link, Node, Route, twin_ends, twin_links, twins
from router_lab.importers.writing_agent import agent_settings, area_name, stated
from router_lab.topology.families import Family, key_in

_WIDTH = 110


def write_topology(drafts: Sequence[Draft], heading: Iterable[str]) -> str:
    """Each draft gives its family's addresses and routes, and the first all the rest."""
    draft, families = drafts[0], [each.family for each in drafts]
    lines = [*(f"# {shorten(line, 500)}" for line in heading), f"name: {in_flow(draft.name)}"]
    if Family.IPV6 in draft.lab_families:
        lines.append(f"families: {in_flow(list(map(str, draft.lab_families)))}")
    if not draft.is_graph:
        lines.append(f"protocol: {draft.protocol or 'none'}")
    if draft.reference_mbps:
        lines.append(f"agent: {in_flow({'reference_mbps': _number(draft.reference_mbps)})}")
    if draft.demands:
        lines.append(f"demands: {in_flow(draft.demands)}")
    lines.append("nodes:")
    for nodes, ends in zip(twins(drafts), draft.ends_by_node().values(), strict=True):
        lines += _node_lines(nodes[0], _node(nodes, families, draft, ends))
    lines.append("links:" if draft.links else "links: []")
    is_plain = _has_one_igp(draft)
    lines += [f"  - {in_flow(_link(links, families, is_plain))}" for links in twin_links(drafts)]
    return "\n".join([*lines, ""])


def _has_one_igp(draft: Draft) -> bool:
    """Whether the lab's protocol can be left to spread by itself. It would not join two ASes."""
    may_join = len({node.asn for node in draft.nodes if node.protocol} - {None}) > 1 and any(
        node.protocol and not node.bgp for node in draft.nodes
    )
    return len({protocol for node in draft.nodes for protocol in node.protocols}) < 2 and not may_join


def _block(key: str, value: Any, indent: str) -> list[str]:
    """One line if that is short, or else one for each of its keys or entries."""
    line = f"{indent}{key}: {in_flow(value)}"
    if len(line) > _WIDTH and isinstance(value, dict):
        return [f"{indent}{key}:", *(each for item in value.items() for each in _block(*item, indent + "  "))]
    if len(line) > _WIDTH and isinstance(value, list) and isinstance(value[0], dict):
        return [f"{indent}{key}:", *(f"{indent}  - {in_flow(entry)}" for entry in value)]
    return [line]


def _node_lines(node: Node, described: dict[str, Any]) -> list[str]:
    if node.bgp and not (node.config or node.startup):
        return _block(in_flow(node.name), described, "  ")
    if not (node.config or node.startup):
        return [f"  {in_flow(node.name)}: {in_flow(described) if described else ''}".rstrip()]
    lines = [
        f"  {in_flow(node.name)}:",
        *(f"    {key}: {in_flow(value)}" for key, value in described.items()),
    ]
    if node.startup:
        lines += ["    startup:", *(f"      - {in_flow(command)}" for command in node.startup)]
    if node.config:
        text = (line.expandtabs(4).rstrip() for line in node.config.strip().splitlines())
        lines += ["    config: |", *(f"      {shorten(line, len(line))}".rstrip() for line in text)]
    return lines


def _number(value: float | None) -> float | None:
    return int(value) if value is not None and value == int(value) else value


def _by_family(key: str, families: Sequence[Family], values: Iterable[object]) -> dict[str, str]:
    return {key_in(family, key): str(value) for family, value in zip(families, values, strict=True) if value}


def _loopbacks(nodes: Sequence[Node], families: Sequence[Family], may_lack: bool) -> dict[str, str]:
    """In a lab with no IPv4, `loopback` is only the router id."""
    own = _by_family("loopback", families, (node.loopback for node in nodes))
    if may_lack:
        return (
            {"loopback": "none"} | ({"loopback6": "none"} if "loopback" in own and families[1:] else {}) | own
        )
    return ({"loopback": str(nodes[0].lab_router_id)} if nodes[0].lab_router_id else {}) | own


def _node(
    nodes: Sequence[Node], families: Sequence[Family], draft: Draft, ends: list[tuple[Link, End]]
) -> dict[str, Any]:
    node = nodes[0]
    is_a_router = not node.is_client
    bgp, protocol = node.bgp, node.protocol or "none"
    is_alone = (
        bgp and node.protocol and not any(link.igp and link.router_ends[1:] for link, end in ends if end.igp)
    )
    needs_no_loopback = draft.as_is and is_a_router and ends and not node.has_lab_settings
    lends_its_loopback = any(link.is_unnumbered for link, _ in ends)
    return stated(
        {
            "role": "client" if node.is_client else None,
            "as": node.asn,
            "route_reflector": bgp.is_reflector or None if bgp else None,
            "protocol": protocol
            if is_a_router and (protocol != (draft.protocol or "none") or is_alone)
            else None,
            "daemon": node.daemon and node.daemon.value,
            **_loopbacks(nodes, families, bool(needs_no_loopback) and not lends_its_loopback),
            "position": node.position and [_number(value) for value in node.position],
            "routes": [_route(route) for each in nodes for route in each.routes],
            "announce": list(map(str, bgp.announce)) if bgp and bgp.is_settled else None,
            "agent": agent_settings(nodes) if node.has_lab_settings else None,
        }
    )


def _route(route: Route) -> dict[str, Any]:
    distance = route.distance if route.distance > 1 else None
    return stated({"to": str(route.to), "via": route.via and str(route.via), "distance": distance})


def _routing(end: End, link: Link) -> dict[str, Any]:
    """`routed: false` would also end the link's BGP sessions."""
    if end.routed:
        return stated({"cost": end.cost, "passive": end.passive or None})
    if not (end.node.bgp and link.autonomous_systems[1:]):
        return {"routed": False}
    return {} if link.is_between_ases and not link.igp else {"protocol": "none"}


def _link(links: Sequence[Link], families: Sequence[Family], is_plain: bool) -> dict[str, Any] | list[str]:
    link = links[0]
    routers = [_routing(end, link) for end in link.ends if end.node.protocol]
    is_implied = is_plain and not link.is_between_ases
    shared = {
        key: value
        for key, value in (routers[0] if routers else {}).items()
        if all(other.get(key) == value for other in routers)
    }
    ends: dict[str, Any] = {}
    for end, in_each in zip(link.ends, twin_ends(links), strict=True):
        routing = _routing(end, link) if end.node.protocol else {}
        is_in_vrrp = link.gateway == "vrrp" and not end.node.is_client
        own = stated(
            {
                "interface": end.port or None,
                **{key: value for key, value in routing.items() if key not in shared},
                "priority": end.priority,
                "vrrp_priority": end.vrrp_priority or 0 if is_in_vrrp else None,
            }
        )
        addresses = _by_family("address", families, (each.address and each.address.ip for each in in_each))
        ends[end.node.name] = (
            addresses | own if own or len(addresses) != 1 else next(iter(addresses.values()))
        )
    network = link.ends[0].network
    is_usual = network is NetworkType.BROADCAST and len(ends) > 2
    described = stated(
        {
            "name": link.name,
            **_by_family("subnet", families, (each.subnet for each in links)),
            "unnumbered": link.is_unnumbered or None,
            "nodes": ends if any(ends.values()) else list(ends),
            "cable": False if link.is_switch and len(ends) == 2 else None,
            "capacity_mbps": _number(link.capacity_mbps),
            "delay_ms": _number(link.delay_ms),
            "mtu": None if link.mtu == ETHERNET_MTU else link.mtu,
            "gateway": link.gateway,
            **_by_family("virtual_address", families, (each.virtual_address for each in links)),
            "protocol": None if is_implied else link.igp,
            "ibgp": link.has_ibgp or None,
            "area": None if link.area == BACKBONE else area_name(link.area),
            "network": network.value if network and not is_usual else None,
            **shared,
        }
    )
    return list(ends) if described == {"nodes": list(ends)} else described
