"""Interfaces with several subnets, /32s and peer addresses, on real kernels and beside FRR and BIRD.

Each test is a star: an agent in the middle, with a cable of other addresses to each router around it.
"""

import time

import pytest

from tests.interop.harness import Agent, Bird, Capture, Frr, Settings, wait_for, wait_for_value

# The addresses of the hub's end and of the far end. N is the number of the cable.
TWO_SUBNETS = ["10.1.N.1/24", "10.2.N.1/24"], ["10.2.N.2/24", "10.1.N.2/24"]
OWN_SUBNETS_FIRST = ["10.3.N.1/24", "10.1.N.1/24"], ["10.4.N.2/24", "10.1.N.2/24"]
OUR_SUBNET_FIRST = ["10.3.N.1/24", "10.1.N.1/24"], ["10.1.N.2/24"]
SERVICE_ADDRESS = ["10.5.N.1/32", "10.1.N.1/24"], ["10.1.N.2/24"]
PEERS = ["10.6.N.1 peer 10.7.N.2/32"], ["10.7.N.2 peer 10.6.N.1/32"]
PEER_SUBNET = ["10.8.N.2 peer 10.9.N.0/24"], ["10.9.N.1 peer 10.8.N.2/32"]
UNNUMBERED = ["10.6.N.1/32"], ["10.7.N.2/32"]
NO_PREFIX_ROUTE = ["10.1.N.1/24 noprefixroute"], ["10.1.N.2/24"]


def star(network, settings, *spokes):
    """Each spoke is a daemon, the addresses of both ends, and any options of the cable."""
    hub = network.node("hub")
    for number, (daemon, ends, *options) in enumerate(spokes):
        far = network.node(f"{daemon.__name__}{number}")
        cable = network.cable(hub, far, **dict(*options))
        for interface, addresses in zip(cable.interfaces, ends, strict=True):
            interface.readdress(*(address.replace("N", str(number)) for address in addresses))
        daemon(far, settings).start()
    Agent(hub, settings).start()
    for far in network.nodes[1:]:
        wait_for(lambda far=far: hub.reaches(far), f"a ping to {far}")
    return hub, network.nodes[1:]


def wait_for_bfd(hub, spokes):
    for node in (hub, *spokes):
        states = lambda node=node: set(node.daemon.bfd_sessions().values())  # noqa: E731
        wait_for_value(states, {"up"}, f"the BFD sessions of {node}")


def wait_for_messages(hub, spokes):
    for far in spokes:
        if isinstance(far.daemon, Agent):
            assert hub.daemon.command("send", {"to": far.name, "text": "hello"})["path"] == ["hub", far.name]


def test_ospf_and_bfd_beside_frr_and_bird(network):
    lan = {"network": "broadcast"}
    settings = Settings(bfd_ms=1000, dead=8)
    hub, spokes = star(
        network,
        settings,
        *((daemon, TWO_SUBNETS) for daemon in (Bird, Frr)),
        *((daemon, SERVICE_ADDRESS, lan) for daemon in (Bird, Frr)),
        *((daemon, PEERS) for daemon in (Bird, Frr)),
        *((daemon, OWN_SUBNETS_FIRST, lan) for daemon in (Bird, Frr)),
    )
    wait_for(lambda: list(hub.daemon.bfd_sessions().values()) == ["up"] * 8, "BFD")
    wait_for_value(lambda: list(hub.daemon.neighbors().values()), ["Full"] * 8, "one adjacency on each link")
    changes = hub.daemon.command("counters")["ospf"]["neighbor_changes"]
    time.sleep(3 * settings.hello)
    assert hub.daemon.command("counters")["ospf"]["neighbor_changes"] == changes
    assert hub.daemon.request("neighbors")["disagreements"] == []
    for far in spokes[:2]:
        wait_for(
            lambda far=far: {"10.5.2.1/32", "10.6.4.1/32"} <= far.routes().keys(), f"the routes of {far}"
        )

    # Whichever subnet the adjacency is in goes, and it moves to the other.
    for far in spokes[:2]:
        (gateway,) = hub.routes()[far.loopback]
        hub.ip(f"address del {gateway[:-1]}1/24 dev {far.interfaces[0].segment[hub].name}")
        wait_for(lambda far=far, old=gateway: old not in hub.routes().get(far.loopback, {old}), "the move")
        wait_for(lambda far=far: hub.reaches(far), f"a ping to {far}")


@pytest.mark.parametrize("protocol", ["ospf", "rip", pytest.param("gossip", marks=pytest.mark.slow)])
def test_agents_route_watch_and_talk_under_encryption(network, protocol):
    """A round of RIP or gossip takes longer than any wait here."""
    settings = Settings(protocol=protocol, round=100, bfd_ms=1000, security="encrypt", keys=((1, "secret"),))
    ends = (TWO_SUBNETS, OWN_SUBNETS_FIRST, PEER_SUBNET, UNNUMBERED, NO_PREFIX_ROUTE)
    hub, spokes = star(network, settings, *((Agent, each) for each in ends))
    wait_for_bfd(hub, spokes)
    wait_for_messages(hub, spokes)
    wait_for(lambda: {"10.9.2.0/24", "10.8.2.2/32"} <= spokes[0].routes().keys(), "the peer's subnet")
    assert "10.8.2.0/24" not in spokes[0].routes()
    (row,) = (row for row in hub.daemon.command("interfaces") if row["name"] == "eth3")
    assert (row["addresses"], row["peers"]) == (["10.8.2.2/32"], ["10.9.2.0/24"])


def test_rip_beside_frr_and_bird_follows_new_addresses_without_a_storm(network):
    settings = Settings(protocol="rip", redistribute_static=True, bfd_ms=1000)
    plain = ["10.1.N.1/24"], ["10.1.N.2/24"]
    others = [(daemon, ends) for ends in (OUR_SUBNET_FIRST, PEERS, TWO_SUBNETS) for daemon in (Bird, Frr)]
    hub, (agent, bird, frr, *_) = star(network, settings, (Agent, plain), *others, (Frr, OWN_SUBNETS_FIRST))
    hub.ip(*(f"route add blackhole 172.16.0.{number}/32 proto static" for number in range(40)))
    wait_for(lambda: "172.16.0.39/32" in agent.routes(), "the long table")
    with Capture(agent.interfaces[0]) as capture:
        hub.ip("address add 192.168.50.1/24 dev eth1")
        wait_for(lambda: "192.168.50.0/24" in agent.routes(), "the new subnet")
        time.sleep(1.5)
    assert len(capture.frames) < 100
    assert hub.reaches(agent)
    assert hub.daemon.bfd_sessions()["10.2.5.2"] == "up"  # BIRD's, on two subnets
    assert "is gone" not in hub.daemon.log() + agent.daemon.log()

    # The old address says farewell, so no route waits for its time-out.
    for number, far in enumerate((agent, bird, frr)):
        device = far.interfaces[0].segment[hub].name
        hub.ip(f"address del 10.1.{number}.1/24 dev {device}", f"address add 10.1.{number}.9/24 dev {device}")
        moved = lambda far=far: far.routes().get(hub.loopback)  # noqa: E731
        wait_for_value(moved, {f"10.1.{number}.9"}, f"the next hop of {far}", timeout=20)
