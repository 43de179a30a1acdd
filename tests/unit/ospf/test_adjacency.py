"""Hellos, elections and the database exchange."""

from dataclasses import replace

import pytest

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Link, NextHop, Peer
from router_agent.core.settings import Config, NeighborSettings, NetworkType
from router_agent.protocols.ospf.packet import INIT, MASTER, MORE, Description, Hello, Request
from router_agent.protocols.ospf.v2.lsa import LsaType
from router_agent.protocols.ospf.v2.packet import ALL_D_ROUTERS, ALL_SPF_ROUTERS
from router_agent.simulation import Impairment, Simulation
from tests.unit.ospf.stories import counter, inject, lsas, offices, packet_of, route, states, watch_for_loss


def test_a_new_neighbour_is_answered_at_once_and_not_at_the_next_hello():
    network = Simulation.line("R1", "R2", settings=Config())
    network.run(0).crash("R2")
    network.run(3).restart("R2")
    assert network.run_until(lambda: network.reaches("R1", "R2") and network.reaches("R2", "R1")) < 0.05
    assert states(network, "R1") == {"R2": "Full"}


def test_the_highest_ids_are_elected_and_the_others_stay_in_two_way():
    lan = Simulation.lan("R1", "R2", "R3", "R4", detection_time=0.15).converged()
    assert offices(lan) == {"R1": "DROther", "R2": "DROther", "R3": "Backup", "R4": "DR"}
    assert states(lan, "R1") == {"R2": "2-Way", "R3": "Full", "R4": "Full"}
    assert lan.path("R1", "R2") == ["R1", "R2"]
    assert lan["R1"].ports["eth1"].groups == {ALL_SPF_ROUTERS}
    assert lan["R3"].ports["eth1"].groups == {ALL_SPF_ROUTERS, ALL_D_ROUTERS}
    assert len(lan["R1"].watched) == 3


def test_priority_beats_id_and_priority_zero_is_never_elected():
    lan = Simulation.lan("R1", "R2", "R3")
    lan.reconfigure_port(lan["R1"].ports["eth1"], priority=5)
    lan.reconfigure_port(lan["R3"].ports["eth1"], priority=0)
    assert offices(lan.converged()) == {"R1": "DR", "R2": "Backup", "R3": "DROther"}


@pytest.mark.parametrize("fate", ["crash", "cut"])
def test_the_backup_takes_over_and_the_others_lose_no_packet(fate):
    lan = Simulation.lan("R1", "R2", "R3", "R4")
    lan.connect("R4", "R1", cost=100)
    losses = watch_for_loss(lan.converged(), [("R1", "R2"), ("R2", "R3"), ("R3", "R1")])
    getattr(lan, fate)("R4")
    assert offices(lan.converged()).items() >= {"R1": "DROther", "R2": "Backup", "R3": "DR"}.items()
    assert losses == []


def test_a_newcomer_displaces_nobody_and_does_not_sit_out_the_wait():
    lan = Simulation.lan("R1", "R2", "R3", settings=Config())
    lan.run(0).crash("R3")
    lan.converged().restart("R3")
    assert lan.run_until(lambda: lan.reaches("R3", "R1")) < 0.1
    assert offices(lan) == {"R1": "Backup", "R2": "DR", "R3": "DROther"}


@pytest.mark.parametrize(("subnet", "waits"), [("10.1.0.0/24", 4), ("10.1.0.0/30", 0), ("10.1.0.0/31", 0)])
def test_the_election_waits_only_where_a_third_router_could_turn_up(subnet, waits):
    network = Simulation()
    network.connect("R1", "R2", subnet=subnet, network=NetworkType.BROADCAST)
    assert network.run_until(lambda: network.reaches("R1", "R2")) == pytest.approx(waits, abs=0.1)
    assert sorted(offices(network.converged()).values()) == ["Backup", "DR"]


def test_two_halves_of_a_switch_end_with_one_designated_router():
    lan = Simulation.lan("R1", "R2", "R3")
    lan.silence("R1")
    assert set(offices(lan.converged()).values()) == {"DR"}
    lan.restore()
    assert offices(lan.converged()) == {"R1": "DROther", "R2": "Backup", "R3": "DR"}
    assert len(lsas(lan, "R1", LsaType.NETWORK)) == 1


