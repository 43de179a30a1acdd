"""Every protocol on interfaces with any addresses, as stories on the simulator."""

import random
from dataclasses import replace

import pytest

from router_agent.core.addresses import Address, InterfaceAddress, Prefix, dotted
from router_agent.core.engine import MAX_SOURCES, Link
from router_agent.core.settings import GossipSettings, NetworkType, RipSettings, RoutingProtocol
from router_agent.simulation import Impairment, Simulation
from router_agent.simulation.simulation import LAB_SETTINGS

KINDS = ["rip", "gossip", *NetworkType]  # the last are OSPF's

# The addresses of A's end of a cable, and of B's.
ENDS = {
    "another subnet at one end": ("10.0.1.1/24, 192.168.50.1/24", "10.0.1.2/24"),
    "another subnet first at each end": ("192.168.50.1/24, 10.0.1.1/24", "192.168.60.1/24, 10.0.1.2/24"),
    "two subnets in opposite orders": ("10.0.1.1/24, 10.7.0.1/24", "10.7.0.2/24, 10.0.1.2/24"),
    "a service address first": ("192.0.2.1/32, 10.0.1.1/24", "192.0.2.2/32, 10.0.1.2/24"),
    "several addresses in a subnet": ("10.0.1.1/24, 10.0.1.11/24", "10.0.1.22/24, 10.0.1.2/24"),
    "only /32s": ("10.8.0.1/32", "10.9.0.2/32, 192.0.2.2/32"),
    "the loopback's address": ("10.255.0.1/32", "10.255.0.2/32"),
    "peers": ("10.8.0.1 peer 10.9.0.2/32", "10.9.0.2 peer 10.8.0.1/32"),
    "a peer subnet": ("10.8.0.2 peer 192.168.77.0/24", "192.168.77.1 peer 10.8.0.2/32"),
    "a /31": ("192.0.2.1/32, 10.8.0.0/31", "10.8.0.1/31"),
    "link-local addresses": ("169.254.7.1/30", "169.254.7.2/30"),
}


def addresses(text):
    return tuple(map(InterfaceAddress.parse, text.split(", "))) if text else ()


def build(kind, *links, **options):
    """Each word, such as "AB", joins its routers. Rounds take five seconds."""
    is_ospf = isinstance(kind, NetworkType)
    settings = replace(
        LAB_SETTINGS,
        protocol=RoutingProtocol("ospf" if is_ospf else kind),
        rip=RipSettings(update_interval=5, timeout=30, garbage_interval=20),
        gossip=GossipSettings(),
    )
    network = Simulation(settings=settings, **options)
    for link in links:
        network.connect(*link, **({"network": kind} if is_ospf else {}))
    return network


def readdress(network, link, *texts):
    for port, text in zip(network.segment(*link).ports, texts, strict=True):
        network.change_link(port, addresses=addresses(text))


def unreached(network):
    """Each router and each address, on any interface, that it cannot reach."""
    ports = [port for node in network.nodes.values() for port in node.ports.values()]
    targets = [dotted(own.address) for port in ports for own in port.link.addresses]
    routable = [target for target in targets if not target.startswith("169.254.")]
    return [
        (name, target) for name in network.nodes for target in routable if not network.reaches(name, target)
    ]


def stale_next_hops(network):
    return [
        (node.name, route.prefix, hop)
        for node in network.nodes.values()
        for route in node.routes.values()
        for hop in route.next_hops
        if hop.gateway and not any(port.has(hop.gateway) for port in node.ports[hop.interface].segment.ports)
    ]


