"""Flooding, ageing, and a router's hold on its own LSAs."""

import gc
import weakref

import pytest

from router_agent.core.addresses import Address, parse_dotted
from router_agent.core.settings import Config
from router_agent.protocols.ospf.constants import INITIAL_SEQUENCE, LS_REFRESH_TIME, MAX_AGE, MAX_SEQUENCE
from router_agent.protocols.ospf.lsa import LsaHeader, OpaqueBody
from router_agent.protocols.ospf.packet import Acknowledgment, Description, Update
from router_agent.protocols.ospf.v2.lsa import HEADER, ExternalBody, LsaType, RouterBody, encode_lsa
from router_agent.protocols.ospf.v2.packet import encode_packet
from router_agent.simulation import Simulation
from tests.unit.ospf.stories import counter, inject, inject_lsa, lsas, packet_of, route, states

STRANGER = parse_dotted("9.9.9.9")
EXTERNAL = (LsaType.EXTERNAL, Address.parse("172.16.0.0"), STRANGER)
TERMS = ExternalBody(0xFFFF0000, 2, 20)


def updates(packets, sender):
    sent = [packet_of(each) for each in packets if each.sender == sender]
    return [LsaHeader(*HEADER.unpack_from(raw)) for p in sent if isinstance(p, Update) for raw in p.lsas]


def test_an_update_is_repeated_until_it_is_acknowledged():
    network = Simulation.line("R1", "R2").converged()
    network.drops = lambda sent: isinstance(packet_of(sent), Update)
    network.redistribute("R1", ["172.16.0.0/16"])
    assert network.run(30)["R2"].route("172.16.0.0/16") is None
    network.drops = lambda sent: False
    assert network.run_until(lambda: network["R2"].route("172.16.0.0/16")) < 5.1
    packets = network.run(0.1).capture()
    network.run(30)
    assert updates(packets, "R1") == []


def test_on_a_switch_an_lsa_is_sent_twice_and_never_repeated():
    lan = Simulation.lan("R1", "R2", "R3", "R4").converged()
    packets = lan.capture()
    lan.change_link(lan["R1"].ports["eth1"], cost=15)
    lan.converged()
    assert [len(updates(packets, name)) for name in lan.nodes] == [1, 0, 0, 1]


def test_lsas_are_refreshed_in_time_and_those_of_a_dead_router_age_out():
    network = Simulation.line("R1", "R2", "R3", settings=Config()).converged()
    network.crash("R3")
    network.run(100)
    (before,), calculations = lsas(network, "R1", LsaType.ROUTER, of="R2"), counter(network, "R1", "spf_runs")
    (after,) = lsas(network.run(LS_REFRESH_TIME), "R1", LsaType.ROUTER, of="R2")
    assert after.sequence == before.sequence + 1
    assert counter(network, "R1", "spf_runs") == calculations
    assert lsas(network, "R1", LsaType.ROUTER, of="R3")
    database = network.run(MAX_AGE - LS_REFRESH_TIME)["R1"].engine.database()
    assert {row.advertising_router for row in database} == {network[n].config.router_id for n in ("R1", "R2")}
    assert network.reaches("R1", "R2")


def test_a_withdrawn_lsa_leaves_every_database():
    network = Simulation.line("R1", "R2", "R3")
    network.redistribute("R1", ["172.16.0.0/16"])
    network.converged().redistribute("R1", [])
    network.run(3)
    for node in network.nodes.values():
        assert LsaType.EXTERNAL not in {row.type for row in node.engine.database()}


def test_a_route_that_is_taken_back_at_once_goes_at_once_but_is_flushed_only_after_min_ls_arrival():
    network = Simulation.line("R1", "R2").converged()
    network.redistribute("R1", ["172.16.0.0/16", "172.17.0.0/16"])
    network.run(0.5).redistribute("R1", ["172.17.0.0/16"])
    assert network.run(0.01)["R2"].route("172.16.0.0/16") is None
    assert 1 < network.run_until(lambda: len(lsas(network, "R2", LsaType.EXTERNAL)) == 1) < 1.2


