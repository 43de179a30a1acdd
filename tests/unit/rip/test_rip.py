"""RIP's behaviour, as stories on the simulator."""

import random
from itertools import pairwise

import pytest

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import Datagram, NextHop
from router_agent.core.settings import (
    Config,
    Key,
    RipMetric,
    RipSettings,
    RoutingProtocol,
    SecurityMode,
    SecuritySettings,
    SplitHorizon,
)
from router_agent.protocols.rip import vectors
from router_agent.protocols.rip.packet import GROUP, Command, Entry, decode, encode
from router_agent.simulation import Impairment, Simulation

A, B, C = (f"10.255.0.{number}/32" for number in (1, 2, 3))


def rip(security=None, **settings):
    config = Config(
        protocol=RoutingProtocol.RIP, rip=RipSettings(**settings), security=security or SecuritySettings()
    )
    return {"settings": config}


def keyed(mode, *keys):
    return SecuritySettings(SecurityMode(mode), tuple(Key(number, secret) for number, secret in keys))


def entry(address="172.16.0.0", mask="255.255.0.0", next_hop="0.0.0.0", metric=1, family=2, tag=0):
    return Entry(family, tag, *map(Address.parse, (address, mask, next_hop)), metric)


def tell(network, payload, source="10.0.1.77"):
    """A packet for A on its first link, from a router that the simulation does not have."""
    payload = encode(Command.RESPONSE, payload) if isinstance(payload, list) else payload
    network.deliver(network["A"].ports["eth1"], Datagram("eth1", Address.parse(source), GROUP, payload))
    network.run(0.1)


def responses(packets, sender):
    decoded = ((each.time, decode(each.datagram.payload)) for each in packets if each.sender == sender)
    return [(time, packet.entries) for time, packet in decoded if packet.command is Command.RESPONSE]


def test_a_router_that_boots_asks_and_has_its_routes_at_once():
    network = Simulation.line("A", "B", "C", **rip()).run(100)
    network.restart("A")
    assert network.run_until(lambda: network["A"].route(C)) < 0.01
    assert network["A"].route(C).metric == 3


def test_updates_come_every_30_seconds_give_or_take_5():
    network = Simulation.line("A", "B", **rip()).run(10)
    packets = network.capture()
    gaps = [b - a for (a, _), (b, _) in pairwise(responses(network.run(3000) and packets, "A"))]
    assert 25 <= min(gaps) < 27
    assert 33 < max(gaps) <= 35


def test_a_silent_route_times_out_is_advertised_as_unreachable_and_is_then_collected():
    network = Simulation.line("B", "A", "C", **rip()).run(10)
    tell(network, [entry()])
    assert network.run_until(lambda: not network["C"].route("172.16.0.0/16")) == pytest.approx(180, abs=0.2)
    packets, lost = network.capture(), network.now
    network.run(300)
    told = [
        (time, e.metric) for time, es in responses(packets, "A") for e in es if e.address == entry().address
    ]
    assert {metric for _, metric in told} == {16}
    assert 85 < told[-1][0] - lost <= 120


@pytest.mark.parametrize(("horizon", "told_back"), [("poison", [16]), ("simple", []), ("off", [2])])
def test_split_horizon(horizon, told_back):
    network = Simulation.line("A", "B", **rip(split_horizon=SplitHorizon(horizon))).run(10)
    packets = network.capture()
    network.run_until(lambda: responses(packets, "B"))
    _, entries = responses(packets, "B")[0]
    assert [each.metric for each in entries if each.address == Prefix.parse(A).network] == told_back


def test_fifteen_is_the_furthest():
    network = Simulation.line(*(f"R{number}" for number in range(17)), **rip()).run(40)
    assert network["R14"].route(A).metric == 15
    assert network["R15"].route(A) is None


@pytest.mark.parametrize(("metric", "path"), [("hops", ["A", "C"]), ("cost", ["A", "B", "C"])])
def test_costs_count_only_when_asked_for(metric, path):
    network = Simulation(**rip(metric=RipMetric(metric)))
    for *pair, cost in (("A", "B", 1), ("B", "C", 1), ("A", "C", 5)):
        network.connect(*pair, cost=cost)
    assert network.run(10).path("A", "C") == path


def test_equal_routes_are_both_used_and_never_flap():
    network = Simulation.ring("A", "B", "C", "D", impairment=Impairment(loss=0.05), **rip()).run(100)
    assert len(network["A"].route(C).next_hops) == 2
    assert network.run(3600).last_route_change < 100


