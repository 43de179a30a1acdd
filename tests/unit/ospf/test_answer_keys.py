"""Networks from Holo's conformance suite get exactly the routes and metrics that Holo computes."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

from router_agent.core.addresses import Address, InterfaceAddress, parse_dotted
from router_agent.core.engine import Link
from router_agent.core.settings import AreaSettings, NetworkType, VirtualLinkSettings
from router_agent.simulation import Segment, Simulation
from tests.unit.ospf.stories import IPV4, IPV6

DATA = Path(__file__).parents[4] / "shared" / "data"


def build(routers, settings):
    network, segments = Simulation(settings=settings), defaultdict(Segment)
    for name, router in routers.items():
        node = network.add_router(name, router_id=parse_dotted(router["router_id"]))
        areas = tuple(
            AreaSettings(
                Address.parse(id_), area["type"] == "stub", area["summary"], area.get("default_cost", 1)
            )
            for id_, area in router["areas"].items()
        )
        virtual = tuple(
            VirtualLinkSettings(parse_dotted(link["router_id"]), parse_dotted(link["transit_area"]))
            for link in router.get("virtual_links", ())
        )
        network.reconfigure(
            name, interfaces=(), ospf=replace(node.config.ospf, areas=areas, virtual_links=virtual)
        )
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


@pytest.mark.parametrize(
    ("key", "settings"),
    [pytest.param(f"answer-keys/topo{n}.json", IPV4, id=f"v2-{n}") for n in ("1-1", "1-3", "2-1")]
    + [pytest.param(f"answer-keys-v3/v3-topo{n}.json", IPV6, id=f"v3-{n}") for n in ("1-1", "2-1", "3-1")],
)
def test_every_router_has_the_listed_routes(key, settings):
    if not (DATA / key).exists():
        pytest.skip(f"../shared/data/{key} is absent")
    routers = json.loads((DATA / key).read_text())["routers"]
    network = build(routers, settings).converged()
    for name, router in routers.items():
        expected = {r["prefix"]: (r["metric"], r["type"], sorted(r["next_hops"])) for r in router["routes"]}
        found = {
            str(route.prefix): (
                route.metric,
                route.source.replace("connected", "intra-area"),
                sorted(str(hop.gateway) for hop in route.next_hops if hop.gateway),
            )
            for route in network[name].routes.values()
        }
        assert found == expected, name
