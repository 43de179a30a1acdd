"""Refuses the designs that OSPF cannot route, whatever daemon runs them."""

from __future__ import annotations

from collections import defaultdict
from ipaddress import IPv4Address

from router_agent.core.settings import NetworkType
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.plan import Plan


def check_ospf(file: YamlFile, plan: Plan) -> None:
    first_link: dict[int, KeyPath] = {}
    for index, link in enumerate(plan.links.values()):
        ends = [found for end in link.ends if (found := plan.nodes[end.node].settings_of(end.name))]
        for end in ends:
            first_link.setdefault(end.area, ("links", index, "area"))
        speakers = [end for end in ends if not end.passive]
        networks = {end.network for end in speakers}
        if len(speakers) > 2 and NetworkType.POINT_TO_POINT in networks:
            file.complain(("links", index), f'link "{link.name}" has too many routers for point-to-point.')
        is_shared_lan = len(speakers) > 1 and networks == {NetworkType.BROADCAST}
        if is_shared_lan and not any(end.priority for end in speakers):
            message = f'every router on link "{link.name}" has priority 0, so none can be its DR.'
            file.complain(("links", index), message)
    # If a link's area or a router's settings were refused, the backbone may only seem to have a gap.
    has_all_settings = all(node.routing for node in plan.routers if node.runs_daemon)
    if len(first_link) > 1 and has_all_settings and not any("area" in path for path in file.faulty):
        _check_backbone(file, plan, first_link)


def _check_backbone(file: YamlFile, plan: Plan, first_link: dict[int, KeyPath]) -> None:
    members: dict[int, set[str]] = defaultdict(set)
    for router in plan.routers:
        for settings in router.routing.interfaces if router.routing else ():
            members[settings.area].add(router.name)
    for area, place in first_link.items():
        if members[area].isdisjoint(members[0]):
            why = "none of its routers has a link in area 0"
            file.complain(place, f"area {IPv4Address(area)} is cut off from the backbone: {why}.")
