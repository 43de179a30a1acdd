"""Mixed networks, with each daemon in turn as border router and as the source of external routes.

one (type 1) --- area 0 --- border --- area 1 --- two (type 2)
                            /    \\
                  stub area 2    totally stubby area 3
"""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.interop.harness import Agent, Bird, Frr, Settings, wait_for, wait_for_value

ROLES = {"agent": (Agent, Frr, Bird), "frr": (Frr, Bird, Agent), "bird": (Bird, Agent, Frr)}
TYPE_1, TYPE_2, DEFAULT = "172.16.1.0/24", "172.16.2.0/24", "0.0.0.0/0"
BASE = Settings(retransmit=2)


def build(network, label, border_kind, first_kind, second_kind):
    names = ("border", "one", "two", "stub", "totally")
    border, one, two, stub, totally = nodes = [network.node(f"{label}-{name}") for name in names]
    for area, (node, cost) in enumerate([(one, 3), (two, 5), (stub, 7), (totally, 11)]):
        network.cable(border, node, area=area, cost=cost)
    one.ip(f"route add blackhole {TYPE_1} proto static")
    two.ip(f"route add blackhole {TYPE_2} proto static")
    source = replace(BASE, redistribute_static=True)
    border_kind(border, replace(BASE, stub_areas=(2,), totally_stubby_areas=(3,))).start()
    first_kind(one, replace(source, external_type=1, external_metric=100)).start()
    second_kind(two, replace(source, external_type=2, external_metric=200, loopback_area=1)).start()
    first_kind(stub, replace(BASE, stub_areas=(2,), loopback_area=2)).start()
    second_kind(totally, replace(BASE, stub_areas=(3,), loopback_area=3)).start()
    return SimpleNamespace(**dict(zip(names, nodes, strict=True)))


@pytest.fixture(scope="module")
def islands(module_network):
    return {label: build(module_network, label, *kinds) for label, kinds in ROLES.items()}


@pytest.fixture(params=ROLES, ids=lambda label: f"{label}-as-border")
def island(islands, request):
    return islands[request.param]


def expect(node, routes):
    """The daemon has these routes, or none where None stands, and its kernel agrees."""

    def found():
        table, kernel = node.daemon.ospf_routes(), node.routes()
        return {prefix: table.get(prefix) if prefix in kernel else None for prefix in routes}

    wait_for_value(found, routes, f"the routes of {node.daemon}")


def test_summaries_cross_the_border_with_their_costs(island):
    expect(island.one, {island.two.loopback: ("inter-area", 8), island.totally.loopback: ("inter-area", 14)})
    expect(island.two, {island.one.loopback: ("inter-area", 8), island.stub.loopback: ("inter-area", 12)})


def test_type_1_adds_the_path_and_type_2_does_not(island):
    expect(island.border, {TYPE_1: ("external-1", 103), TYPE_2: ("external-2", 200)})
    expect(island.two, {TYPE_1: ("external-1", 108)})
    expect(island.one, {TYPE_2: ("external-2", 200)})


def test_stub_areas_get_a_default_route_in_place_of_the_rest(island):
    expect(island.border, {TYPE_1: ("external-1", 103)})
    far = island.two.loopback
    expect(island.stub, {DEFAULT: ("inter-area", 17), far: ("inter-area", 12), TYPE_1: None, TYPE_2: None})
    expect(island.totally, {DEFAULT: ("inter-area", 21), far: None, TYPE_1: None, TYPE_2: None})
    wait_for(lambda: island.totally.reaches(island.two), "a ping through the default route")


def test_external_routes_follow_the_kernel_of_their_source(islands):
    later = "172.16.9.0/24"
    for change, route in [("add", ("external-2", 200)), ("del", None)]:
        for island in islands.values():
            island.two.ip(f"route {change} blackhole {later} proto static")
        for island in islands.values():
            expect(island.one, {later: route})
