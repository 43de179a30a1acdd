"""Backups through tunnels, and the way from them to the new routes."""

import struct
from dataclasses import replace
from itertools import islice, permutations

import pytest

from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix
from router_agent.core.engine import Link
from router_agent.core.settings import AreaSettings, NetworkType, ProtectionSettings
from router_agent.core.tunnels import TunnelEnd, forced_hop_id
from router_agent.protocols.ospf.lsa import OpaqueBody
from router_agent.protocols.ospf.routing import RoutingTable
from router_agent.protocols.ospf.tunnel_ends import TUNNEL_END_TLV
from router_agent.protocols.ospf.turns import FOREIGN_TURN, TURN
from router_agent.protocols.ospf.v2.lsa import ROUTER_INFORMATION_ID, LsaType
from router_agent.simulation import Fate, Simulation
from tests.unit.bgp.stories import PREFIX, Internet
from tests.unit.ospf.stories import (
    BOTH,
    IPV4,
    IPV6,
    cut_and_watch,
    inject_lsa,
    outside,
    route,
    set_ospf,
    watch_for_loss,
    with_tunnels,
)

QUIET = 2  # seconds
OFF = ProtectionSettings(tunnels=False)


@pytest.fixture(params=[IPV4, pytest.param(IPV6, marks=pytest.mark.slow)], ids=["v2", "v3"])
def settings(request):
    return with_tunnels(request.param)


def ring(names="ABCDEFG", settings=IPV4, **options):
    return Simulation.ring(*names, settings=with_tunnels(settings), **options)


def way(network, name, hop):
    """The names of a tunnel's end and of its forced hop."""
    names = {node.config.router_id: node.name for node in network.nodes.values()}
    return "".join(names.get(each, "") for each in network[name].router.way_of(hop.encapsulation))


def repair(network, source, destination):
    backup = route(network, source, destination).backup
    return backup and (way(network, source, backup) if backup.encapsulation else "a neighbour")


def set_cost(network, one, other, cost):
    for port in network.segment(one, other).ports:
        network.change_link(port, cost=cost)


def everyone(network):
    return list(permutations(network.nodes, 2))


def cuts_without_loss(network, pairs, *links):
    for link in links:
        losses = cut_and_watch(network, network.segment(*link)[link[0]], pairs)
        network.converged(QUIET).restore()
        network.converged(QUIET).on_routes.clear()
        assert losses == [], link


# Which backup a route gets


def test_a_ring_tunnels_to_the_nearest_router_that_would_not_send_the_packets_back(settings):
    network = ring(settings=settings).converged(QUIET)
    assert [repair(network, "A", each) for each in "BCD"] == ["E", "F", "a neighbour"]
    network.cut("A", "B")
    assert network.path("A", "B") == list("AGFEDCB")


def test_a_search_for_backups_that_is_broken_off_loses_none(monkeypatch):
    """On a real clock, an LSA can arrive between any two steps, and the search then begins again."""
    search = RoutingTable.find_alternates

    def after_a_new_cost():
        network = ring().converged(QUIET)
        set_cost(network, "D", "E", 100)
        return network.converged(QUIET)

    def broken_off_after_each_step(table):
        for steps in range(1, 8):
            yield from islice(search(table), steps)
        yield from search(table)

    undisturbed = after_a_new_cost()
    monkeypatch.setattr(RoutingTable, "find_alternates", broken_off_after_each_step)
    network = after_a_new_cost()
    assert all(repair(network, *pair) for pair in everyone(network))
    assert all(node.routes == undisturbed[name].routes for name, node in network.nodes.items())


def test_a_hop_is_forced_where_no_router_is_safe_both_ways(settings):
    network = ring("ABCDEF", settings)
    set_cost(network, "D", "E", 100)
    backup = route(network.converged(QUIET), "A", "B").backup
    assert way(network, "A", backup) == "ED"
    assert backup.encapsulation.id == forced_hop_id(network["D"].config.router_id)
    cuts_without_loss(network, everyone(network), "AB")


def test_the_ids_of_forced_hops_never_change():
    """Routers of different releases must agree on them."""
    assert forced_hop_id(int(Address.parse("10.255.0.4"))) == 840_060


def test_a_tunnel_that_avoids_the_neighbour_beats_a_shorter_one(settings):
    network = Simulation.line(*"SEDWXYZ", settings=settings)
    for pair in ("SN", "NM", "ME", "ZM"):
        network.connect(*pair, cost=30 if pair == "ME" else 10)
    assert repair(network.converged(QUIET), "S", "D") == "Z"
    network.crash("E")
    network.cut("S", "E")
    assert network.path("S", "D") == list("SNMZYXWD")


