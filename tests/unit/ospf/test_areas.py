"""Area ranges, not-so-stubby areas, virtual links and the conditional default route, in both versions."""

from dataclasses import replace
from itertools import pairwise, permutations
from random import Random

import pytest

from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix
from router_agent.core.settings import AreaSettings, NetworkType, VirtualLinkSettings
from router_agent.protocols.ospf.nssa import STABILITY_INTERVAL
from router_agent.simulation import Impairment, Simulation
from router_agent.simulation.forwarding import Fate
from tests.unit.ospf.stories import IPV4, IPV6, keys, lsas, route, set_ospf, states, watch_for_loss

QUIET = 3  # seconds


@pytest.fixture(params=[IPV4, IPV6], ids=["v2", "v3"])
def network(request):
    return Simulation(settings=request.param)


def family(network):
    return next(iter(network.nodes.values())).config.families[0]


def either(network, ipv4, ipv6):
    return ipv4 if family(network) is Family.IPV4 else ipv6


def outside(network):
    """A prefix, and an address in it."""
    return either(network, ("172.16.0.0/16", "172.16.0.1"), ("2001:db8:e::/48", "2001:db8:e::1"))


def set_areas(network, *areas, on=None):
    for name in on or network.nodes:
        set_ospf(network, name, areas=areas)


def join_virtually(network, one, other, area=1):
    for near, far in permutations((one, other)):
        link = VirtualLinkSettings(network[far].config.router_id, area)
        set_ospf(network, near, virtual_links=(*network[near].config.ospf.virtual_links, link))


def translators(network, seen_by):
    rows = lsas(network, seen_by, network[seen_by].engine.version.external_type)
    return {
        name
        for name, node in network.nodes.items()
        for r in rows
        if r.advertising_router == node.config.router_id
    }


def default_route(network, name):
    return network[name].routes.get(family(network).default_route)


# Ranges


def ranged(network):
    """R1 - area 0 - B - area 1 - R3 - R4. The range holds area 1's two subnets."""
    network.connect("R1", "B")
    network.connect("B", "R3", area=1)
    network.connect("R3", "R4", area=1)
    whole = either(network, "10.0.2.0/23", "2001:db8:2::/47")
    set_areas(network, AreaSettings(1, ranges=(Prefix.parse(whole),)), on=["B"])
    return whole, either(network, "10.0.3.0/24", "2001:db8:3::/64")


def test_a_range_stands_for_its_parts_at_the_highest_of_their_costs(network):
    whole, part = ranged(network)
    assert network.converged(QUIET)["R1"].route(whole)[1:3] == (30, "inter-area")
    assert network["R1"].route(part) is None
    assert route(network, "R1", "R4").metric == 30  # it lies outside the range
    assert network["B"].route(whole).source == "discard"
    assert network["R3"].route(whole) is None


def test_a_packet_for_a_missing_part_of_a_range_is_discarded_and_does_not_follow_the_default_route(network):
    ranged(network)
    network.redistribute("R1", [family(network).default_route])
    network.converged(QUIET).cut("R3", "R4")
    lost = either(network, "10.0.3.2", "2001:db8:3::4")
    assert network.converged(QUIET).journeys("R1", lost) == [(["R1", "B"], Fate.DROPPED)]


def test_a_range_goes_with_its_last_part_and_with_its_setting(network):
    whole, part = ranged(network)
    network.converged(QUIET).cut("B", "R3")
    assert network.converged(QUIET)["R1"].route(whole) is network["B"].route(whole) is None
    network.restore()
    set_areas(network.converged(QUIET), on=["B"])
    assert network.converged(QUIET)["R1"].route(whole) is network["B"].route(whole) is None
    assert network["R1"].route(part).metric == 30


def test_a_border_router_ignores_the_same_range_from_another(network):
    whole, _ = ranged(network)
    network.connect("C", "R1")
    network.connect("C", "R4", area=1)
    set_areas(network, *network["B"].config.ospf.areas, on=["C"])
    assert {network.converged(QUIET)[name].route(whole).source for name in "BC"} == {"discard"}


