"""Refuses the designs that OSPF cannot route, whatever daemon runs them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from ipaddress import IPv4Address

from router_agent.core.settings import InterfaceSettings, NetworkType
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.domains import Domains
from router_lab.topology.plan import Node, Plan, Protocol
from router_lab.topology.routing import place_of_setting
from router_lab.topology.schema import TopologySpec


def check_ospf(file: YamlFile, spec: TopologySpec, plan: Plan) -> None:
    domains = Domains()  # each AS, say, has a backbone of its own
    first_links: dict[tuple[str, int], KeyPath] = {}  # by router and area
    for index, link in enumerate(plan.links.values()):
        ends = {end.node: found for end in link.ends if (found := _in_ospf(plan.nodes[end.node], end.name))}
        domains.join(*ends, *(end.node for end in link.ends if plan.nodes[end.node].config))
        for name, end in ends.items():
            first_links.setdefault((name, end.area), ("links", index, "area"))
        speakers = [end for end in ends.values() if not end.passive]
        networks = {end.network for end in speakers}
        if len(speakers) > 2 and NetworkType.POINT_TO_POINT in networks:
            file.complain(("links", index), f'link "{link.name}" has too many routers for point-to-point.')
        is_shared_lan = len(speakers) > 1 and networks == {NetworkType.BROADCAST}
        if is_shared_lan and not any(end.priority for end in speakers):
            message = f'every router on link "{link.name}" has priority 0, so none can be its DR.'
            file.complain(("links", index), message)
    # If a link's area or a router's settings were refused, the backbone may only seem to have a gap.
    has_all_settings = all(node.routing for node in plan.routers if node.runs_daemon)
    if has_all_settings and not any("area" in path for path in file.faulty):
        by_domain: dict[str, dict[tuple[str, int], KeyPath]] = defaultdict(dict)
        for (name, area), place in first_links.items():
            by_domain[domains[name]][name, area] = place
        joined = set(_ends_of_virtual_links(file, spec, plan, first_links))
        for places in by_domain.values():
            _check_backbone(file, plan, places, joined)


def _in_ospf(node: Node, interface: str) -> InterfaceSettings | None:
    return node.settings_of(interface) if node.protocol_on(interface) is Protocol.OSPF else None


def _ends_of_virtual_links(
    file: YamlFile, spec: TopologySpec, plan: Plan, members: Container[tuple[str, int]]
) -> Iterator[str]:
    """The routers with one that can come up. `members` are the routers with each area that they link to."""
    named = {int(node.router_id): node for node in plan.routers if node.router_id}
    for node in plan.routers:
        for link in node.routing.ospf.virtual_links if node.routing else ():
            place = place_of_setting(spec, node.name, ("ospf", "virtual_links"))
            far, area = named.get(link.router_id), f"area {IPv4Address(link.area)}"
            if far is None or far is node:
                stated = IPv4Address(link.router_id)
                file.complain(
                    place, f'"{node.name}" has a virtual link to {stated}, which is no other router\'s id.'
                )
            elif outside := [each.name for each in (node, far) if (each.name, link.area) not in members]:
                file.complain(
                    place,
                    f'a virtual link crosses {area}, where its end "{outside[0]}" has no link.',
                )
            elif far.routing and not any(
                (each.area, named.get(each.router_id)) == (link.area, node)
                for each in far.routing.ospf.virtual_links
            ):
                mend = f'"{far.name}" needs one to {node.router_id} across {area}'
                file.warn(place, f'the virtual link from "{node.name}" cannot come up: {mend}.')
            else:
                yield node.name
            if unnumbered := _unnumbered_in(node, link.area):  # RFC 2328 §15
                why = (
                    "its packets go to a loopback, and it stays down if the best route there leaves the area"
                )
                file.warn(
                    place, f'a virtual link of "{node.name}" may cross unnumbered "{unnumbered[0]}": {why}.'
                )


def _unnumbered_in(node: Node, area: int) -> list[str]:
    ends = (own for own in node.interfaces if own.is_unnumbered)
    return [own.link for own in ends if (settings := _in_ospf(node, own.name)) and settings.area == area]


def _check_backbone(
    file: YamlFile, plan: Plan, places: Mapping[tuple[str, int], KeyPath], joined: Container[str]
) -> None:
    """The `joined` routers are in the backbone by a virtual link."""
    first_links: dict[int, KeyPath] = {}
    attached = set()  # the areas of the routers in the backbone
    for (name, area), place in places.items():
        first_links.setdefault(area, place)
        loopback = _in_ospf(plan.nodes[name], "lo")
        if (name, 0) in places or name in joined or (loopback and loopback.area == 0):
            attached.add(area)
    for area, place in first_links.items():
        if len(first_links) > 1 and area not in attached:
            why = "none of its routers has a link in area 0, or a virtual link that both ends name"
            file.complain(place, f"area {IPv4Address(area)} is cut off from the backbone: {why}.")