@pytest.mark.parametrize("fault", ["cut", "silence"])
def test_a_ring_heals_at_once_after_lost_carrier_or_a_lost_bfd_session(fault):
    network = Simulation.ring(*"ABCDEF", detection_time=0.15, **rip()).run(100)
    getattr(network, fault)("A", "B")
    seconds = network.run_until(lambda: network.path("A", "B") == list("AFEDCB"))
    assert seconds < 0.01 + 0.15 * (fault == "silence")


def test_after_bfd_fails_a_neighbour_that_cannot_hear_us_is_not_trusted_again():
    network = Simulation.ring("A", "B", "C", detection_time=0.15, **rip()).run(100)
    network.silence("A", "B")
    network.run(1).restore()
    network.drops = lambda each: each.sender == "A" and each.datagram.interface == "eth1"
    assert network.run(400).path("A", "B") == ["A", "C", "B"]
    network.drops = lambda each: False
    assert network.run(36).path("A", "B") == ["A", "B"]


def test_a_router_that_stops_takes_its_routes_and_its_place_in_the_neighbour_table_with_it():
    network = Simulation.line("A", "B", "C", **rip()).run(100)
    network.stop("C")
    network.run(1)
    assert (network["A"].route(C), network["C"].routes) == (None, {})
    assert [each.peer.interface for each in network["B"].engine.neighbors()] == ["eth1"]


def test_a_flapping_link_is_damped():
    network = Simulation.line("A", "B", "C", **rip()).run(100)
    packets = network.capture()
    for _ in range(100):
        network.cut("B", "C")
        network.run(0.01).restore()
        network.run(0.01)
    towards_a = [each for each in packets if each.sender == "B" and each.datagram.destination == GROUP]
    assert len(responses([each for each in towards_a if each.datagram.interface == "eth1"], "B")) < 25
    assert network.run(1).reaches("A", "C")


@pytest.mark.parametrize("mode", ["none", "md5", "hmac-sha256"])
def test_a_long_table_goes_in_packets_of_at_most_512_bytes_and_not_all_at_once(mode):
    network = Simulation.line("A", "B", **rip(keyed(mode, (1, b"secret")))).run(5)
    packets = network.capture()
    network.redistribute("A", (Prefix(Address.parse("172.16.0.0") + n, 32) for n in range(2000)))
    network.run(1)
    assert sum(route.source == "rip" for route in network["B"].routes.values()) == 2001
    assert 490 < max(len(each.datagram.payload) for each in packets) <= 512
    assert len({each.time for each in packets if each.sender == "A"}) > 4


@pytest.mark.parametrize(
    ("route", "reason"),
    [
        (entry("127.0.0.0", "255.0.0.0"), "route_destination"),
        (entry("224.0.0.0", "240.0.0.0"), "route_destination"),
        (entry("255.255.255.255", "255.255.255.255"), "route_destination"),
        (entry("0.1.0.0"), "route_destination"),
        (entry(mask="255.0.255.0"), "route_mask"),
        (entry("172.16.0.1"), "route_mask"),
        (entry(mask="0.0.0.0"), "route_mask"),
        (entry(metric=0), "route_metric"),
        (entry(metric=17), "route_metric"),
        (entry(metric=0xFFFFFFFF), "route_metric"),
        (entry(family=10), "route_family"),
        (entry("10.0.1.0", "255.255.255.128"), "route_connected"),
        (entry("10.0.1.2", "255.255.255.255"), "route_connected"),
        (entry("192.168.9.128", "255.255.255.128"), "route_connected"),
    ],
)
def test_a_bad_route_is_refused_and_the_next_one_in_its_packet_stands(route, reason):
    network = Simulation.line("A", "B", **rip()).run(5)
    network["A"].engine.connected_changed(frozenset({Prefix.parse("192.168.9.0/24")}), network.now)
    before = set(network["A"].routes)
    tell(network, [route, entry("172.17.0.0")])
    assert set(network["A"].routes) - before == {Prefix.parse("172.17.0.0/16")}
    assert network["A"].engine.counters()[f"dropped_{reason}"] == 1


def test_nobody_overrides_a_connected_network_even_with_a_better_metric():
    network = Simulation.line("A", "B", **rip(metric=RipMetric.COST))
    network.connect("A", "C", cost=15)
    tell(network.run(5), [entry("10.0.2.0", "255.255.255.0")])
    assert network["A"].route("10.0.2.0/24").source == "connected"


