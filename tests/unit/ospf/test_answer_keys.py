"""Networks from Holo's conformance suite get exactly the routes and metrics that Holo computes."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

from router_agent.core.addresses import Address, InterfaceAddress, dotted, parse_dotted
from router_agent.core.engine import Link
from router_agent.core.settings import AreaSettings, NetworkType
from router_agent.simulation import Segment, Simulation

KEYS = Path(__file__).parents[4] / "shared" / "data" / "answer-keys"


def build(routers):
    network, segments = Simulation(), defaultdict(Segment)
    for name, router in routers.items():
        node = network.add_router(name, router_id=parse_dotted(router["router_id"]))
        areas = tuple(
            AreaSettings(
                Address.parse(id_), area["type"] == "stub", area["summary"], area.get("default_cost", 1)
            )
            for id_, area in router["areas"].items()
        )
        network.reconfigure(name, interfaces=(), ospf=replace(node.config.ospf, areas=areas))
        for own in router["interfaces"]:
            is_loopback = own["network"] == "loopback"
            addresses = tuple(map(InterfaceAddress.parse, own["addresses"]))
            network.add_port(
                name,
                Link(own["name"], True, addresses, cost=own["cost"], loopback=is_loopback),
                segments[own["link"]] if "link" in own else None,
                area=parse_dotted(own["area"]),
                network=NetworkType("broadcast" if is_loopback else own["network"]),
                priority=own.get("priority", 1),
            )
    return network


@pytest.mark.skipif(not KEYS.is_dir(), reason="../shared/data/answer-keys is absent")
@pytest.mark.parametrize("key", ["topo1-1", "topo1-3", "topo2-1"])
def test_every_router_has_the_listed_routes(key):
    routers = json.loads((KEYS / f"{key}.json").read_text())["routers"]
    network = build(routers).converged()
    for name, router in routers.items():
        expected = {r["prefix"]: (r["metric"], r["type"], sorted(r["next_hops"])) for r in router["routes"]}
        found = {
            str(route.prefix): (
                route.metric,
                route.source.replace("connected", "intra-area"),
                sorted(dotted(hop.gateway) for hop in route.next_hops if hop.gateway),
            )
            for route in network[name].routes.values()
        }
        assert found == expected, name