def test_a_rebooted_router_overtakes_or_flushes_all_that_it_left_behind():
    lan = Simulation.lan("R1", "R2", "R3")
    lan.redistribute("R3", ["172.16.0.0/16"])
    for cost in range(11, 16):
        lan.converged().change_link(lan["R3"].ports["eth1"], cost=cost)
    (old,) = lsas(lan.converged(), "R1", LsaType.ROUTER, of="R3")
    assert lsas(lan, "R1", LsaType.NETWORK, of="R3")
    lan.crash("R3")
    lan.redistribute("R3", [])
    lan.restart("R3")
    (new,) = lsas(lan.converged(), "R1", LsaType.ROUTER, of="R3")
    assert new.sequence > old.sequence
    assert not lsas(lan, "R1", LsaType.NETWORK, of="R3")
    assert not lsas(lan, "R1", LsaType.EXTERNAL)
    assert lan.reaches("R1", "R3")
    assert lan["R3"].warnings() == []


def test_sequence_numbers_wrap():
    network = Simulation.line("R1", "R2").converged()
    r1 = network["R1"].config.router_id
    inject_lsa(network, "R2", "R1", (LsaType.ROUTER, r1, r1), RouterBody(0, ()), MAX_SEQUENCE - 1)
    assert lsas(network.converged(), "R2", LsaType.ROUTER, of="R1")[0].sequence == MAX_SEQUENCE
    network.change_link(network["R1"].ports["eth1"], cost=11)
    assert lsas(network.converged(), "R2", LsaType.ROUTER, of="R1")[0].sequence == 0x80000001
    assert network.reaches("R2", "R1")


def test_a_neighbour_that_sends_an_old_instance_is_sent_the_new_one():
    network = Simulation.line("R1", "R2").converged()
    inject_lsa(network, "R2", "R1", EXTERNAL, TERMS, sequence=5)
    network.run(2)
    inject_lsa(network, "R2", "R1", EXTERNAL, TERMS, sequence=4)
    assert [row.sequence for row in lsas(network.run(0.01), "R2", LsaType.EXTERNAL)] == [5]


def test_an_lsa_with_a_wrong_checksum_is_dropped_and_counted_and_its_fellow_is_kept():
    network = Simulation.line("R1", "R2").converged()
    good, other = (encode_lsa(key, 1, 2, TERMS) for key in (EXTERNAL, (5, 0xAC110000, STRANGER)))
    inject(network, "R2", "R1", Update([other[:-1] + b"\1", good]))
    assert [row.id for row in lsas(network, "R1", LsaType.EXTERNAL)] == [EXTERNAL[1]]
    assert counter(network, "R1", "dropped_lsa_checksum") == 1


@pytest.mark.parametrize("lsa_type", [0, 6, 7, 200])
def test_an_lsa_of_an_unused_type_stalls_no_exchange_and_is_acknowledged(lsa_type):
    network = Simulation.line("R1", "R2")
    raw = encode_lsa((lsa_type, 1, STRANGER), INITIAL_SEQUENCE, 2, OpaqueBody(bytes(8)))

    def describe_it_too(sent):
        packet = packet_of(sent)
        if sent.sender != "R2" or not isinstance(packet, Description) or packet.flags & 4:
            return False
        longer = packet._replace(headers=[LsaHeader(*HEADER.unpack_from(raw)), *packet.headers])
        data = encode_packet(longer, network["R2"].config.router_id, 0)
        network.after(0.0001, lambda: inject(network, "R2", "R1", data))
        return True

    network.drops = describe_it_too
    assert states(network.run(0.1), "R1") == {"R2": "Full"}
    packets = network.converged().capture()
    inject(network, "R2", "R1", Update([raw]))
    network.run(0.01)
    assert Acknowledgment(raw[:20]) in map(packet_of, packets)
    assert counter(network, "R1", "lsas_of_unused_type") == 2