def test_both_families_have_tunnels_of_their_own():
    network = ring("ABCDE", BOTH).converged(QUIET)
    addresses = [own.address for own in network["B"].ports["lo"].link.addresses]
    backups = [network["A"].routes[Prefix.host(address)].backup for address in addresses]
    assert [backup.encapsulation.remote.family for backup in backups] == list(Family)
    cuts_without_loss(network, [("A", str(address)) for address in addresses], "AB")


def test_a_tunnel_goes_round_a_switch_if_it_can_and_else_round_the_cable(settings):
    network = Simulation.line(*"SNME", settings=settings)
    switch = network.connect(*"SEL")
    assert repair(network.converged(QUIET), "S", "E") == "M"
    assert repair(network, "S", "L") == "M"  # it has no other link
    for port in switch.ports:
        network.shut(port)
    assert network.path("S", "E") == list("SNME")


def test_a_router_that_leaves_a_switch_still_reaches_the_hosts_on_it():
    network = Simulation.line(*"SNME", settings=with_tunnels(IPV4))
    switch = network.connect(*"SEL")
    network.converged(QUIET).shut(switch["S"])
    losses = watch_for_loss(network.run(0.001), [(name, str(switch["L"].address)) for name in "SNM"])
    assert network.path("S", str(switch["L"].address)) == list("SNMEL")
    network.converged(QUIET)
    assert losses == []


def test_parallel_links_of_different_cost_need_no_tunnel_and_lose_nothing(settings):
    network = ring("ABCDE", settings)
    network.connect("A", "B", cost=100)
    assert repair(network.converged(QUIET), "A", "B") == "a neighbour"
    cuts_without_loss(network, everyone(network), "AB")


def test_a_route_behind_the_only_link_has_no_backup_and_goes_at_once(settings):
    network = ring("ABCDE", settings)
    network.connect("A", "L")
    assert repair(network.converged(QUIET), "A", "L") is None
    network.cut("A", "L")
    network.run(0.01)
    assert not any(route(network, name, "L") for name in "ABCDE")


# Other kinds of route


def test_external_routes_are_protected(settings):
    network, (prefix, address) = ring("ABCDE", settings), outside(settings)
    network.redistribute("B", [prefix])
    assert way(network.converged(QUIET), "A", network["A"].route(prefix).backup) == "D"
    cuts_without_loss(network, [(name, address) for name in "ACDE"], "AB", "EA")


@pytest.mark.parametrize(
    "area",
    [AreaSettings(1), AreaSettings(1, stub=True, summary=False), AreaSettings(1, nssa=True)],
    ids=["normal", "totally stubby", "nssa"],
)
@pytest.mark.slow
def test_routes_into_and_out_of_an_area_are_protected(settings, area):
    network, (prefix, address) = ring("ABCDE", settings), outside(settings)
    for pair in ("AV", "VW", "WX", "XY", "YA"):
        network.connect(*pair, area=1)
    for name in "AVWXY":
        set_ospf(network, name, areas=(area,))
    network.redistribute("C", [prefix])
    pairs = [*everyone(network), *((name, address) for name in "VWXY")]
    cuts_without_loss(network.converged(QUIET), pairs, "AV", "VW", "AB")


@pytest.mark.parametrize("kind", ["stub", "nssa"])
def test_without_summaries_the_default_route_carries_a_tunnel_if_no_other_end_will_do(settings, kind):
    network = ring("ABC", settings)
    for pair in ("AV", "VW", "WX", "XA"):
        network.connect(*pair, area=1)
    for name in "AVWX":
        set_ospf(network, name, areas=(AreaSettings(1, summary=False, **{kind: True}),))
    assert repair(network.converged(QUIET), "W", "V") == "XA"
    set_cost(network, "A", "V", 100)
    assert repair(network.converged(QUIET), "W", "V") == "AV"
    cuts_without_loss(network, everyone(network), "VW")


def test_a_border_router_repairs_its_only_link_into_an_area_through_the_backbone(settings):
    network = Simulation.line("A", "B", settings=settings)
    for pair in ("AX", "XY", "YB"):
        network.connect(*pair, area=1)
    assert repair(network.converged(QUIET), "A", "X") == "B"
    cuts_without_loss(network, [("A", "X"), ("X", "A"), ("X", "B"), ("A", "Y")], "AX")