# Not-so-stubby areas


def not_so_stubby(network, **settings):
    """The backbone's R1 reaches X, which redistributes, through the border routers B1 and B2, and then I."""
    network.connect("R1", "B1")
    network.connect("R1", "B2", cost=20)
    for pair in (("B1", "I"), ("B2", "I"), ("I", "X")):
        network.connect(*pair, area=1)
    set_areas(network, AreaSettings(1, nssa=True, **settings))
    network.redistribute("X", [outside(network)[0]])
    return network.converged(QUIET).run(STABILITY_INTERVAL)


def test_the_border_router_with_the_highest_id_translates_and_traffic_takes_the_shortest_path(network):
    prefix, address = outside(not_so_stubby(network))
    assert translators(network, "R1") == {"B2"}
    assert network["R1"].route(prefix)[1:3] == network["I"].route(prefix)[1:3] == (20, "external-2")
    assert network.path("R1", address) == ["R1", "B1", "I", "X"]
    network.redistribute("X", [])
    assert not [name for name, node in network.converged(QUIET).nodes.items() if node.route(prefix)]


def test_another_translator_takes_over_and_goes_on_for_a_while_after_the_first_is_back(network):
    _, address = outside(not_so_stubby(network))
    network.cut("B2", "I")
    assert translators(network.converged(QUIET), "R1") == {"B1"}
    losses = watch_for_loss(network, [("R1", address)])
    network.restore()
    assert translators(network.converged(QUIET), "R1") == {"B1", "B2"}
    assert translators(network.run(STABILITY_INTERVAL), "R1") == {"B2"}
    assert losses == []


@pytest.mark.parametrize(("summary", "default"), [(True, (10, "external-2")), (False, (30, "inter-area"))])
def test_an_nssa_gets_a_default_route_in_place_of_the_external_ones(network, summary, default):
    not_so_stubby(network, summary=summary)
    far = either(network, "192.0.2.0/24", "2001:db8:f::/48")
    network.redistribute("R1", [far])
    assert default_route(network.converged(QUIET), "X")[1:3] == default
    assert network["X"].route(far) is default_route(network, "B1") is default_route(network, "R1") is None
    assert bool(route(network, "X", "R1")) == summary
    assert network.reaches("X", far.split("/")[0])


def test_a_default_route_from_within_an_nssa_serves_the_whole_network(network):
    not_so_stubby(network).redistribute("X", [family(network).default_route])
    network.converged(QUIET)
    assert all(network.path(name, outside(network)[1])[-1] == "X" for name in network.nodes)


@pytest.mark.parametrize("summary", [True, False])
def test_a_default_route_through_an_nssa_has_no_backup(network, summary):
    network.connect("R1", "B")
    for pair in ("BX", "BI", "IX"):
        network.connect(*pair, area=1)
    set_areas(network, AreaSettings(1, nssa=True, summary=summary), on=["B", "I", "X"])
    prefix, _ = outside(network)
    network.redistribute("X", [family(network).default_route, prefix])
    network.converged(QUIET)
    default = str(family(network).default_route)
    assert summary or network["I"].route(default).next_hops[0].interface == "eth1"  # back to B
    assert network["B"].route(default).backup is None
    assert network["B"].route(prefix).backup in route(network, "B", "I").next_hops
    assert network["I"].route(default).backup is None


def test_a_border_router_tells_both_sides_of_its_own_external_routes_itself(network):
    prefix, address = outside(not_so_stubby(network))
    network.redistribute("X", [])
    network.redistribute("B1", [prefix])
    assert translators(network.converged(QUIET), "R1") == {"B1"}
    assert network.path("X", address) == ["X", "I", "B1"]