@pytest.mark.parametrize(
    ("next_hop", "gateway"),
    [("10.0.1.9", "10.0.1.9"), ("10.9.9.9", "10.0.1.77"), ("10.0.1.255", "10.0.1.77"), ("10.0.1.1", None)],
)
def test_a_next_hop_is_used_only_if_it_is_another_host_on_the_link(next_hop, gateway):
    network = Simulation.line("A", "B", **rip()).run(5)
    tell(network, [entry(next_hop=next_hop)])
    route = network["A"].route("172.16.0.0/16")
    assert (route and route.next_hops) == (gateway and (NextHop("eth1", Address.parse(gateway)),))


def test_a_tag_is_passed_on():
    network = Simulation.line("B", "A", "C", **rip()).run(5)
    tell(network, [entry(tag=42)])
    assert [row.tag for row in network["C"].engine.database() if row.destination.length == 16] == [42]


def test_a_sender_off_the_subnet_and_ripv1_are_refused_by_name():
    network = Simulation.line("A", "B", **rip()).run(5)
    tell(network, [entry()], source="10.9.9.9")
    tell(network, b"\x02\x01" + encode(Command.RESPONSE, [entry()])[2:])
    assert sorted(network["A"].engine.disagreements().values()) == [
        "subnet differs: 10.0.1.0/24 here, 10.9.9.9 there",
        "version differs: RIPv2 here, RIPv1 there",
    ]
    assert not network["A"].route("172.16.0.0/16")
    assert not network.run(181)["A"].engine.disagreements()


def test_past_its_limit_the_table_refuses_more_and_keeps_routing(monkeypatch):
    monkeypatch.setattr(vectors, "MAX_ROUTES", 4)
    network = Simulation.line("A", "B", **rip()).run(5)
    tell(network, [entry(), entry("172.17.0.0")])
    assert network["A"].engine.counters()["dropped_route_limit"] == 1
    assert network.reaches("A", "B")


@pytest.mark.parametrize(
    ("theirs", "reason"),
    [
        (SecuritySettings(), "authentication differs: md5 here, none there"),
        (keyed("hmac-sha256", (1, b"secret")), "authentication differs: md5 here, hmac-sha256 there"),
        (keyed("md5", (2, b"secret")), "key_id differs: 1 here, 2 there"),
        (keyed("md5", (1, b"other")), "key differs: key_id 1 is another secret there"),
    ],
)
def test_a_wrong_key_is_named(theirs, reason):
    network = Simulation.line("A", "B", **rip(keyed("md5", (1, b"secret"))))
    network.reconfigure("B", security=theirs)
    assert list(network.run(40)["A"].engine.disagreements().values()) == [reason]
    assert not network["A"].route(B)


def test_a_key_rolls_over_with_no_change_of_route_and_a_replay_is_dropped():
    old, new = (1, b"old"), (2, b"new")
    network = Simulation.line("A", "B", **rip(keyed("hmac-sha256", old)))
    packets = network.capture()
    network.run(10)
    for keys in ((old, new), (new, old)):
        for name in "AB":
            network.reconfigure(name, security=keyed("hmac-sha256", *keys))
            network.run(200)
    assert network.last_route_change < 10
    tell(network, next(each for each in packets if each.sender == "B").datagram.payload, source="10.0.1.2")
    assert network["A"].engine.counters()["dropped_replay"] == 1


def test_reloaded_settings_apply_to_the_routes_that_are_held():
    network = Simulation.line("A", "B", "C", **rip()).run(10)
    network.reconfigure("A", rip=RipSettings(metric=RipMetric.COST))
    assert network.run(0.001)["A"].route(C).metric == 12
    network.reconfigure("A", rip=RipSettings(metric=RipMetric.COST, infinity=12))
    assert network.run(0.001)["A"].route(C) is None


@pytest.mark.parametrize("mode", ["none", "md5"])
def test_no_packet_raises(mode):
    network = Simulation.line("A", "B", **rip(keyed(mode, (1, b"secret"))))
    packets, chance = network.capture(), random.Random(1)
    samples = [each.datagram.payload for each in network.run(2) and packets]
    for _ in range(3000):
        data = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 4)):
            data[chance.randrange(len(data))] = chance.choice([0, 1, 2, 3, 255, chance.randrange(256)])
        tell(network, bytes(data[: chance.choice([len(data), chance.randrange(len(data))])]))
    assert network.run(400).reaches("A", "B")