def test_a_bgp_route_takes_the_repair_of_its_next_hop_and_not_a_path_that_leads_back():
    network = Internet({"settings": with_tunnels(Internet()._settings)}, **dict.fromkeys("ABCDE", 1), X=2)
    network.inside("AB", "BC", "CD", "DE", "EA").link("BX", "DX").set("X", announce=[PREFIX])
    network.ibgp("AB", "AC", "AD", "AE", "BC", "BD", "BE", "CD", "CE", "DE")
    network.converged(QUIET)
    assert way(network, "A", network["A"].kernel.forwarding[Prefix.parse(PREFIX)].backup) == "D"
    network.cut("A", "B")
    assert network.journeys("A", "203.0.113.1")[0].routers == list("AEDX")


# Who ends tunnels


def test_a_router_without_tunnels_is_crossed_but_never_chosen(settings):
    network = ring(settings=settings)
    network.reconfigure("E", protection=OFF)
    assert repair(network.converged(QUIET), "A", "B") == "D"
    network.reconfigure("D", protection=OFF)
    assert repair(network.converged(QUIET), "A", "B") == "FE"
    assert repair(network, "E", "D") is None
    network.reconfigure("F", protection=OFF)
    assert repair(network.converged(QUIET), "A", "B") is None
    assert network["F"].kernel.tunnel_ends == {settings.families[0]: TunnelEnd(settings.families[0])}
    network.reconfigure("E", protection=settings.protection)
    assert repair(network.converged(QUIET), "A", "B") == "E"


def test_an_end_is_not_chosen_while_a_static_route_takes_its_packets():
    network = ring().converged(QUIET)
    for static, end in (("10.255.0.5/32", "D"), ("10.255.0.0/24", "E"), ("0.0.0.0/0", "E")):
        network["A"].router.static_changed(frozenset({Prefix.parse(static)}), network.now)
        assert repair(network.converged(QUIET), "A", "B") == end


def test_a_router_whose_kernel_has_no_tunnels_routes_as_before():
    network = ring("ABCDE")
    network["D"].kernel.has_tunnels = False
    assert repair(network.converged(QUIET), "A", "B") == "C"
    assert repair(network, "D", "C") is None
    assert network["D"].kernel.tunnel_ends == {}


def test_an_end_accepts_the_routers_of_its_areas_on_its_routing_interfaces():
    network = ring("ABC")
    network.connect("C", "X", area=1)
    network.add_port("A", Link("lan", True, (InterfaceAddress.parse("192.0.2.1/24"),)), passive=True)
    end = network.converged(QUIET)["A"].kernel.tunnel_ends[Family.IPV4]
    assert (str(end.address), end.interfaces) == ("10.255.0.1", {"eth1", "eth2"})
    assert sorted(map(str, end.sources)) == ["10.255.0.2", "10.255.0.3"]
    network.stop("A")
    assert network.converged(QUIET)["A"].kernel.tunnel_ends[Family.IPV4].address is None


def test_a_router_with_no_lasting_address_says_so():
    network = ring("ABCDE")
    network.change_link(network["D"].ports["lo"], addresses=())
    assert repair(network.converged(QUIET), "D", "C") is None
    assert (
        "no IPv4 tunnels: no loopback or passive interface of OSPF has an address" in network["D"].warnings()
    )


@pytest.mark.parametrize(
    ("value", "is_an_end"),
    [
        (struct.pack("!HH4B", 4790, 0, 10, 255, 0, 4), True),
        (struct.pack("!HH4B", 4789, 0, 10, 255, 0, 4), False),
        (struct.pack("!HH4B", 4790, 0, 224, 0, 0, 5), False),
        (struct.pack("!HH4B", 4790, 0, 10, 255, 0, 3), False),  # another router's address
        (struct.pack("!HH", 4790, 0), False),
        (bytes(20), False),
    ],
)
def test_an_announcement_that_makes_no_sense_is_ignored(value, is_an_end):
    network = ring("ABCDE")
    for name in "BCDE":
        network.reconfigure(name, protection=OFF)
    network.converged(QUIET).drops = lambda sent: sent.sender == "A"  # so that D never hears of it
    key = LsaType.OPAQUE_AREA, ROUTER_INFORMATION_ID, network["D"].config.router_id
    inject_lsa(
        network, "B", "A", key, OpaqueBody.router_information("D", {TUNNEL_END_TLV: value}), sequence=9
    )
    assert repair(network.run(1), "A", "B") == ("D" if is_an_end else None)