def test_routers_that_differ_over_nssa_say_so_and_a_reload_mends_it(network):
    prefix, _ = outside(not_so_stubby(network))
    set_areas(network, on=["I"])
    assert list(network.run(5)["X"].engine.disagreements().values()) == [
        "nssa differs: true here, false there"
    ]
    assert network["I"].route(prefix) is None
    set_areas(network)
    assert translators(network.converged(QUIET), "R1") == {"X"}


# Virtual links


def two_hops_from_the_backbone(network):
    """R1 - area 0 - B1 - area 1 - T1 or T2 - B2 - area 2 - R6"""
    network.connect("R1", "B1")
    network.connect("B1", "T1", area=1)
    network.connect("B1", "T2", area=1, cost=20)
    network.connect("T1", "B2", area=1, network=NetworkType.BROADCAST)
    network.connect("T2", "B2", area=1)
    network.connect("B2", "R6", area=2)
    join_virtually(network, "B1", "B2")
    return network


@pytest.mark.parametrize("mode", ["none", "hmac-sha256", "encrypt"])
def test_a_virtual_link_joins_an_area_to_the_backbone(network, mode):
    for name in two_hops_from_the_backbone(network).nodes:
        network.reconfigure(name, security=keys(mode, k1=b"secret"))
    prefix, address = outside(network)
    network.redistribute("R6", [prefix])
    assert states(network.converged(5), "B1")["B2"] == "Full"
    assert route(network, "R1", "R6")[1:3] == route(network, "R6", "R1")[1:3] == (40, "inter-area")
    assert route(network, "B2", "R1")[1:3] == (30, "intra-area")
    assert network.path("R1", address) == ["R1", "B1", "T1", "B2", "R6"]


def test_a_virtual_link_follows_its_transit_area(network):
    two_hops_from_the_backbone(network).converged(5).cut("T1", "B2")
    assert network.run_until(lambda: network.reaches("R1", "R6") and network.reaches("R6", "R1")) < 0.1
    assert route(network.converged(5), "R1", "R6").metric == 50
    network.cut("T2", "B2")
    assert "B2" not in states(network.run(0.1), "B1")
    network.restore()
    assert route(network.converged(5), "R1", "R6").metric == 40
    set_ospf(network, "B2", virtual_links=())
    assert route(network.converged(5), "R1", "R6") is None


def test_a_transit_area_is_a_shortcut_for_the_backbone(network):
    """§16.3. C has a dear link of its own into the backbone."""
    two_hops_from_the_backbone(network).connect("C", "R1", cost=100)
    network.connect("C", "T1", area=1)
    assert route(network.converged(5), "C", "R1").metric == 30
    assert network.path("C", "R6") == ["C", "T1", "B2", "R6"]


def test_a_path_over_a_virtual_link_follows_the_routers_of_the_transit_area(network):
    """To V, the backbone's way to D is through B1. But B1 takes a dearer one in D's area, and tells T so."""
    for one, other, area, cost in [
        *[("B1", "B2", 0, 10), ("B2", "B3", 0, 30)],
        *[("V", "B3", 1, 10), ("V", "T", 1, 10), ("T", "B1", 1, 10)],
        *[("D", "B2", 2, 20), ("D", "B1", 2, 70)],
    ]:
        network.connect(one, other, area=area, cost=cost)
    join_virtually(network, "V", "B1")
    assert network.converged(QUIET).path("T", "D") == ["T", "V", "B3", "B2", "D"]


def test_a_virtual_link_crosses_links_that_have_no_subnet(network):
    for segment in two_hops_from_the_backbone(network).segments:
        for port in segment.ports:
            borrowed = InterfaceAddress(Address(port.node.config.router_id), 32)
            network.change_link(port, addresses=(either(network, borrowed, port.link.addresses[-1]),))
            network.reconfigure_port(port, network=NetworkType.POINT_TO_POINT)
    assert network.converged(5).path("R1", "R6") == ["R1", "B1", "T1", "B2", "R6"]


# The default route, and passwords


