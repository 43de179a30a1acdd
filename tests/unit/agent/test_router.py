"""Whole routers on virtual time."""

import pytest

from router_agent.config import parse_settings
from router_agent.core.addresses import DEFAULT_ROUTE, Address, InterfaceAddress, Prefix
from router_agent.core.costs import static_cost
from router_agent.core.engine import Link, NextHop, Peer
from router_agent.core.rib import Forwarding, ForwardingChanges
from router_agent.core.router import Phase
from router_agent.core.settings import InterfaceSettings
from tests.unit.agent.wiring import Wired

TRIANGLE = "AB BC AC"


@pytest.mark.parametrize(
    ("settings", "interface", "speed", "cost"),
    [
        ({}, {}, 10, 10),
        ({}, {}, 10_000, 1),
        ({}, {}, None, 1),
        ({}, {"capacity_mbps": 30}, 10, 3),
        ({}, {"capacity_mbps": 0.001}, 10, 65535),
        ({"reference_mbps": 0.3}, {"capacity_mbps": 0.1}, None, 3),
        ({"cost_mode": "hops"}, {}, 10, 1),
        ({"cost_mode": "hops"}, {"cost": 7}, 10, 7),
    ],
)
def test_the_cost_of_an_idle_interface(settings, interface, speed, cost):
    assert static_cost(parse_settings(settings), InterfaceSettings("eth1", **interface), speed) == cost


def test_a_lost_peer_switches_to_the_backup_before_anything_is_sent_or_computed():
    network = Wired(TRIANGLE, bfd={"enabled": True})
    router = network.routers["A"]
    router.peer_lost(Peer("B", network.address("B", "A").address), network.now)
    first = router.outputs()[0]
    assert isinstance(first, ForwardingChanges)
    via_c = NextHop("C", network.address("C", "A").address)
    assert first.entries[network.loopback("B")] == Forwarding((via_c,), None, "ospf")
    assert first.entries[network.loopback("C")] == Forwarding((via_c,), None, "ospf")


def test_a_lost_peer_that_returns_is_used_again():
    network = Wired(TRIANGLE, bfd={"enabled": True})
    before = dict(network.forwarding["A"])
    network.routers["A"].peer_lost(Peer("B", network.address("B", "A").address), network.now)
    network.run(20)
    assert network.forwarding["A"] == before


def test_a_connected_prefix_is_forwarded_only_while_its_interface_is_down():
    network = Wired(TRIANGLE, redistribute=["static"])
    address = InterfaceAddress.parse("192.168.0.1/24")
    network.routers["B"].static_changed(frozenset({address.prefix}), network.now)
    for up in (True, False, True):
        network.routers["A"].link_changed(Link("other", up, (address,)), network.now)
        network.run(10)
        assert (address.prefix in network.forwarding["A"]) != up


def test_only_routable_outside_prefixes_are_redistributed_and_never_the_default():
    network = Wired("AB", redistribute=["connected", "static"])
    static = ["0.0.0.0/0", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/4", "169.1.0.0/16", "0.0.0.0/1"]
    network.routers["A"].static_changed(frozenset(map(Prefix.parse, static)), network.now)
    network.routers["A"].link_changed(
        Link("lan", True, (InterfaceAddress.parse("192.168.0.1/24"),)), network.now
    )
    network.run(10)
    outside = {str(r.prefix) for r in network.routers["B"].rib.routes.values() if r.source == "external-2"}
    assert outside == {"169.1.0.0/16", "0.0.0.0/1", "192.168.0.0/24"}
    network.configure("A", redistribute=[], default_originate=True)
    network.run(10)
    assert set(network.forwarding["B"]) == {DEFAULT_ROUTE, network.loopback("A")}


def test_the_default_route_is_offered_from_the_start_though_nothing_changes():
    network = Wired("AB")
    network["A"].config = network.config("A", default_originate=True)
    network.restart("A")
    network.run(20)
    assert DEFAULT_ROUTE in network.forwarding["B"]


def test_bfd_is_switched_on_and_off_for_neighbours_that_are_already_there():
    network = Wired(TRIANGLE)
    assert network["A"].watched == set()
    for enabled, watched in ((True, {"B", "C"}), (False, set())):
        network.configure("A", bfd={"enabled": enabled})
        network.run(1)
        assert {peer.interface for peer in network["A"].watched} == watched


def test_a_new_router_id_leaves_nothing_of_the_old_one_in_use():
    network = Wired(TRIANGLE)
    network.configure("A", router_id="9.9.9.9")
    network.run(30)
    ids = {neighbor.router_id for neighbor in network.routers["B"].engine.neighbors()}
    assert ids == {Address.parse("9.9.9.9"), Address.parse(network.ids["C"])}
    assert network.ways("A", "B") + network.ways("B", "A") == "BA"


def test_a_start_during_a_stop_ends_up_routing():
    network = Wired(TRIANGLE)
    router = network.routers["A"]
    router.stop(network.now)
    network.run(30)
    assert (router.phase, network.forwarding["A"]) == (Phase.STOPPED, {})
    router.start(network.now)
    network.run(30)
    router.stop(network.now)
    router.start(network.now)
    network.run(30)
    assert network.ways("A", "B") + network.ways("B", "A") == "BA"


def test_encryption_hides_addresses_and_leaves_room_in_the_mtu():
    network = Wired(TRIANGLE, security={"mode": "encrypt", "key": "sesame"})
    assert network.ways("A", "B") == "B"
    assert not any(Address.parse(network.ids["A"]).to_bytes(4) in packet for packet in network.wire)
    router = network.routers["A"]
    assert router.links.for_engine("B").mtu == 1500 - router.instances["ospf"].security.overhead < 1500
