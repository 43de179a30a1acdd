"""Whatever RIP or gossip is told, what it says in return is bounded, and it falls quiet again."""

import random

import pytest

from router_agent.core.addresses import Address, Prefix, mask_of
from router_agent.core.engine import Datagram
from router_agent.protocols.gossip import record
from router_agent.protocols.rip import packet
from tests.unit.agent.test_addresses import build, readdress, unreached

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
SENDERS = ["10.0.1.2", "10.0.1.77", "10.7.0.2", "192.168.50.2"]  # B twice, and two that do not exist
PREFIXES = ["10.0.1.0/24", "10.7.0.0/24", "192.168.50.0/24", "10.0.2.0/24", "10.255.0.2/32", "172.16.0.0/16"]


def rip_packet(chance, now):
    if chance.random() < 0.3:
        return packet.GROUP, packet.encode(packet.Command.REQUEST, [packet.Entry(0, 0, 0, 0, 0, 16)])
    prefixes = map(Prefix.parse, chance.sample(PREFIXES, chance.randint(1, 3)))
    entries = [
        packet.Entry(2, 0, p.network, mask_of(p.length), 0, chance.choice([1, 5, 16])) for p in prefixes
    ]
    return packet.GROUP, packet.encode(packet.Command.RESPONSE, entries)


def gossip_packet(chance, now):
    address = chance.choice([*(f"{sender}/24" for sender in SENDERS), "10.0.1.1/24", "10.255.0.2/32"])
    cost, stamp = (
        chance.choice([0, 10, record.WITHDRAWN, record.LINK + 10]),
        int((1_750_000_000 + now) * 1000),
    )
    return record.GROUP, f"{{1,{chance.choice('ABX')},{address},{cost},{stamp + 5}}}".encode()


def sends_at_most(network, packets, seconds):
    """A storm may be endless, so the run ends where it passes the bound."""
    limit = network.packets_sent + packets
    return not network.advance(network.now + seconds, lambda: network.packets_sent > limit)


def triangle(protocol):
    network = build(protocol, "AB", "BC", "CA")
    network.redistribute("C", (Prefix(Address.parse("100.64.0.0") + n, 32) for n in range(40)))
    readdress(network, "AB", "10.0.1.1/24, 10.7.0.1/24", "10.0.1.2/24, 10.7.0.2/24")
    readdress(network.run(2), "AB", "10.0.1.1/24, 10.7.0.1/24, 192.168.50.1/24", "10.0.1.2/24, 10.7.0.2/24")
    return network


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("protocol", "forge", "most", "a_round"),
    [("rip", rip_packet, 1500, 80), ("gossip", gossip_packet, 9000, 900)],
)
def test_random_packets_cause_no_storm(protocol, forge, most, a_round, seed):
    network, chance = triangle(protocol), random.Random(seed)
    assert sends_at_most(network, most, 6)
    limit = network.packets_sent + most
    for _ in range(500):
        group, payload = forge(chance, network.now)
        sender = Address.parse(chance.choice(SENDERS))
        network.deliver(network["A"].ports["eth1"], Datagram("eth1", sender, group, payload))
        assert sends_at_most(network, limit - network.packets_sent, 0.001)
    assert sends_at_most(network, most + 14 * a_round, 70)
    assert sends_at_most(network, 2 * a_round, 5)
    assert unreached(network) == []


def test_rip_answers_a_flood_of_requests_at_its_own_pace():
    network = triangle("rip").run(2)
    before = network.packets_sent
    request = packet.encode(packet.Command.REQUEST, [packet.Entry(0, 0, 0, 0, 0, 16)])
    for _ in range(1000):
        network.deliver(
            network["A"].ports["eth1"], Datagram("", Address.parse("10.0.1.2"), packet.GROUP, request)
        )
        network.run(0.001)
    assert network.packets_sent - before < 250
    assert network["A"].engine.counters()["dropped_rate_limit"] > 900


def test_gossip_routers_with_one_name_and_one_address_do_not_outbid_each_other_without_rest():
    network = build("gossip", "AB", "BC")
    network.reconfigure("C", name="A")
    network.redistribute("A", ["10.255.0.3/32"])
    network.after(1, lambda: network.restart("C"))
    assert sends_at_most(network, 2000, 60)
