"""Areas, external routes and names."""

import pytest

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import NextHop
from router_agent.core.settings import AreaSettings
from router_agent.protocols.ospf.constants import LS_INFINITY
from router_agent.protocols.ospf.lsa import FLAG_BOUNDARY, OpaqueBody
from router_agent.protocols.ospf.v2.lsa import ROUTER_INFORMATION_ID, ExternalBody, LsaType
from router_agent.simulation import Simulation
from tests.unit.ospf.stories import counter, inject_lsa, lsas, route, set_ospf, states

OUTSIDE = "172.16.0.0/16"


def three_areas(**leaf_area):
    """edge -(1)- B1 -(0)- B2 -(2)- leaf"""
    network = Simulation.line("B1", "B2")
    network.connect("edge", "B1", area=1)
    network.connect("leaf", "B2", area=2)
    for name in ("leaf", "B2"):
        set_ospf(network, name, areas=(AreaSettings(2, **leaf_area),))
    network.redistribute("edge", [OUTSIDE])
    return network


def test_routes_and_externals_cross_areas_and_are_withdrawn():
    network = three_areas().converged()
    assert route(network, "leaf", "edge")[1:3] == (30, "inter-area")
    assert network["leaf"].route(OUTSIDE)[1:3] == (20, "external-2")
    assert not lsas(network, "leaf", LsaType.ROUTER, of="edge")
    network.cut("edge", "B1")
    network.run(0.05)
    assert route(network, "leaf", "edge") is None
    assert network["leaf"].route(OUTSIDE) is None


@pytest.mark.parametrize("summary", [True, False])
def test_a_stub_area_gets_a_default_in_place_of_externals(summary):
    network = three_areas(stub=True, summary=summary, default_cost=7).converged()
    assert network["leaf"].route("0.0.0.0/0")[1:3] == (17, "inter-area")
    assert not lsas(network, "leaf", LsaType.EXTERNAL) + lsas(network, "leaf", LsaType.ASBR_SUMMARY)
    assert (route(network, "leaf", "edge") is not None) == summary
    assert network.path("leaf", "172.16.1.1") == ["leaf", "B2", "B1", "edge"]
    assert network["B2"].route("0.0.0.0/0") is None


def test_an_area_becomes_a_stub_on_reload_and_the_backbone_stays_up():
    network = three_areas().converged()
    changes = counter(network, "B1", "neighbor_changes")
    for name in ("leaf", "B2"):
        set_ospf(network, name, areas=(AreaSettings(2, stub=True),))
    assert network.converged()["leaf"].route(OUTSIDE) is None
    assert network["leaf"].route("0.0.0.0/0").metric == 20
    assert counter(network, "B1", "neighbor_changes") == changes


def test_a_link_moves_to_another_area_and_back():
    network = Simulation.line("R1", "R2", "R3").converged()
    for area, source in ((5, "inter-area"), (0, "intra-area")):
        for port in (network["R2"].ports["eth2"], *network["R3"].ports.values()):
            network.reconfigure_port(port, area=area)
        assert route(network.converged(), "R1", "R3")[1:3] == (20, source)
        assert route(network, "R3", "R1")[1:3] == (20, source)
    assert not lsas(network, "R1", LsaType.SUMMARY)


def test_a_path_within_the_area_beats_a_shorter_one_through_the_backbone():
    network = Simulation.line("B1", "B2")
    network.connect("A", "B1", area=1, cost=100)
    network.connect("A", "B2", area=1)
    assert route(network.converged(), "B1", "A")[1:3] == (100, "intra-area")


@pytest.mark.parametrize(
    ("near", "far", "via", "metric"),
    [
        ((2, 20), (2, 20), "near", 20),
        ((2, 20), (2, 19), "middle", 19),
        ((1, 20), (1, 19), "near", 30),
        ((1, 20), (1, 5), "middle", 25),
        ((2, 1), (1, 500), "middle", 520),
    ],
)
def test_the_better_external_wins(near, far, via, metric):
    network = Simulation.line("near", "R", "middle", "far")
    for name, (external_type, external_metric) in {"near": near, "far": far}.items():
        set_ospf(network, name, external_type=external_type, external_metric=external_metric)
        network.redistribute(name, [OUTSIDE])
    assert network.converged().path("R", "172.16.0.1")[1] == via
    assert network["R"].route(OUTSIDE).metric == metric


def test_equal_defaults_share_the_load_and_their_sources_do_not_point_at_each_other():
    network = Simulation.line("west", "R", "east")
    for name in ("west", "east"):
        network.redistribute(name, ["0.0.0.0/0"])
    assert len(network.converged()["R"].route("0.0.0.0/0").next_hops) == 2
    assert network["west"].route("0.0.0.0/0") is None
    network.redistribute("west", [])
    assert network.converged().path("west", "8.8.8.8") == ["west", "R", "east"]


def test_an_internal_route_hides_an_external_one_until_it_goes():
    network = Simulation.line("out", "R", "A", "B")
    network.redistribute("out", ["10.0.3.0/24"])
    assert network.converged()["R"].route("10.0.3.0/24").source == "intra-area"
    network.cut("A", "B")
    assert network.converged()["R"].route("10.0.3.0/24").source == "external-2"


