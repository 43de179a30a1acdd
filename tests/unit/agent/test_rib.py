"""The RIB by itself: routes in, forwarding out."""

from itertools import permutations
from random import Random

import pytest

from router_agent.core import rib
from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import CONNECTED, Encapsulation, Link, NextHop, Peer, Route, RouteChanges
from router_agent.core.redistribution import Source
from router_agent.core.rib import Rib

BGP, OSPF, RIP = Source("bgp", 20, 3), Source("ospf", 110, 0), Source("rip", 120, 1)
WEST, EAST, NORTH = (
    NextHop(name, Address.parse(f"10.0.{n}.2")) for n, name in enumerate(["west", "east", "north"])
)
TUNNEL = NextHop("repair0", None, Encapsulation(1, Address.parse("10.255.0.7"), Address.parse("10.255.0.1")))
FAR = "203.0.113.0/24"


def via(gateway):
    return NextHop.recursive(Address.parse(gateway))


def peer(hop):
    return Peer(hop.interface, hop.gateway)


class Table:
    """A RIB, and a kernel that knows only the changes that it was handed."""

    def __init__(self):
        self.rib, self.kernel = Rib([RIP, BGP, OSPF]), {}

    def take(self, changes):
        self.kernel = {prefix: way for prefix, way in {**self.kernel, **changes.entries}.items() if way}
        return changes

    def learn(self, source, prefix, *hops, backup=None, tag=0, kind=""):
        route = Route(Prefix.parse(prefix), 1, kind, hops, backup, tag)
        return self.take(self.rib.apply(source, RouteChanges([route], [])))

    def withdraw(self, source, prefix):
        return self.take(self.rib.apply(source, RouteChanges([], [Prefix.parse(prefix)])))

    def connect(self, address, up=True, name="lan"):
        link = Link(name, up, (InterfaceAddress.parse(address),), loopback=name == "lo")
        self.take(self.rib.set_connected([link]))

    def __getitem__(self, prefix):
        return self.kernel.get(Prefix.parse(prefix))


@pytest.fixture
def table():
    return Table()


@pytest.mark.parametrize("order", list(permutations([(BGP, WEST), (OSPF, EAST), (RIP, NORTH)])))
def test_the_lowest_distance_wins_and_the_next_takes_over_in_the_same_change(table, order):
    for source, hop in order:
        table.learn(source, FAR, hop)
    assert [each.source for each in table.rib.candidates(Prefix.parse(FAR))] == [BGP, OSPF, RIP]
    assert table[FAR] == ((WEST,), None, "bgp")
    table.withdraw(BGP, FAR)
    assert table[FAR] == ((EAST,), None, "ospf")
    table.withdraw(RIP, FAR)
    assert table[FAR] == ((EAST,), None, "ospf")
    table.withdraw(OSPF, FAR)
    assert (table.kernel, table.rib.routes) == ({}, {})


def test_a_longer_prefix_beats_a_lower_distance(table):
    table.learn(OSPF, "10.8.0.0/16", EAST)
    table.learn(RIP, "10.8.1.0/24", NORTH)
    assert table.rib.lookup(Address.parse("10.8.1.1")).next_hops == (NORTH,)


def test_an_own_subnet_beats_every_distance(table):
    table.learn(RIP, FAR, NextHop("lan", None), kind=CONNECTED)
    table.learn(OSPF, FAR, EAST)
    assert (table.rib.routes[Prefix.parse(FAR)].source, table[FAR]) == (CONNECTED, None)


def test_a_redistributed_copy_yields_to_the_original(table):
    original = Route(Prefix.parse(FAR), 1, "", (NORTH,))
    (tag,) = RIP.redistributed([original], into=OSPF).values()
    table.learn(OSPF, FAR, EAST, tag=tag)
    table.learn(RIP, FAR, NORTH)
    assert table[FAR].protocol == "rip"
    table.withdraw(RIP, FAR)
    assert table[FAR].protocol == "ospf"


def test_a_route_never_returns_to_a_protocol_that_it_has_left():
    route = Route(Prefix.parse(FAR), 1, "", (NORTH,))
    in_ospf = route._replace(tag=RIP.redistributed([route], into=OSPF)[route.prefix])
    in_bgp = route._replace(tag=OSPF.redistributed([in_ospf], into=BGP)[route.prefix])
    assert OSPF.redistributed([in_ospf], into=RIP) == {}
    assert BGP.redistributed([in_bgp], into=RIP) == BGP.redistributed([in_bgp], into=OSPF) == {}