@pytest.mark.parametrize(
    ("text", "prefixes"),
    [
        ("10.8.0.2/24", ["10.8.0.0/24"]),
        ("10.8.0.2 peer 192.168.77.0/24", ["192.168.77.0/24", "10.8.0.2/32"]),
        ("10.8.0.2 peer 10.8.0.1/32", ["10.8.0.1/32", "10.8.0.2/32"]),
        ("10.8.0.2 peer 10.8.0.1/24", ["10.8.0.0/24"]),
        ("10.8.0.2 peer 10.8.0.2/0", ["10.8.0.2/32"]),
    ],
)
def test_what_an_address_makes_reachable(text, prefixes):
    assert list(map(str, Link("eth1", True, addresses(text)).prefixes)) == prefixes


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_every_address_is_reached_with_no_complaint_and_both_ends_watch_the_same_pair(kind, ends):
    network = build(kind, "AB", "BC", "AD", detection_time=0.15)
    readdress(network, "AB", *ENDS[ends])
    assert unreached(network.run(7)) == []
    network.run(33)
    assert network.last_route_change < 7
    for node in network.nodes.values():
        assert (node.warnings(), node.engine.disagreements()) == ([], {})
    a, b = network.segment("A", "B").ports
    for near, far in ((a, b), (b, a)):
        watched, watching = (
            [p.address for p in end.node.watched if p.interface == "eth1"] for end in (near, far)
        )
        assert watched
        assert {near.link.source_for(address).address for address in watched} == set(watching)
    assert network["C"].route("10.8.0.0/24") is None


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_silent_link_is_routed_around_at_once(kind, ends):
    network = build(kind, "AB", "BC", "AD", "CD", detection_time=0.15)
    readdress(network, "AB", *ENDS[ends])
    assert network.run(7).path("A", "10.255.0.3") is not None
    network.silence("A", "B")
    network.run(0.2)
    assert (network.path("A", "C"), network.path("B", "D")) == (["A", "D", "C"], ["B", "C", "D"])


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_subnet_that_comes_and_goes_beside_the_one_in_use_costs_no_packet(kind):
    network = build(kind, "AB", "BC").run(7)
    losses = []
    network.on_routes.append(
        lambda: losses.extend(pair for pair in ("AC", "CA") if not network.reaches(*pair))
    )
    readdress(network, "AB", "192.168.50.1/24, 10.0.1.1/24", "10.0.1.2/24")
    assert network.run(7).reaches("C", "192.168.50.1")
    readdress(network, "AB", "10.0.1.1/24", "10.0.1.2/24")
    assert network.run(7)["C"].route("192.168.50.0/24") is None
    assert losses == []


@pytest.mark.parametrize("left", ["10.0.1.2/24", "10.7.0.2/24", "10.0.1.99/24"])
@pytest.mark.parametrize("kind", ["rip", "gossip", NetworkType.POINT_TO_POINT], ids=str)
def test_an_address_that_is_removed_is_no_next_hop_a_moment_later(kind, left):
    network = build(kind, "AB", "BC")
    readdress(network, "AB", *ENDS["two subnets in opposite orders"])
    network.run(7).change_link(network["B"].ports["eth1"], addresses=addresses(left))
    assert stale_next_hops(network.run(0.4)) == []
    assert network.reaches("A", "C")
    assert network.reaches("C", "A")


@pytest.mark.parametrize("kind", ["gossip", NetworkType.BROADCAST], ids=str)
def test_a_router_forwards_between_two_subnets_of_one_switch(kind):
    network = build(kind, "ABC")
    readdress(network, "ABC", "10.0.1.1/24", "10.7.0.2/24, 10.0.1.2/24", "10.7.0.3/24")
    assert network.run(7).path("A", "C") == ["A", "B", "C"]


def test_of_overlapping_subnets_ospf_takes_the_one_with_the_neighbours_mask():
    network = build(NetworkType.BROADCAST, "AB")
    readdress(network, "AB", "10.0.1.1/24, 10.0.1.5/16", "10.0.1.2/16")
    assert network.run(7).reaches("A", "B")