def test_an_end_that_is_killed_and_started_again_accepts_all_the_while():
    network = ring("ABCDE").converged(QUIET)
    before = network["D"].kernel.tunnel_ends[Family.IPV4]
    network.launch("D")
    assert not network.advance(
        network.now + 5, lambda: network["D"].kernel.tunnel_ends[Family.IPV4] != before
    )
    assert not network["D"].is_joining


# After the cut


def test_the_routers_leave_the_link_in_turn_and_the_nearest_last(settings):
    network = ring(settings=settings).converged(QUIET)
    losses = cut_and_watch(network, network.segment("A", "B")["A"], everyone(network))
    moved = {}
    for name, onward in (("F", "E"), ("G", "F"), ("A", "G")):
        interface, start = network.segment(name, onward)[name].link.name, network.now
        network.run_until(lambda: route(network, name, "B").next_hops[0].interface == interface)  # noqa: B023
        moved[name] = round((network.now - start) / TURN)
    assert moved == {"F": 0, "G": 1, "A": 2}
    assert network.converged(QUIET).path("A", "B") == list("AGFEDCB")
    assert losses == []


def test_without_the_turns_a_slow_router_makes_a_loop():
    """The control for the test above."""
    network = Simulation.ring(*"ABCDEFG").converged(QUIET)
    losses = cut_and_watch(network, network.segment("A", "B")["A"], everyone(network))
    network.converged(QUIET)
    assert any(fate is Fate.LOOPED for _, journeys in losses for _, fate in journeys)


@pytest.mark.parametrize("detection_time", [0.15, None], ids=["bfd", "dead interval"])
def test_a_silent_failure_is_repaired_as_soon_as_it_is_found(settings, detection_time):
    network = ring(settings=settings, detection_time=detection_time).converged(QUIET)
    network.silence("A", "B")
    took = network.run_until(lambda: network.reaches("A", "B") and network.reaches("B", "A"))
    assert took == pytest.approx(0.15, abs=1e-6) if detection_time else took < 4.01
    assert network["A"].kernel.next_hops(route(network, "A", "B").prefix)[0].encapsulation
    losses = watch_for_loss(network, everyone(network))
    network.converged(QUIET)
    assert losses == []


@pytest.mark.parametrize("second", ["FE", "GF", "CD"])
def test_a_second_failure_ends_the_wait_at_once(settings, second):
    network = ring(settings=settings)
    for pair in ("GC", "BF"):
        network.connect(*pair, cost=200)
    network.converged(QUIET).cut("A", "B")
    network.run(TURN / 2).cut(*second)
    assert route(network, "A", "B").next_hops[0].encapsulation
    soon = {pair: network.run(0.0005).path(*pair) for pair in everyone(network.run(0.02))}
    assert None not in soon.values()
    assert soon == {pair: network.converged(0.5).path(*pair) for pair in soon}


def test_a_router_that_fails_ends_the_wait_at_once(settings):
    network = ring(settings=settings).converged(QUIET)
    network.crash("B")
    for other in "AC":
        network.cut("B", other)
    network.run(0.02)
    assert all(network.reaches(*pair) for pair in permutations("ACDEFG", 2))
    assert not any(hop.encapsulation for route in network["A"].routes.values() for hop in route.next_hops)


def test_nobody_waits_for_a_router_that_could_not_repair_a_route(settings):
    network = ring(settings=settings)
    for name in "DEF":
        network.reconfigure(name, protection=OFF)
    assert repair(network.converged(QUIET), "A", "B") is None
    network.cut("A", "B")
    assert all(network.run(0.02).reaches(name, "B") for name in "GA")


@pytest.mark.parametrize(
    ("cable", "is_urgent"),
    [
        ({}, False),
        ({"network": NetworkType.BROADCAST, "subnet": "192.0.2.0/30"}, False),
        ({"network": NetworkType.BROADCAST, "subnet": "192.0.2.0/24"}, True),
    ],
)
def test_a_lost_subnet_with_no_repair_ends_the_wait_only_if_it_can_have_hosts(cable, is_urgent):
    """All ways to the subnet lead through A. Only B could release its packets, and no tunnel gets there."""
    network = Simulation.line(*"BCDEA", settings=with_tunnels(IPV4))
    segment = network.connect("A", "B", **cable)
    network.change_link(segment["B"], cost=200)
    network.change_link(network.segment("C", "D")["D"], cost=50)
    network.reconfigure("C", protection=OFF)
    assert repair(network.converged(5), "A", "B") == "DC"
    before = route(network, "E", "B").next_hops
    network.shut(segment["A"])
    assert (route(network.run(TURN / 2), "E", "B").next_hops != before) == is_urgent