@pytest.mark.parametrize("tag", [2, 0xFFFF, 0x1C002, 0xFFFFFFFF])
def test_someone_else_s_tag_holds_no_route_back(tag):
    route = Route(Prefix.parse(FAR), 1, "", (NORTH,), tag=tag)
    assert OSPF.redistributed([route], into=RIP) == {route.prefix: 0xC001}


def test_a_lost_hop_is_dropped_but_never_a_route_s_last_one(table):
    table.learn(OSPF, "10.8.1.0/24", WEST, EAST)
    table.learn(OSPF, "10.8.2.0/24", WEST)
    lost = table.rib.next_hop_down(peer(WEST), 0).entries
    assert [way[:2] for way in lost.values()] == [((EAST,), None), ((WEST,), None)]
    (restored,) = table.rib.tick(table.rib.deadline())
    assert restored.entries[Prefix.parse("10.8.1.0/24")][:2] == ((WEST, EAST), None)


def test_a_lost_hop_of_a_route_that_is_not_in_use_changes_nothing(table):
    table.learn(OSPF, FAR, WEST)
    table.learn(RIP, FAR, NORTH, EAST)
    table.take(table.rib.next_hop_down(peer(NORTH), 0))
    assert table[FAR] == ((WEST,), None, "ospf")


def test_a_recursive_route_follows_the_route_to_its_gateway(table):
    table.learn(BGP, FAR, via("10.255.0.7"))
    assert (table[FAR], table.rib.routes) == (None, {})
    table.learn(RIP, "10.255.0.0/16", NORTH)
    assert table[FAR] == ((NORTH,), None, "bgp")
    table.learn(OSPF, "10.255.0.7/32", WEST, EAST, backup=NORTH)
    assert table[FAR] == ((WEST, EAST), NORTH, "bgp")
    table.withdraw(OSPF, "10.255.0.7/32")
    assert table[FAR] == ((NORTH,), None, "bgp")
    table.withdraw(RIP, "10.255.0.0/16")
    assert table.kernel == {}


def test_a_change_elsewhere_leaves_recursive_routes_alone(table):
    table.learn(OSPF, "10.255.0.7/32", WEST)
    table.learn(BGP, FAR, via("10.255.0.7"))
    for prefix in ("10.255.0.8/32", "10.255.0.0/16", "10.255.0.7/32"):
        assert list(table.learn(OSPF, prefix, WEST).entries) == [Prefix.parse(prefix)]


def test_an_unresolved_route_gives_way_to_one_of_higher_distance(table):
    table.learn(RIP, FAR, NORTH)
    table.learn(BGP, FAR, via("10.255.0.7"), backup=EAST)
    assert table[FAR].protocol == "rip"
    table.learn(OSPF, "10.255.0.7/32", WEST)
    assert table[FAR] == ((WEST,), EAST, "bgp")


def test_a_gateway_in_a_connected_subnet_is_itself_the_next_hop(table):
    table.learn(BGP, FAR, via("192.0.2.9"))
    table.connect("192.0.2.1/24")
    assert table[FAR].next_hops == (NextHop("lan", Address.parse("192.0.2.9")),)
    table.connect("192.0.2.1/24", up=False)
    assert table[FAR] is None


def test_neither_the_default_route_nor_the_loopback_resolves_a_gateway(table):
    table.learn(OSPF, "0.0.0.0/0", WEST)
    table.learn(BGP, FAR, via("10.255.0.1"))
    assert table[FAR] is None
    table.connect("10.255.0.1/32", name="lo")
    table.learn(OSPF, "10.255.0.0/16", WEST)
    assert table[FAR] is None


def test_a_chain_of_recursive_routes_is_followed_to_its_end(table):
    table.learn(BGP, FAR, via("198.51.100.1"))
    table.learn(BGP, "198.51.100.0/24", via("10.255.0.7"))
    for hop in (WEST, EAST):
        table.learn(OSPF, "10.255.0.7/32", hop)
        assert table[FAR].next_hops == (hop,)


def test_a_route_is_not_resolved_through_itself(table):
    table.learn(OSPF, "203.0.0.0/16", WEST)
    both = [Route(Prefix.parse(each), 1, "", (via("203.0.113.1"),)) for each in (FAR, "198.51.100.0/24")]
    table.take(table.rib.apply(BGP, RouteChanges(both, [])))
    assert (table[FAR], table["198.51.100.0/24"].next_hops) == (None, (WEST,))
    table.learn(OSPF, "203.0.113.1/32", EAST)
    assert table[FAR].next_hops == (EAST,)