@pytest.mark.parametrize(
    ("forwarding", "metric", "expected"),
    [
        ("10.0.1.77", 5, (15, NextHop("eth1", Address.parse("10.0.1.77")))),  # on our own subnet
        ("10.255.0.3", 5, (15, NextHop("eth2", Address.parse("10.0.2.2")))),
        ("192.0.2.1", 5, None),  # no internal route leads there
        ("10.0.1.2", 5, None),  # ourselves
        ("0.0.0.0", LS_INFINITY, None),
    ],
)
def test_an_external_route_leads_to_its_forwarding_address(forwarding, metric, expected):
    network = Simulation.line("out", "R", "other")
    network.redistribute("out", ["192.168.0.0/24"])
    key = (LsaType.EXTERNAL, Address.parse("172.16.0.0"), network["out"].config.router_id)
    inject_lsa(
        network.converged(), "out", "R", key, ExternalBody(0xFFFF0000, 1, metric, Address.parse(forwarding))
    )
    found = network.run(0.01)["R"].route(OUTSIDE)
    assert (found and (found.metric, *found.next_hops)) == expected


def test_a_backup_is_not_a_neighbour_that_would_send_the_packet_back_through_another_area():
    network = Simulation.line("S", "N", "out")
    for area, costs in {1: {"S-N": 1, "S-out": 2}, 2: {"S-N": 5, "S-out": 1, "N-out": 5}}.items():
        for pair, cost in costs.items():
            network.connect(*pair.split("-"), area=area, cost=cost)
    network.redistribute("out", [OUTSIDE])
    assert network.converged().path("N", "172.16.0.1") == ["N", "S", "out"]
    assert network["S"].route(OUTSIDE).backup is None


def test_prefixes_that_share_a_network_address_all_arrive():
    prefixes = ["172.16.0.0/12", "172.16.0.0/16", "172.16.0.0/24", "172.16.255.255/32", "172.16.0.0/32"]
    network = Simulation.line("R1", "R2")
    for offered in (prefixes[:3], prefixes, prefixes[1:], prefixes[2:3]):
        network.redistribute("R1", offered)
        routes = network.converged()["R2"].routes.values()
        assert {str(r.prefix) for r in routes if r.source == "external-2"} == set(offered)


def test_the_default_route_takes_the_id_0_from_a_prefix_that_came_first():
    network = Simulation.line("R1", "R2")
    for offered in (["0.0.0.0/1"], ["0.0.0.0/1", "0.0.0.0/0"]):
        network.redistribute("R1", offered)
        assert all(map(network.converged()["R2"].route, offered))
    ids = {row.body.mask: row.id for row in lsas(network, "R2", LsaType.EXTERNAL)}
    assert ids == {0: 0, 0x80000000: Address.parse("127.255.255.255")}


def test_a_summary_has_the_cost_of_the_shortest_path_to_a_subnet_of_the_border_routers_own():
    network = Simulation()
    dear = network.connect("A", "B", cost=1)
    network.connect("A", "B", cost=1)
    network.connect("C", "A", cost=1, area=1)
    network.change_link(dear["A"], cost=10)
    assert network.converged()["C"].route("10.0.1.0/24").metric == 3
    assert network["A"].route("10.0.1.0/24").source == "connected"


def test_no_route_leads_to_loopback_or_multicast_addresses():
    network = Simulation.line("R1", "R2").run(0)
    offered = map(Prefix.parse, ["127.0.0.0/8", "224.0.0.0/24", "0.0.0.0/1", "128.0.0.0/1"])
    network["R1"].engine.redistribute(dict.fromkeys(offered, 0), network.now)  # no Router offers these
    routes = network.converged()["R2"].routes.values()
    assert {str(r.prefix) for r in routes if r.source == "external-2"} == {"0.0.0.0/1", "128.0.0.0/1"}


def test_a_router_in_a_stub_area_says_that_it_cannot_redistribute():
    network = three_areas(stub=True)
    network.redistribute("leaf", ["192.168.0.0/24"])
    assert network.converged()["B2"].route("192.168.0.0/24") is None
    assert "stub areas carry no external routes" in network["leaf"].warnings()[0]
    assert states(network, "leaf") == {"B2": "Full"}


def test_names_reach_every_area():
    network = three_areas().converged()
    assert network["leaf"].engine.names() == {n.config.router_id: n.name for n in network.nodes.values()}
    assert [neighbor.name for neighbor in network["B1"].engine.neighbors()] == ["B2", "edge"]


def test_a_router_is_a_boundary_router_while_it_tells_its_name_to_the_whole_as():
    def is_boundary(network):
        return bool(lsas(network, "B1", LsaType.ROUTER, of="B2")[0].body.flags & FLAG_BOUNDARY)

    assert not is_boundary(Simulation.line("B1", "B2").converged())
    network = three_areas().converged()
    assert is_boundary(network)
    network.reconfigure("B2", name="")
    assert not is_boundary(network.converged())


def test_a_name_from_another_area_lasts_only_while_its_router_is_reachable():
    network = three_areas().converged()
    network.cut("edge", "B1")
    assert lsas(network.converged(), "leaf", LsaType.OPAQUE_AS, of="edge")
    assert "edge" not in network["leaf"].engine.names().values()
    network.restore()
    assert "edge" in network.converged()["leaf"].engine.names().values()


def test_a_name_for_the_whole_as_from_no_boundary_router_is_not_believed():
    network = Simulation.line("R1", "R2", "R3")
    network.reconfigure("R3", name="")
    key = (LsaType.OPAQUE_AS, ROUTER_INFORMATION_ID, network["R3"].config.router_id)
    inject_lsa(network.converged(), "R2", "R1", key, OpaqueBody.router_information("R3"))
    assert lsas(network.run(0.1), "R1", LsaType.OPAQUE_AS)
    assert "R3" not in network["R1"].engine.names().values()


def test_a_name_cannot_carry_terminal_escapes():
    network = Simulation.line("R1", "R2")
    network.reconfigure("R2", name="Zürich\x1b[2J\n")
    assert network.converged()["R1"].engine.neighbors()[0].name == "Zürich?[2J?"
