"""A border router that has lost the backbone, but keeps its loopback there (RFC 3509 §2.2)."""

import pytest

from router_agent.core.settings import AreaSettings
from router_agent.protocols.ospf.v2.lsa import LsaType
from router_agent.simulation import Simulation
from router_agent.simulation.forwarding import Fate
from tests.unit.ospf.stories import lsas, route, set_ospf

DEFAULT, ELSEWHERE = "0.0.0.0/0", "8.8.8.8"
KINDS = {"normal": {}, "stub": {"stub": True}, "totally stubby": {"stub": True, "summary": False}}


def two_borders(kind):
    """core is joined to B1 and B2, and those to leaf in area 1. B1 is the nearer to leaf."""
    network = Simulation.line("B1", "core", "B2")
    network.connect("leaf", "B1", area=1)
    network.connect("leaf", "B2", area=1, cost=50)
    for name in ("leaf", "B1", "B2"):
        set_ospf(network, name, areas=(AreaSettings(1, **KINDS[kind]),))
    network.redistribute("core", [DEFAULT])
    return network


def loops(network):
    goals = [ELSEWHERE, *network.nodes]
    ways = (journey for name in network.nodes for goal in goals for journey in network.journeys(name, goal))
    return [journey for journey in ways if journey.fate is Fate.LOOPED]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", [Simulation.cut, Simulation.silence])
def test_it_and_its_area_turn_to_the_other_border_router(kind, fault):
    network = two_borders(kind).converged()
    assert network.path("leaf", "core") == ["leaf", "B1", "core"]
    fault(network, "B1", "core")
    assert network.converged().path("B1", "core") == ["B1", "leaf", "B2", "core"]
    assert network.journeys("B1", ELSEWHERE)[0][0] == ["B1", "leaf", "B2", "core"]
    assert network.path("leaf", "B1") == ["leaf", "B1"]
    network.restore()
    assert network.converged().path("leaf", "core") == ["leaf", "B1", "core"]


def test_it_passes_on_no_route_that_it_learns_from_another_border_router():
    network = two_borders("normal")
    network.connect("behind", "B1", area=2)
    network.cut("B1", "core")
    assert route(network.converged(), "B1", "core")
    assert route(network, "behind", "leaf")
    assert route(network, "behind", "core") is None


@pytest.mark.parametrize("kind", KINDS)
def test_two_that_are_cut_off_do_not_point_at_each_other(kind):
    network = two_borders(kind).converged()
    network.crash("core")
    assert loops(network.converged()) == []
    assert network["B1"].route(DEFAULT) is network["B2"].route(DEFAULT) is None


def test_a_stub_area_keeps_its_way_out_when_every_border_router_is_cut_off():
    network = two_borders("totally stubby")
    network.redistribute("B1", [DEFAULT])
    network.converged().crash("core")
    assert network.converged().journeys("leaf", ELSEWHERE)[0][0] == ["leaf", "B1"]


def test_the_only_border_router_offers_the_default_at_its_usual_cost():
    network = two_borders("totally stubby").converged()
    for name in ("core", "B2"):
        network.crash(name)
    assert network.converged()["leaf"].route(DEFAULT).metric == 20
    assert len(lsas(network, "leaf", LsaType.SUMMARY, of="B1")) == 1


@pytest.mark.parametrize("source", ["B1", "gateway"])
def test_it_does_not_send_back_through_a_stub_area_what_follows_an_external_default(source):
    network = two_borders("stub")
    network.connect("B1", "B2", area=2)
    network.connect("gateway", "B1", area=2)
    network.redistribute("core", [])
    network.redistribute(source, [DEFAULT])
    network.converged().cut("B1", "core")
    routers, fate = network.converged().journeys("leaf", ELSEWHERE)[0]
    assert (routers[-1], fate is Fate.LOOPED) == (source, False)
