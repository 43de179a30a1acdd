"""A plan's nodes and links as plain data, in all families: for `plan --json`, and for the inventory."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from ipaddress import IPv4Address
from typing import Any, Protocol

from router_lab.topology.families import Family, key_in
from router_lab.topology.parts import Link, Node


class View(Protocol):
    """A plan's nodes and links, with the addresses of one family."""

    @property
    def family(self) -> Family: ...

    @property
    def nodes(self) -> Mapping[str, Node]: ...

    @property
    def links(self) -> Mapping[str, Link]: ...


def node_json(views: Sequence[View], name: str) -> dict[str, Any]:
    node = views[0].nodes[name]
    return {
        "hostname": node.hostname,
        "role": node.role.value,
        "groups": list(node.groups),
        "provider": node.provider.value,
        "host": None if node.provider == "ssh" else node.site.host or None,
        "memory_mb": node.site.memory_mb or None,
        "cpus": node.site.cpus or None,
        "daemon": node.daemon.value,
        "protocol": node.protocol.value if node.protocol else None,
        "as": node.asn,
        "announces": [str(each) for each in (*node.bgp.networks, *node.bgp.announce)] if node.bgp else [],
        "router_id": _text(node.router_id),
        **_in_each_family(views, "loopback", lambda view: _text(view.nodes[name].loopback)),
        "position": list(node.position) if node.position else None,
        "interfaces": [_interface_json(views, name, number) for number in range(len(node.interfaces))],
        "routes": [
            {
                "to": str(route.to),
                "via": _text(route.via),
                "interface": route.interface,
                "distance": route.distance,
                "metric": route.metric,
            }
            for view in views
            for route in view.nodes[name].routes
        ],
    }


def link_json(views: Sequence[View], name: str) -> dict[str, Any]:
    link = views[0].links[name]
    return {
        "name": name,
        "kind": "cable" if link.is_cable else "switch",
        **_in_each_family(views, "subnet", lambda view: _text(view.links[name].subnet)),
        "unnumbered": link.subnet is None,
        "mtu": link.mtu,
        "capacity_mbps": link.capacity_mbps,
        "delay_ms": link.delay_ms,
        "shared_risks": list(link.shared_risks),
        **_in_each_family(views, "vrrp", lambda view: (vrrp := view.links[name].vrrp) and vrrp.as_json()),
        "nodes": {end.node: str(end.address.ip) for end in link.ends},  # in the lab's first family
    }


def _interface_json(views: Sequence[View], name: str, number: int) -> dict[str, Any]:
    node = views[0].nodes[name]
    own = node.interfaces[number]
    settings, link = node.settings_of(own.name), views[0].links[own.link]

    def vrrp(view: View) -> dict[str, Any] | None:
        found = view.links[own.link].vrrp
        return found.as_json() if found and own in found.members else None

    return {
        "name": own.name,
        "link": own.link,
        **_in_each_family(views, "address", lambda view: str(view.nodes[name].interfaces[number].address)),
        "link_local": _text(own.link_local),
        "unnumbered": own.is_unnumbered,
        "mtu": link.mtu,
        "capacity_mbps": link.capacity_mbps,
        "delay_ms": link.delay_ms,
        **_in_each_family(views, "vrrp", vrrp),
        "protocol": node.protocol_on(own.name).value if node.routing else None,
        "cost": node.cost_of(own.name),
        "area": str(IPv4Address(settings.area)) if settings and node.protocol != "isis" else None,
        "network": settings.network.value if settings else None,
        "passive": settings.passive if settings else None,
    }


def _in_each_family(views: Sequence[View], key: str, value: Callable[[View], object]) -> dict[str, object]:
    """The keys "key" and "key6". That of a family which the lab lacks is None."""
    absent = dict.fromkeys(key_in(family, key) for family in Family)
    return absent | {key_in(view.family, key): value(view) for view in views}


def _text(value: object) -> str | None:
    return None if value is None else str(value)