def test_a_failure_that_nobody_waited_for_does_not_hurry_the_next_one(settings):
    """Two seconds are the least that a sweep takes to come to its next failure."""
    network = ring(settings=settings)
    network.connect("C", "F", cost=200)
    before = route(network.converged(QUIET), "G", "B").next_hops
    network.cut("D", "E")
    network.run(0.02).cut("A", "B")
    assert route(network.run(TURN / 2), "G", "B").next_hops != before
    network.run(0.2).restore()
    network.run(1.75).cut("A", "B")
    assert route(network.run(TURN / 2), "G", "B").next_hops == before


def test_the_late_flush_of_a_former_networks_lsa_leaves_the_backups_ready(settings):
    network = ring(settings=settings)
    switch = network.connect("C", "D", "F", cost=200)
    dead = network["F"].config.ospf.dead_interval
    before = route(network.converged(2 * dead), "G", "B").next_hops
    network.shut(switch["F"])  # the designated router
    sent = network.run(dead + 0.9)["F"].engine.counters()["lsas_originated"]
    assert network.run(0.2)["F"].engine.counters()["lsas_originated"] > sent
    network.cut("A", "B")
    assert route(network.run(TURN / 2), "G", "B").next_hops == before


def test_a_repair_outlasts_a_slow_router_that_keeps_no_order():
    network = ring()
    network.reconfigure("G", protection=OFF)
    network.converged(QUIET)["G"].is_frozen = True
    losses = cut_and_watch(network, network.segment("A", "B")["A"], [("A", "B"), ("G", "B")])
    network.run(FOREIGN_TURN - 0.1)
    assert route(network, "A", "B").next_hops[0].encapsulation
    assert losses == []


def test_a_link_whose_ends_find_its_silence_at_different_times_loses_nothing_after_the_first(settings):
    network = ring(settings=settings, detection_time=0.3)
    network.reconfigure("B", bfd=replace(network["B"].config.bfd, interval_ms=150))
    network.converged(QUIET).silence("A", "B")
    losses = watch_for_loss(network.run(0.16), everyone(network))
    assert route(network, "A", "B").next_hops[0].encapsulation
    network.converged(QUIET)
    assert losses == []


def test_another_area_leaves_a_border_router_in_turn_and_returns_to_it_in_turn():
    network = ring("ABCDE")
    for pair in ("AV", "VW", "WX", "XY", "YZ", "ZC"):
        network.connect(*pair, area=1)
    for pair in ("AB", "CD"):
        set_cost(network, *pair, 100)
    network.converged(QUIET)
    losses = cut_and_watch(network, network.segment("A", "E")["A"], [(name, "E") for name in "VWXYZ"])
    assert network.converged(QUIET).path("V", "E") == list("VWXYZCDE")
    network.restore()
    assert network.converged(QUIET).path("Z", "E") == list("ZYXWVAE")
    assert losses == []


def test_a_router_that_is_late_for_its_turn_and_has_lost_its_neighbours_keeps_no_route():
    """The turn and the next calculation then fall into one tick."""
    network = ring().converged(QUIET)
    network.cut("A", "B")
    network.run(TURN / 2)["G"].is_frozen = True
    network.run(network["G"].config.ospf.dead_interval + 1)
    for other in "AF":
        network.silence("G", other)
    network["G"].is_frozen = False
    assert route(network.run(QUIET), "G", "B") is None


def test_a_link_that_returns_during_the_wait_loses_nothing(settings):
    network = ring(settings=settings).converged(QUIET)
    losses = cut_and_watch(network, network.segment("A", "B")["A"], everyone(network))
    network.run(TURN / 2).restore()
    assert network.converged(QUIET).path("A", "B") == ["A", "B"]
    assert losses == []


def test_a_broadcast_cable_is_one_link(settings):
    network = Simulation(settings=replace(settings, ospf=replace(settings.ospf, dead_interval=2)))
    for pair in ("AB", "BC", "CD", "DE", "EF", "FA"):
        network.connect(*pair, network=NetworkType.BROADCAST)
    cuts_without_loss(network.converged(3), everyone(network), "AB")
