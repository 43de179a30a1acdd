"""A router's `agent` key, as plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from ipaddress import IPv4Address
from typing import Any

from router_lab.importers.draft import External, Node
from router_lab.importers.writing_bgp import bgp_settings


def stated(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value not in (None, [], {})}


def area_name(area: IPv4Address) -> int | str:
    return int(area) if int(area) < 256 else str(area)


def agent_settings(twins: Sequence[Node]) -> dict[str, Any]:
    """`twins` is one router in each family."""
    node, usual = twins[0], External()
    offer = node.default_offer
    areas = dict.fromkeys([*node.stubs, *(area for each in twins for area in each.ranges)])
    ospf = {
        "external_type": node.external.type if node.external.type != usual.type else None,
        "external_metric": node.external.metric if node.external.metric != usual.metric else None,
        "areas": [_area(area, twins) for area in areas],
        "virtual_links": [
            {"area": area_name(area), "router_id": str(far)} for area, far in node.virtual_links
        ],
    }
    loopback = {
        "area": None if node.loopback_area is None else area_name(node.loopback_area),
        "link_active": None if node.loopback_routed else False,
    }
    return stated(
        {
            "default_originate": bool(offer) or None,
            "default_originate_always": False if offer and not offer.always else None,
            "redistribute": list(node.offers),
            "ospf": stated(ospf),
            "security": node.password and {"mode": "plain", "key": node.password},
            "interfaces": [{"name": "lo", **stated(loopback)}]
            if node.protocol and stated(loopback)
            else None,
            "bgp": bgp_settings(node.bgp) if node.bgp and node.bgp.is_settled else None,
        }
    )


def _area(area: IPv4Address, twins: Sequence[Node]) -> dict[str, Any]:
    described: dict[str, Any] = {"id": area_name(area)}
    if stub := twins[0].stubs.get(area):
        described["nssa" if stub.is_nssa else "stub"] = True
        if twins[0].is_border_router:
            described |= {"summary": None if stub.summary else False, "default_cost": stub.default_cost}
    return stated(described | {"ranges": [str(each) for node in twins for each in node.ranges.get(area, ())]})
