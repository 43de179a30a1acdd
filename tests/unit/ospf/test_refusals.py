"""Routers that disagree, keys, limits, and packets that are wrong."""

from random import Random

import pytest

from router_agent.core.addresses import Address, InterfaceAddress
from router_agent.core.engine import Boot, Datagram, Link
from router_agent.core.settings import AreaSettings, Config, NetworkType
from router_agent.protocols.ospf import OspfEngine
from router_agent.protocols.ospf.constants import MAX_LSAS, MAX_NEIGHBORS, MAX_PACKET_RATE
from router_agent.protocols.ospf.lsa import OpaqueBody
from router_agent.protocols.ospf.packet import Hello, Update
from router_agent.protocols.ospf.v2.lsa import ExternalBody, LsaType, encode_lsa
from router_agent.protocols.ospf.v2.packet import ALL_SPF_ROUTERS, encode_packet
from router_agent.protocols.ospf.v2.version import Version2
from router_agent.simulation import Simulation
from tests.unit.ospf.stories import counter, inject, inject_lsa, keys, set_ospf, states

MODES = ["md5", "hmac-sha256"]


def readdress(text):
    return lambda lan, port: lan.change_link(port, addresses=(InterfaceAddress.parse(text),))


MISTAKES = {
    "hello_interval differs: 1 here, 2 there; dead_interval differs: 4 here, 8 there": lambda lan, _: (
        set_ospf(lan, "R2", hello_interval=2, dead_interval=8)
    ),
    "dead_interval differs: 4 here, 5 there": lambda lan, _: set_ospf(lan, "R2", dead_interval=5),
    "area differs: 0.0.0.1 here, 0.0.0.7 there": lambda lan, port: lan.reconfigure_port(port, area=7),
    "stub differs: false here, true there": lambda lan, _: set_ospf(
        lan, "R2", areas=(AreaSettings(1, True),)
    ),
    "network mask differs: 255.255.255.0 here, 255.255.0.0 there": readdress("10.0.1.2/16"),
    "subnet differs: 10.0.1.0/24 here, the address 10.0.9.2 there": readdress("10.0.9.2/24"),
    "address is the same: 10.0.1.1 here and there": readdress("10.0.1.1/24"),
    "MTU differs: 1500 here, 9000 there": lambda lan, port: lan.change_link(port, mtu=9000),
    "MTU differs: 1500 here, 1400 there": lambda lan, port: lan.change_link(port, mtu=1400),
    "router_id is the same: 10.255.0.1 here and there": lambda lan, _: lan.reconfigure(
        "R2", router_id=lan["R1"].config.router_id
    ),
    "authentication differs: none here, md5 there": lambda lan, _: lan.reconfigure(
        "R2", security=keys("md5", k1=b"secret")
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_disagreement_names_the_setting_and_both_values_until_it_is_mended(message):
    lan = Simulation()
    port = lan.connect("R1", "R2", area=1, network=NetworkType.BROADCAST)["R2"]
    config, link = lan["R2"].config, port.link
    MISTAKES[message](lan, port)
    assert list(lan.run(60)["R1"].engine.disagreements().values()) == [message]
    assert [warning.split(": ", 1)[1] for warning in lan["R1"].warnings()] == [message]
    assert lan["R1"].route("10.255.0.2/32") is None

    lan.reconfigure("R2", ospf=config.ospf, router_id=config.router_id, security=config.security)
    lan.reconfigure("R2", interfaces=config.interfaces)
    lan.change_link(port, addresses=link.addresses, mtu=link.mtu)
    assert states(lan.run(45), "R1") == {"R2": "Full"}
    assert lan["R1"].engine.disagreements() == {}


def test_a_cable_that_is_broadcast_at_one_end_is_named():
    network = Simulation.line("R1", "R2")
    network.reconfigure_port(network["R2"].ports["eth1"], network=NetworkType.BROADCAST)
    found = network.run(30)["R1"].engine.disagreements()
    assert list(found.values()) == ["network differs: point-to-point here, broadcast there"]


def test_two_neighbours_with_one_id_are_named():
    lan = Simulation.lan("R1", "R2", "R3")
    lan.reconfigure("R3", router_id=lan["R2"].config.router_id)
    assert "on eth1, 10.0.1.3 and 10.0.1.2 both have router_id 10.255.0.2" in lan.run(1)["R1"].warnings()


def secured(here, there=None):
    network = Simulation.line("R1", "R2")
    network.reconfigure("R1", security=here)
    network.reconfigure("R2", security=there or here)
    return network


@pytest.mark.parametrize(
    ("there", "message"),
    [
        (keys("md5", k1=b"hunter3"), "key differs: key_id 1 is another secret there"),
        (keys("md5", k2=b"hunter2"), "key_id differs: 1 here, 2 there"),
        (keys("hmac-sha256", k1=b"hunter2"), "authentication differs: md5 here, hmac-sha256 there"),
        (keys("none"), "authentication differs: md5 here, none there"),
    ],
)
def test_a_wrong_key_is_named_and_not_shown(there, message):
    network = secured(keys("md5", k1=b"hunter2"), there).run(10)
    assert list(network["R1"].engine.disagreements().values()) == [message]
    assert states(network, "R1") == states(network, "R2") == {}
    assert "hunter" not in repr(network["R1"].notices)


@pytest.mark.parametrize("security", [keys("md5"), keys("hmac-sha256", k1=b"")])
def test_a_secured_engine_never_runs_without_a_key(security):
    with pytest.raises(ValueError, match="needs a key"):
        OspfEngine(Config(router_id=1, security=security), Boot()).start(0)


@pytest.mark.parametrize("mode", MODES)
def test_keys_roll_over_with_no_adjacency_lost(mode):
    network = secured(keys(mode, k1=b"old")).converged()
    changes = counter(network, "R1", "neighbor_changes")
    for step in (keys(mode, k1=b"old", k2=b"new"), keys(mode, k2=b"new", k1=b"old"), keys(mode, k2=b"new")):
        for name in network.nodes:
            network.reconfigure(name, security=step)
            network.run(10)
    assert states(network, "R1") == {"R2": "Full"}
    assert counter(network, "R1", "neighbor_changes") == changes


@pytest.mark.parametrize("mode", MODES)
def test_a_repeated_sequence_number_is_accepted_and_an_older_or_altered_packet_is_not(mode):
    network = secured(keys(mode, k1=b"secret"))
    packets = network.capture()
    network.converged().run(0.5)
    first, *_, last = [sent.datagram.payload for sent in packets if sent.sender == "R2"]
    hellos = counter(network, "R1", "hellos_received")
    for payload in (last, first, last[:30] + b"\xff" + last[31:], last[:-1]):
        inject(network, "R2", "R1", payload)
    assert counter(network, "R1", "hellos_received") == hellos + 1
    assert counter(network, "R1", "dropped_replay") == 1
    assert counter(network, "R1", "dropped_authentication") == 2


def test_sequence_numbers_rise_strictly_through_stops_and_reboots_and_peers_accept_at_once():
    network = secured(keys("md5", k1=b"secret"))
    packets = network.capture()
    network.converged().stop("R1")
    network.run(2).start("R1")
    network.converged().restart("R1")
    assert network.run_until(lambda: network.reaches("R1", "R2")) < 0.1
    numbers = [int.from_bytes(sent.datagram.payload[20:24]) for sent in packets if sent.sender == "R1"]
    assert numbers == sorted(set(numbers))
    assert network["R1"].engine.crypto_sequence == numbers[-1]


def test_more_interfaces_use_up_sequence_numbers_no_faster():
    network = Simulation.ring("R1", "R2", "R3", settings=Config(security=keys("md5", k1=b"secret")))
    before = network.converged()["R1"].engine.crypto_sequence
    assert network.run(1000)["R1"].engine.crypto_sequence - before == 100


def hello_from(router_id):
    return encode_packet(Hello(0xFFFF0000, 1, 2, 1, 4, 0, 0, ()), router_id, 0)


def test_past_the_neighbour_limit_it_refuses_says_so_and_keeps_routing():
    lan = Simulation()
    port = lan.connect("R1", "R2", subnet="10.1.0.0/16", network=NetworkType.BROADCAST)["R1"]
    lan.converged()
    for n in range(300):
        lan.deliver(port, Datagram("", port.address + 256 + n, ALL_SPF_ROUTERS, hello_from(n + 1)))
    assert len(lan["R1"].engine.neighbors()) == MAX_NEIGHBORS
    assert "past the limit of 250 neighbours" in lan["R1"].warnings()[0]
    assert states(lan.run(5), "R1") == {"R2": "Full"}


def test_a_stranger_past_the_packet_rate_does_not_crowd_out_a_neighbour():
    network = Simulation.line("R1", "R2").converged()
    port = network["R1"].ports["eth1"]
    for _ in range(MAX_PACKET_RATE + 50):
        network["R1"].engine.receive(Datagram("eth1", port.address + 9, ALL_SPF_ROUTERS, b"x"), network.now)
    network.redistribute("R2", ["172.16.0.0/16"])
    assert network.run(0.01)["R1"].route("172.16.0.0/16")
    assert counter(network, "R1", "dropped_rate_limit") == 50
    assert "past the limit of 10000 packets a second" in network["R1"].warnings()[-1]


def test_past_the_lsa_limit_it_refuses_says_so_and_keeps_routing():
    network = Simulation.line("R1", "R2").converged()
    terms = ExternalBody(0xFFFFFFFF, 2, 20)
    flood = [encode_lsa((5, 0x64000000 + n, 99), 1, 2, terms) for n in range(MAX_LSAS + 10)]
    for start in range(0, len(flood), 1000):
        inject(network, "R2", "R1", Update(flood[start : start + 1000]))
    assert counter(network, "R1", "dropped_lsa_limit") == 10
    assert "past the limit of 100000 LSAs" in network["R1"].warnings()[0]
    network.add_port("R2", Link("lan", True, (InterfaceAddress.parse("192.168.1.1/24"),)))
    assert network.run(1)["R1"].route("192.168.1.0/24")


def test_past_the_link_limit_subnets_give_way_and_adjacencies_stay():
    network = Simulation.line("R1", "R2")
    hosts = tuple(InterfaceAddress(Address.parse("100.0.0.0") + n, 32) for n in range(Version2.most_links))
    loopback = network["R1"].ports["lo"]
    network.change_link(loopback, addresses=loopback.link.addresses + hosts)
    assert network.run(0.5).reaches("R2", "R1")
    assert (
        len([prefix for prefix in network["R2"].routes if prefix.network >> 24 == 100])
        == Version2.most_links - 2
    )
    assert "past the limit of 5000 links" in network["R1"].warnings()[0]


@pytest.mark.parametrize("lsa_type", [LsaType.ROUTER, LsaType.SUMMARY, LsaType.EXTERNAL])
def test_an_lsa_that_is_cut_short_is_dropped_and_counted(lsa_type):
    network = Simulation.line("R1", "R2").converged()
    inject_lsa(network, "R2", "R1", (lsa_type, 99, 99), OpaqueBody(b"\0\0\0\7"))
    assert counter(network, "R1", "dropped_malformed_lsa") == 1


def test_damaged_packets_are_counted_and_disturb_nothing():
    network, random = Simulation.line("R1", "R2"), Random(1)
    packets = network.capture()
    routes = dict(network.converged()["R1"].routes)
    damaged = []
    for payload in {sent.datagram.payload: None for sent in packets if sent.sender == "R2"}:
        damaged += [payload[:length] for length in range(len(payload))]
        for place in (*range(16), *range(24, len(payload))):  # the checksum leaves out 16 to 23
            damaged.append(
                payload[:place] + bytes([payload[place] ^ random.randint(1, 255)]) + payload[place + 1 :]
            )
    for payload in damaged:
        inject(network, "R2", "R1", payload)
    dropped = {name: count for name, count in network["R1"].engine.counters().items() if "dropped" in name}
    assert sum(dropped.values()) == len(damaged)
    assert network.converged()["R1"].routes == routes