def test_a_conditional_default_route_follows_the_routers_own(network):
    network.connect("R1", "R2")
    network.reconfigure("R1", default_originate=True, default_originate_always=False)
    for static, is_offered in [({}, False), ({family(network).default_route: None}, True), ({}, False)]:
        network["R1"].static = static
        network.refresh(network["R1"])
        assert bool(default_route(network.converged(QUIET), "R2")) == is_offered


def test_a_conditional_default_route_follows_another_protocols_and_never_its_own():
    network = Simulation.line("R1", "R2", "R3")
    for name in ("R1", "R3"):
        network.connect(name, "ISP", protocol="rip")
        network.reconfigure(name, default_originate=True, default_originate_always=False)
    network.reconfigure("ISP", protocol="rip", default_originate=True)
    assert len(default_route(network.converged(), "R2").next_hops) == 2
    network.cut("R1", "ISP")
    assert [hop.interface for hop in default_route(network.converged(), "R2").next_hops] == ["eth2"]
    network.cut("R3", "ISP")
    assert default_route(network.converged(), "R2") is default_route(network, "R1") is None


def test_a_password_travels_in_clear_and_must_be_one_of_ours():
    line = Simulation.line("R1", "R2", "R3", settings=replace(IPV4, security=keys("plain", k1=b"cisco")))
    line.reconfigure("R3", security=keys("plain", k1=b"other"))
    packets = line.capture()
    assert states(line.run(3), "R2") == {"R1": "Full"}
    assert list(line["R2"].engine.disagreements().values()) == [
        "key differs: the password is another one there"
    ]
    assert b"cisco\0\0\0" in packets[0].datagram.payload


# All at once


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 0)) for n in range(100)])
@pytest.mark.parametrize("settings", [IPV4, IPV6], ids=["v2", "v3"])
def test_after_any_faults_every_kind_of_area_has_the_routes_of_a_fresh_start(settings, seed):
    def build(**options):
        """A ring in the backbone, a ring with two border routers in each area, and area 4 beyond area 1."""
        network, random = Simulation(seed=seed, settings=settings, **options), Random(seed)
        rings = {0: ["B1", "B2", "B3", "B1"]}
        for area in (1, 2, 3):
            first, last = random.sample(rings[0][:3], 2)
            rings[area] = [first, f"A{area}", f"C{area}", last]
        rings[4] = ["A1", "A4"]
        for area, names in rings.items():
            for pair in pairwise(names):
                network.connect(*pair, area=area, cost=random.choice([10, 10, 20, 30]))
        whole = Prefix.parse(either(network, "10.0.8.0/23", "2001:db8:8::/47"))
        set_areas(
            network,
            AreaSettings(2, nssa=True, summary=seed % 3 > 0, ranges=(whole,)),
            AreaSettings(3, stub=True),
        )
        for border in (rings[1][0], rings[1][-1]):
            join_virtually(network, "A1", border)
        targets = list(network.nodes)
        for number, name in enumerate(["A2", "A4", random.choice(rings[0])]):
            targets.append(either(network, f"172.16.{number}.0", f"2001:db8:e:{number}::"))
            network.redistribute(name, [targets[-1] + either(network, "/24", "/64")])
        return network, random, targets

    network, random, targets = build(impairment=Impairment(loss=0.1, jitter=0.02))
    for _ in range(10):
        network.run(random.choice([0.01, 1, 5]))
        fault = random.choice(
            [network.restore, lambda: network.restart(random.choice(sorted(network.nodes)))]
            + [lambda: network.shut(random.choice(random.choice(network.segments).ports))] * 2
        )
        fault()
    network.restore()
    network.impairment = Impairment()
    fresh, _, _ = build()
    network.converged(11)  # an exchange that lost a packet may take two retransmissions
    fresh.converged(6)
    for name, node in network.nodes.items():
        assert node.routes == fresh[name].routes, name
        assert [target for target in targets if not network.reaches(name, target)] == [], name