def test_routes_that_resolve_each_other_are_not_used_until_one_has_another_way(table):
    table.learn(BGP, FAR, via("198.51.100.1"))
    table.learn(BGP, "198.51.100.0/24", via("203.0.113.1"))
    assert table.kernel == {}
    table.learn(OSPF, "203.0.113.1/32", EAST)
    assert table[FAR].next_hops == table["198.51.100.0/24"].next_hops == (EAST,)
    table.withdraw(OSPF, "203.0.113.1/32")
    assert table.kernel == {}


def test_an_endless_chain_does_not_exhaust_the_stack(table):
    first = Address.parse("10.9.0.0")
    chain = [Route(Prefix.host(first + n), 1, "", (NextHop.recursive(first + n + 1),)) for n in range(250)]
    assert not any(table.rib.apply(BGP, RouteChanges(chain, [])).entries.values())


def test_gateways_that_no_route_has_any_more_are_forgotten(table):
    table.learn(OSPF, "10.9.0.0/16", WEST)
    table.learn(BGP, "198.51.100.0/24", via("10.9.255.1"))
    for n in range(1200):
        table.learn(BGP, FAR, NextHop.recursive(Address.parse("10.9.0.0") + n))
    assert len(table.rib._resolver.consulted) < 1000
    table.learn(OSPF, "10.9.0.0/16", EAST)
    assert table[FAR].next_hops == table["198.51.100.0/24"].next_hops == (EAST,)


def test_a_lost_peer_moves_recursive_routes_to_a_tunnelled_backup(table):
    table.learn(OSPF, "10.255.0.7/32", WEST, backup=TUNNEL)
    table.learn(BGP, FAR, via("10.255.0.7"))
    assert table[FAR] == ((WEST,), TUNNEL, "bgp")
    table.take(table.rib.next_hop_down(peer(WEST), 0))
    assert (table[FAR], table["10.255.0.7/32"]) == (((TUNNEL,), None, "bgp"), ((TUNNEL,), None, "ospf"))
    table.take(table.rib.next_hop_up(peer(WEST)))
    assert table[FAR] == ((WEST,), TUNNEL, "bgp")


def test_a_gateway_of_one_family_serves_a_prefix_of_the_other(table):
    link_local = NextHop("west", Address.parse("fe80::2"))
    table.learn(OSPF, "2001:db8::7/128", link_local)
    table.learn(BGP, FAR, via("2001:db8::7"))
    assert table[FAR].next_hops == (link_local,)


@pytest.mark.parametrize("seed", range(20))
def test_forwarding_depends_on_the_routes_and_not_on_their_history(seed):
    random, table, known = Random(seed), Table(), {}
    prefixes = ["10.8.0.0/16", *(f"10.8.{n}.0/24" for n in range(3)), "10.8.0.1/32", FAR]
    hops = [WEST, EAST, TUNNEL, *(via(f"10.8.{n}.1") for n in range(4))]
    for _ in range(40):
        key = random.choice([BGP, OSPF, RIP]), random.choice(prefixes)
        if known.pop(key, None):
            table.withdraw(*key)
        else:
            known[key] = random.choice(hops)
            table.learn(*key, known[key])
        afresh = Table()
        for (source, prefix), hop in random.sample(list(known.items()), len(known)):
            afresh.learn(source, prefix, hop)
        assert (table.kernel, table.rib.routes) == (afresh.kernel, afresh.rib.routes)
        assert not any(hop.is_recursive for way in table.kernel.values() for hop in way.next_hops)


def test_a_large_table_follows_its_next_hop_in_slices_even_if_that_moves_again(table, monkeypatch):
    monkeypatch.setattr(rib, "AT_ONCE", 4)
    monkeypatch.setattr(rib, "_SLICE", 3)
    prefixes = [f"20.0.{n}.0/24" for n in range(10)]
    table.learn(OSPF, "10.255.0.7/32", WEST)
    for prefix in prefixes:
        table.learn(BGP, prefix, via("10.255.0.7"))
    assert list(table.learn(OSPF, "10.255.0.7/32", EAST).entries) == [Prefix.parse("10.255.0.7/32")]
    table.take(*table.rib.tick(0))
    assert [table[prefix].next_hops for prefix in prefixes].count((EAST,)) == 3
    table.learn(OSPF, "10.255.0.7/32", NORTH)
    table.withdraw(BGP, prefixes[0])
    while table.rib.deadline() is not None:
        assert len(table.take(*table.rib.tick(0)).entries) <= 3
    assert [table[prefix] and table[prefix].next_hops for prefix in prefixes] == [None] + [(NORTH,)] * 9