def test_a_silent_neighbour_is_dropped_after_the_dead_interval():
    network = Simulation.line("R1", "R2", detection_time=60).converged()
    assert network["R1"].watched
    network.silence("R1", "R2")
    assert 3 <= network.run_until(lambda: route(network, "R1", "R2") is None) <= 4.01
    assert states(network, "R1") == {}
    assert network["R1"].watched == set()


def test_a_neighbour_that_cannot_hear_us_stays_in_init():
    network = Simulation.line("R1", "R2")
    network.drops = lambda sent: sent.sender == "R1"
    assert states(network.converged(), "R1") == {"R2": "Init"}
    assert route(network, "R1", "R2") is None


def test_a_passive_interface_is_advertised_and_says_nothing():
    network = Simulation.line("R1", "R2", "R3")
    network.reconfigure_port(network["R2"].ports["eth2"], passive=True)
    packets = network.capture()
    network.converged()
    assert network["R1"].route("10.0.2.0/24").metric == 20
    assert states(network, "R2") == {"R1": "Full"}
    assert not [sent for sent in packets if (sent.sender, sent.datagram.interface) == ("R2", "eth2")]


def test_parallel_links_are_two_adjacencies_and_one_fails_alone():
    network = Simulation(detection_time=0.15)
    first, second = network.connect("R1", "R2"), network.connect("R1", "R2")
    hops = (NextHop("eth1", first["R2"].address), NextHop("eth2", second["R2"].address))
    assert route(network.converged(), "R1", "R2").next_hops == hops
    assert network["R1"].watched == {Peer(*hop[:2]) for hop in hops}
    network.silence("R1", "R2")
    assert route(network.run(0.2), "R1", "R2").next_hops == hops[1:]
    assert [(n.peer, n.state) for n in network["R1"].engine.neighbors()] == [(hops[1][:2], "Full")]


def test_a_new_mtu_cost_or_secondary_address_resets_no_adjacency():
    network = Simulation.line("R1", "R2", "R3").converged()
    port, changes = network["R2"].ports["eth2"], counter(network, "R2", "neighbor_changes")
    addresses = (*port.link.addresses, InterfaceAddress.parse("192.168.7.1/24"))
    network.change_link(port, mtu=9000, cost=25, addresses=addresses)
    assert network.converged()["R1"].route("192.168.7.0/24").metric == 35
    network.change_link(port, addresses=addresses[:1])
    assert network.converged()["R1"].route("192.168.7.0/24") is None
    assert counter(network, "R2", "neighbor_changes") == changes


@pytest.mark.parametrize("kind", list(NetworkType))
def test_a_router_that_moves_to_another_address_is_followed(kind):
    network = Simulation()
    cable = network.connect("R1", "R2", network=kind)
    network.converged().change_link(cable["R2"], addresses=(InterfaceAddress.parse("10.0.1.99/24"),))
    assert route(network.converged(), "R1", "R2").next_hops == (NextHop("eth1", Address.parse("10.0.1.99")),)
    network.change_link(cable["R2"], addresses=())
    assert route(network.converged(), "R1", "R2") is None


def test_unnumbered_cables_work():
    network = Simulation.line("R1", "R2", "R3")
    for node in network.nodes.values():
        for port in node.ports.values():
            network.change_link(port, addresses=(InterfaceAddress(Address(node.config.router_id), 32),))
    assert network.converged().path("R1", "R3") == ["R1", "R2", "R3"]


def test_a_router_with_a_hundred_interfaces_follows_them_all():
    network = Simulation()
    spokes = [f"S{n}" for n in range(100)]
    for spoke in spokes:
        network.connect("hub", spoke)
    assert set(states(network.run(0.01), "hub").values()) == {"Full"}
    network.run(0.1)
    for spoke in spokes[::2]:
        network.cut("hub", spoke)
    network.run(0.01)
    assert [spoke for spoke in spokes if network.reaches("S1", spoke)] == spokes[1::2]


def test_an_interface_joins_when_it_appears_and_others_are_ignored():
    network = Simulation.line("R1", "R2").converged()
    stranger = Link("docker0", True, (InterfaceAddress.parse("172.17.0.1/16"),))
    network["R1"].engine.link_changed(stranger, network.now)
    network.connect("R1", "R3")
    assert network.converged().path("R2", "R3") == ["R2", "R1", "R3"]
    assert network["R2"].route("172.17.0.0/16") is None