@pytest.mark.parametrize(("lsa_type", "holders"), [(9, ["R2"]), (10, ["R2", "R3"]), (11, ["R2", "R3", "R4"])])
def test_an_opaque_lsa_is_flooded_as_far_as_its_scope(lsa_type, holders):
    network = Simulation.line("R1", "R2", "R3")
    network.connect("R3", "R4", area=1)
    inject_lsa(network.converged(), "R1", "R2", (lsa_type, 1 << 24, STRANGER), OpaqueBody(b"data"))
    network.converged()
    found = [
        n for n in network.nodes if any(r.advertising_router == STRANGER for r in lsas(network, n, lsa_type))
    ]
    assert found == holders


def test_a_second_change_is_not_stranded_by_a_peer_that_keeps_to_min_ls_arrival():
    network = Simulation.line("R1", "R2").converged()
    deaf_until = network.now + 1.001
    network.change_link(network["R1"].ports["eth1"], cost=11)
    network.run(0.3).drops = lambda sent: sent.time < deaf_until and isinstance(packet_of(sent), Update)
    network.redistribute("R1", ["172.16.0.0/16"])  # sets a flag in the router-LSA
    network.run_until(lambda: lsas(network, "R2", LsaType.ROUTER, of="R1")[0].body.flags)
    assert network.now - deaf_until <= 0.21


def test_a_flapping_link_is_told_at_once_at_first_and_then_once_a_second():
    network = Simulation.ring("R1", "R2", "R3").converged()
    packets = network.capture()
    for flap in range(300):
        network.cut("R1", "R2")
        network.run(0.05)
        assert network.path("R1", "R2") == ["R1", "R3", "R2"] or flap > 3
        network.restore()
        network.run(0.05)
    r1 = network["R1"].config.router_id
    assert 30 <= len({h.sequence for h in updates(packets, "R1") if h.key == (1, r1, r1)}) <= 42
    assert route(network.converged(), "R1", "R2").metric == 10


def test_two_distant_routers_with_one_id_say_so_and_fall_quiet():
    network = Simulation.line("R1", "R2", "R3", "R4")
    proper = network["R4"].config.router_id
    network.reconfigure("R4", router_id=network["R1"].config.router_id)
    packets = network.run(600).capture()
    network.run(600)
    for name in ("R1", "R4"):
        assert "another router has our router_id 10.255.0.1" in network[name].warnings()[0]
    assert len(updates(packets, "R2")) <= 30
    network.reconfigure("R4", router_id=proper)
    network.run(3)
    assert network.reaches("R1", "R4")
    assert network.reaches("R4", "R1")


def test_a_designated_router_that_reboots_under_another_id_leaves_no_stale_network():
    lan = Simulation.lan("R1", "R2", "R3").converged()
    lan.crash("R3")
    lan.reconfigure("R3", router_id=parse_dotted("3.3.3.3"))
    lan.restart("R3")
    lan.converged()
    assert "10.0.1.3 on eth1 changed its router_id from 10.255.0.3 to 3.3.3.3" in lan["R1"].warnings()
    assert len(lsas(lan, "R1", LsaType.NETWORK)) == 1
    assert lan.reaches("R1", "10.255.0.3")


def test_a_router_lsa_that_no_database_holds_leaves_nothing_in_memory():
    network = Simulation()
    network.connect("R1", "R2", subnet="10.77.0.0/24")  # so that no other test's network has the same LSA
    network.converged()
    earlier = weakref.ref(lsas(network, "R2", LsaType.ROUTER, of="R1")[0].body)
    assert earlier() is lsas(network, "R1", LsaType.ROUTER, of="R1")[0].body
    network.change_link(network.segment("R1", "R2")["R1"], cost=20)
    network.converged()
    gc.collect()
    assert earlier() is None
