"""Gossip's behaviour, as stories on the simulator."""

from itertools import pairwise

import pytest

from router_agent.config import ConfigError, parse_settings
from router_agent.core.addresses import Address
from router_agent.core.engine import Boot, Datagram
from router_agent.core.settings import Config, RoutingProtocol
from router_agent.protocols.gossip import GossipEngine
from router_agent.protocols.gossip.record import GROUP, Record
from router_agent.simulation import Simulation

GOSSIP = {"settings": Config(protocol=RoutingProtocol.GOSSIP)}
A, B, C = (f"10.255.0.{number}/32" for number in (1, 2, 3))
EPOCH = 1_750_000_000
YEAR_MS = 365 * 86_400_000


def tell(network, name, *texts, source="10.0.1.77"):
    for text in texts:
        payload = text.encode() if isinstance(text, str) else text
        network.deliver(network[name].ports["eth1"], Datagram("eth1", Address.parse(source), GROUP, payload))
    network.run(0.01)


def test_the_wire_format_is_exact():
    network = Simulation.line("R1", "R2", **GOSSIP)
    packets = network.capture()
    network.run(0.00005)
    assert [each.datagram[2:5] for each in packets if each.sender == "R2"] == [
        (Address.parse("239.0.0.1"), b"{1,R2,10.255.0.2/32,0,1750000000000}", 1),
        (Address.parse("239.0.0.1"), b"{1,R2,10.0.1.2/24,10,1750000000000}", 1),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "{2,R9,10.9.0.1/24,1,1}",
        "{1,R9,10.9.0.1/24,1}",
        "{1,R9,10.9.0.1/24,1,1}\n",
        "{1,R9,10.9.0.1/24,1,1}{1,R9,10.8.0.1/24,1,1}",
        "{1,,10.9.0.1/24,1,1}",
        "{1,Ré,10.9.0.1/24,1,1}",
        "{1,R\x1b9,10.9.0.1/24,1,1}",
        "{1,R9,10.9.0.1/33,1,1}",
        "{1,R9,10.9.0.256/24,1,1}",
        "{1,R9,10.9.0.1,1,1}",
        "{1,R9,10.9.0.1/24,-1,1}",
        "{1,R9,10.9.0.1/24,1," + "9" * 5000 + "}",
        "{1,R9,127.0.0.1/8,1,1}",
        "{1,R9,224.0.0.5/32,1,1}",
        "{1,R9,10.9.0.1/0,1,1}",
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_anything_else_is_refused_and_counted(text):
    network = Simulation.line("A", "B", **GOSSIP).run(1)
    tell(network, "A", text)
    assert {row.name for row in network["A"].engine.database()} == {"A", "B"}
    assert sum(n for key, n in network["A"].engine.counters().items() if key.startswith("dropped")) == 1


def test_only_a_strictly_newer_time_replaces():
    network = Simulation.line("A", "B", **GOSSIP).run(1)
    tell(network, "A", "{1,R9,10.0.1.77/24,1,5}")
    for cost, time, metric in ((7, 100, 17), (8, 100, 17), (9, 99, 17), (3, 101, 13)):
        tell(network, "A", f"{{1,R9,10.9.0.1/24,{cost},{time}}}")
        assert network["A"].route("10.9.0.0/24").metric == metric


def test_each_round_is_one_burst_of_the_whole_database_with_five_quiet_seconds_between():
    network = Simulation.ring(*"ABCD", **GOSSIP)
    network.run(2).restart("C")  # so that the rounds are out of step
    packets = network.run(10).capture()
    network.run(100)
    own = [each for each in packets if each.sender == "A" and each.datagram.interface == "eth1"]
    times = sorted({each.time for each in own})
    assert [b - a for a, b in pairwise(times)] == pytest.approx([5] * 19)
    assert len(own) == 20 * 12


def test_a_change_crosses_the_network_at_once():
    network = Simulation.line(*"ABCDEF", **GOSSIP).run(11)
    network.redistribute("A", ["0.0.0.0/0"])
    assert network.run_until(lambda: network["F"].route("0.0.0.0/0")) < 0.01
    network.cut("A", "B")
    assert network.run_until(lambda: not network["F"].route("0.0.0.0/0")) < 0.01


def test_two_routers_that_offer_one_prefix_are_not_adjacent_and_the_nearer_is_used():
    network = Simulation.line(*"ABCDE", **GOSSIP)
    for name in "AE":
        network.redistribute(name, ["0.0.0.0/0", "172.16.0.0/16"])
    network.run(1)
    assert network.path("B", "172.16.0.1") == network.path("B", "8.8.8.8") == ["B", "A"]
    assert network["B"].route("10.255.0.5/32").metric == 30


def test_clocks_that_differ_by_minutes_do_no_harm_nor_does_one_that_is_set_back():
    skews = {"A": 600, "B": -600, "C": 0}

    def engine(config, now):
        return GossipEngine(config, Boot(epoch=EPOCH + skews[config.name]))

    network = Simulation.line("A", "B", "C", engine=engine, **GOSSIP).run(300)
    assert network.last_route_change < 1
    skews["A"] = -1200
    network.restart("A")
    network.change_link(network["A"].ports["eth1"], cost=3)
    assert network.run(300).reaches("C", "A")
    assert network.last_route_change < 306


@pytest.mark.parametrize(
    ("ahead_ms", "seconds"), [(3_600_000, 0.1), (YEAR_MS, 46), (2**63 - 1 - EPOCH * 1000, 46)]
)
def test_a_record_dated_far_ahead_cannot_block_its_router_for_ever(ahead_ms, seconds):
    network = Simulation.ring(*"ABCD", **GOSSIP).run(1)
    forged = f"{{1,C,{C},500,{EPOCH * 1000 + ahead_ms}}}"
    tell(network, "A", forged)
    assert network.run(seconds)["A"].route(C).metric == 20
    for _ in range(40):  # another implementation may go on repeating it
        tell(network.run(5), "A", forged)
        assert network["A"].route(C).metric == 20


def test_a_dead_routers_records_expire_everywhere_and_do_not_come_back():
    network = Simulation.line(*"ABCDEF", **GOSSIP).run(21)
    network.crash("A")
    assert network.run_until(lambda: not network["F"].route(A)) == pytest.approx(29, abs=0.1)
    network.run(60)
    for _ in range(20):
        assert not [
            row for name in "BCDEF" for row in network.run(5)[name].engine.database() if row.name == "A"
        ]


def test_records_do_not_expire_on_their_way_along_a_long_line():
    network = Simulation.line(*(f"R{number}" for number in range(12)), **GOSSIP)
    assert network.run(80).reaches("R0", "R11")
    assert network.last_route_change < 1


@pytest.mark.parametrize("subnet", ["10.9.0.0/24", "10.9.0.0/31"])
@pytest.mark.parametrize(("detection_time", "seconds"), [(0.15, 0.16), (None, 30)])
def test_a_silent_link_is_routed_around_for_good(subnet, detection_time, seconds):
    network = Simulation.line("A", "C", "D", "B", detection_time=detection_time, **GOSSIP)
    network.connect("A", "B", subnet=subnet)
    network.run(11).silence("A", "B")
    network.run(seconds)
    assert all(network.reaches(one, other) for one in "ABCD" for other in "ABCD")
    assert network.run(200).last_route_change < 11 + seconds
    network.restore()
    assert network.run(5.1).path("A", "B") == ["A", "B"]


def test_a_link_that_is_silent_from_the_start_is_given_up():
    network = Simulation.ring(*"ABC", **GOSSIP)
    network.silence("A", "B")
    assert network.run(36).path("A", "B") == ["A", "C", "B"]


def test_the_routers_on_a_switch_speak_for_one_that_died():
    network = Simulation.lan("A", "B", "C", detection_time=0.15, **GOSSIP)
    network.connect("A", "D")
    network.run(11).crash("C")
    assert network.run_until(lambda: not network["D"].route(C)) < 0.16
    assert network.reaches("D", "B")


def test_names_and_ids_come_from_the_records():
    network = Simulation.line("A", "B", "C", **GOSSIP).run(1)
    assert [(each.name, each.router_id) for each in network["A"].engine.neighbors()] == [
        ("B", Address.parse("10.255.0.2"))
    ]
    assert network["A"].engine.names()[Address.parse("10.255.0.3")] == "C"


def test_two_routers_of_one_name_are_told_of_and_cause_no_storm():
    network = Simulation.line("A", "B", "C", **GOSSIP)
    network.reconfigure("C", name="A")
    network.run(60)
    assert any('is named "A"' in line for line in network["A"].warnings())
    assert network.packets_sent < 600


def test_a_router_that_stops_withdraws_its_records():
    network = Simulation.line("A", "B", "C", **GOSSIP).run(11)
    packets = network.capture()
    network.stop("C")
    assert network.run_until(lambda: not network["A"].route(C)) < 0.01
    assert {Record.decode(each.datagram.payload).cost for each in packets} == {65535}
    assert [each.name for each in network["B"].engine.neighbors()] == ["A"]


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"name": "R,1"}, "name: must be ASCII with no comma or brace"),
        ({"security": {"mode": "md5", "key": "k"}}, 'security.mode: gossip has no room for "md5"'),
        ({"gossip": {"interval": 10, "expiry": 10}}, r"gossip.expiry: must be longer than interval \(10\)"),
    ],
)
def test_settings_that_gossip_cannot_carry_are_refused(settings, problem):
    with pytest.raises(ConfigError, match=problem):
        parse_settings({"protocol": "gossip", **settings})