def test_point_to_multipoint_speaks_unicast_and_costs_each_neighbour():
    network = Simulation()
    cloud = network.connect("hub", "A", "B", network=NetworkType.POINT_TO_MULTIPOINT)
    spokes = (NeighborSettings(cloud["A"].address, cost=5), NeighborSettings(cloud["B"].address))
    network.reconfigure_port(cloud["hub"], neighbors=spokes)
    for spoke in "AB":
        network.reconfigure_port(cloud[spoke], neighbors=(NeighborSettings(cloud["hub"].address),))
    packets = network.capture()
    network.converged()
    assert [route(network, "hub", spoke).metric for spoke in "AB"] == [5, 10]
    assert network.path("B", "A") == ["B", "hub", "A"]
    assert network["B"].route("10.0.1.2/32").metric == 15
    assert {sent.datagram.destination for sent in packets} == {port.address for port in cloud.ports}

    network.reconfigure_port(cloud["hub"], neighbors=spokes[:1])
    assert states(network.converged(), "hub") == {"A": "Full"}


def test_a_large_database_crosses_a_bad_link_in_packets_that_fit():
    network = Simulation.line("R1", "R2", impairment=Impairment(loss=0.1, duplication=0.1, jitter=0.002))
    for port in network.segments[0].ports:
        network.change_link(port, mtu=600)
    network.redistribute("R1", [Prefix(Address.parse("172.16.0.0") + 256 * n, 24) for n in range(500)])
    packets = network.capture()
    assert len(lsas(network.converged(), "R2", LsaType.EXTERNAL)) == 500
    assert 550 < max(len(sent.datagram.payload) for sent in packets) <= 580


@pytest.mark.parametrize("offence", [Description(1500, 0x42, 0, 12345, ()), Request([(1, 99, 99)])])
def test_a_description_out_of_turn_or_a_bad_request_starts_the_exchange_again(offence):
    network = Simulation.line("R1", "R2").converged()
    inject(network, "R2", "R1", offence)
    assert states(network, "R1") == {"R2": "ExStart"}
    assert states(network.run(0.01), "R1") == {"R2": "Full"}


def test_a_slave_that_a_late_packet_drew_into_an_exchange_gets_out_again():
    network = Simulation.line("R1", "R2").converged()
    network.drops = lambda sent: isinstance(packet_of(sent), Description)
    inject(network, "R2", "R1", Description(1500, 0x42, INIT | MORE | MASTER, 12345, ()))
    assert (states(network.run(1), "R1"), states(network, "R2")) == ({"R2": "Exchange"}, {"R1": "Full"})
    network.drops = lambda sent: False
    assert states(network.run(10), "R1") == {"R2": "Full"}


def test_an_idle_network_sends_only_hellos_and_calculates_nothing():
    network = Simulation.ring("R1", "R2", "R3").converged()
    calculations, packets = counter(network, "R1", "route_calculations"), network.capture()
    network.run(100)
    assert {type(packet_of(sent)) for sent in packets} == {Hello}
    assert len(packets) == 100 * 6
    assert counter(network, "R1", "route_calculations") == calculations


def test_a_reload_leaves_untouched_adjacencies_up():
    network = Simulation.ring("R1", "R2", "R3").converged()
    changes = counter(network, "R2", "neighbor_changes")
    lo, to_r2, _ = network["R1"].config.interfaces
    network.reconfigure("R1", name="renamed", interfaces=(lo, replace(to_r2, priority=7)))
    assert states(network.run(0.01), "R3") == {"R1": "Init", "R2": "Full"}
    assert network.converged().path("R3", "R1") == ["R3", "R2", "R1"]
    assert counter(network, "R2", "neighbor_changes") == changes
    assert network["R2"].engine.neighbors()[0].name == "renamed"


def test_timers_changed_on_every_router_keep_the_adjacencies():
    network = Simulation.line("R1", "R2").converged()
    changes = counter(network, "R1", "neighbor_changes")
    for name in network.nodes:
        network.reconfigure(name, ospf=Config().ospf)
        network.run(0.5)
    network.run(100)
    assert counter(network, "R1", "neighbor_changes") == changes
    assert not network["R1"].engine.disagreements()