@pytest.mark.parametrize("seed", range(10))
def test_a_point_to_point_neighbour_is_one_neighbour_whatever_order_its_hellos_come_in(seed):
    network = build(NetworkType.POINT_TO_POINT, "AB", seed=seed, impairment=Impairment(jitter=0.01))
    readdress(network, "AB", "10.0.1.1/24, 10.7.0.1/24, 10.8.0.1/24", "10.8.0.2/24, 10.7.0.2/24, 10.0.1.2/24")
    changes = network.run(8)["A"].engine.counters()["neighbor_changes"]
    assert [each.state for each in network.run(20)["A"].engine.neighbors()] == ["Full"]
    assert network["A"].engine.counters()["neighbor_changes"] == changes


def test_a_point_to_point_link_needs_no_common_subnet_and_a_router_that_insists_on_one_is_named():
    network = build(NetworkType.POINT_TO_POINT, "AB")
    readdress(network, "AB", "10.0.1.1/24", "10.7.0.2/24")
    network.drops = lambda each: each.sender == "A"
    found = network.run(5)["A"].engine.disagreements()
    assert list(found.values()) == ["subnet differs: 10.0.1.0/24 here, the address 10.7.0.2 there"]
    network.drops = lambda each: False
    assert network.run(5).reaches("A", "B")
    assert network["A"].engine.disagreements() == {}


@pytest.mark.parametrize("kind", ["rip", "gossip", NetworkType.BROADCAST], ids=str)
def test_a_router_with_no_subnet_in_common_is_named(kind):
    network = build(kind, "AB")
    readdress(network, "AB", "192.0.2.1/32, 10.0.1.1/24, 10.0.2.1/24", "10.7.0.2/24")
    (warning, *_) = network.run(7)["A"].warnings()
    assert warning.startswith("10.7.0.2 on eth1: subnet differs: 10.0.1.0/24 and 10.0.2.0/24 here")


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_past_the_limit_subnets_are_advertised_and_not_spoken_in(kind):
    network = build(kind, "AB")
    readdress(network, "AB", ", ".join(f"10.0.{n}.1/24" for n in range(1, 101)), "10.0.1.2/24")
    packets = network.capture()
    assert network.run(6).reaches("B", "10.0.100.1")
    assert len({each.datagram.source for each in packets if each.sender == "A"}) == MAX_SOURCES


def random_addresses(chance, link, host):
    """The link's own subnet, among any of: shared ones, lone ones, /32s and peers."""
    pool = [f"10.{third}.{link}.{host}/24" for third in (7, 8)]
    pool += [f"10.0.{link}.{host + 100}/24", f"172.{16 + link}.{host}.1/24", f"192.0.{link}.{host}/32"]
    pool += [f"198.51.{link}.{host} peer 203.{link}.{host}.0/24"]
    chosen = [f"10.0.{link}.{host}/24", *chance.sample(pool, chance.randrange(len(pool)))]
    chance.shuffle(chosen)
    return addresses(", ".join(chosen))


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 40))]
)
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_random_changes_of_address_end_in_whole_routes_and_cause_no_storm(kind, seed):
    chance = random.Random(seed)
    links = ["AB", "BC", "CA", "CD"] if kind is NetworkType.POINT_TO_POINT else ["AB", "BC", "ACD"]
    network = build(kind, *links, seed=seed)
    network.redistribute("D", (Prefix(Address.parse("100.64.0.0") + n, 32) for n in range(40)))
    # A storm is endless, so it is stopped where it passes the bound.
    bound = {"rip": 1500, "gossip": 6000}.get(kind, 1500)

    def run_quietly(seconds):
        before = network.packets_sent
        assert not network.advance(network.now + seconds, lambda: network.packets_sent > before + bound)

    for _ in range(12):
        link = chance.randrange(len(links))
        host, port = chance.choice(list(enumerate(network.segments[link].ports, 1)))
        network.change_link(port, addresses=random_addresses(chance, link + 1, host))
        run_quietly(chance.choice([0, 0.0001, 0.01, 1]))
    for _ in range(10):
        run_quietly(1)
    assert (stale_next_hops(network)[:3], unreached(network)) == ([], [])
