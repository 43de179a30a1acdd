"""Holds a topology against its `families`, and refuses the links that cannot be unnumbered."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from router_agent.core.settings import NetworkType
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.host.spec import LEAST_IPV6_MTU
from router_lab.topology.families import Family, family_of, key_in, label
from router_lab.topology.plan import IPV4_ONLY, Protocol, Role
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import Gateway, LinkSpec
from router_lab.topology.values import NO_LOOPBACK

_OF_A_LINK = "subnet", "virtual_address"


def check_families(file: YamlFile, spec: TopologySpec, link_names: Sequence[str]) -> None:
    for place, family in _stated_families(spec):
        if family not in spec.families:
            file.complain(place, f'this is {label(family)}, so "families" needs "{family}".')
    for name, node in spec.nodes.items():
        for index, route in enumerate(node.routes):
            if route.via and not route.prefix_in(family_of(route.via)):
                place = "nodes", name, "routes", index
                file.complain(place, f"{route.to} and its next hop {route.via} are of different families.")
    has_ipv6 = Family.IPV6 in spec.families
    for protocol in IPV4_ONLY.intersection(spec.protocols.of_the_lab()) if has_ipv6 else ():
        if Family.IPV4 in spec.families:
            file.warn(("families",), f"{protocol} carries only IPv4, so no IPv6 route crosses its links.")
        else:
            file.complain(("families",), f'{protocol} carries only IPv4: add "ipv4", or use OSPF.')
    for index, (link, name) in enumerate(zip(spec.links, link_names, strict=True)):
        if has_ipv6 and link.mtu and link.mtu < LEAST_IPV6_MTU:
            file.complain(("links", index, "mtu"), f"IPv6 needs an MTU of at least {LEAST_IPV6_MTU}.")
        if link.unnumbered and (why := _why_not_unnumbered(spec, index, link)):
            file.complain(("links", index, "unnumbered"), f'link "{name}" cannot be unnumbered: {why}.')


def _stated_families(spec: TopologySpec) -> Iterator[tuple[KeyPath, Family]]:
    """Each address's place. A `loopback` is also the router id, which is wanted in any family."""
    for family in set(Family).difference(spec.families):
        for index, link in enumerate(spec.links):
            keys = (key_in(family, key) for key in _OF_A_LINK)
            yield from ((("links", index, key), family) for key in keys if getattr(link, key))
            ends = (node for node, end in link.nodes.items() if getattr(end, key_in(family, "address")))
            yield from ((("links", index, "nodes", node), family) for node in ends)
    for name, node in spec.nodes.items():
        if node.loopback6 not in (None, NO_LOOPBACK):
            yield ("nodes", name, "loopback6"), Family.IPV6
        for index, route in enumerate(node.routes):
            if known := route.via if isinstance(route.to, str) else route.to:
                yield ("nodes", name, "routes", index), family_of(known)
        prefixes = (each for each in node.announce if not isinstance(each, str))
        yield from ((("nodes", name, "announce"), family) for family in set(map(family_of, prefixes)))


def _why_not_unnumbered(spec: TopologySpec, index: int, link: LinkSpec) -> str | None:
    nodes = [spec.nodes[name] for name in link.nodes]
    if len(nodes) != 2 or any(node.role is not Role.ROUTER for node in nodes):
        return "that is for a link of two routers"
    if any(NO_LOOPBACK in (node.loopback, node.loopback6) for node in nodes):
        return "both of its routers need a loopback"
    has_address = any(end.address or end.address6 for end in link.nodes.values())
    if link.subnet or link.subnet6 or has_address or link.gateway is Gateway.VRRP:
        return "it states a subnet, an address or VRRP"
    if link.network not in (None, NetworkType.POINT_TO_POINT):
        return "its network must be point-to-point"
    protocols = {spec.protocols.on(index, name) for name in link.nodes}
    if other := next(iter(protocols - {Protocol.OSPF, Protocol.NONE}), None):
        return f"{other} needs a subnet"
    has_bgp = all(node.as_ for node in nodes) and all(map(link.is_routed, link.nodes))
    if has_bgp and (Protocol.NONE in protocols or link.ibgp) and Family.IPV6 not in spec.families:
        return 'BGP then runs between link-local IPv6 addresses, so "families" needs "ipv6"'
    return None
