"""OSPF version 3 with FRR's ospf6d and BIRD on every kind of link, with BFD."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.interop.harness import (
    Agent,
    Bird,
    Capture,
    Frr,
    Settings,
    wait_for,
    wait_for_shortest_paths,
    wait_for_value,
)

pytestmark = pytest.mark.slow

SETTINGS = Settings(retransmit=2, bfd_ms=300)
PRIORITIES = {"agent": (9, 0, 0), "frr": (1, 9, 0), "bird": (0, 1, 9)}  # by who is the designated router


@pytest.fixture(scope="module")
def lab(module_network):
    network = module_network
    network.is_ipv6 = True
    agent, frr, bird = routers = [network.node(name) for name in PRIORITIES]
    behind_frr, behind_bird = network.node("behind-frr"), network.node("behind-bird")
    links = {
        "cable to FRR": network.cable(agent, frr),
        "cable to BIRD": network.cable(agent, bird),
        "link-local cable to FRR": network.cable(behind_frr, frr),
        "link-local cable to BIRD": network.cable(behind_bird, bird),
        "point-to-multipoint with BIRD": network.switch(behind_bird, bird, network="point-to-multipoint"),
    }
    for end in (end for name, link in links.items() if "link-local" in name for end in link.interfaces):
        end.node.ip(f"address flush dev {end.name} scope global")
    for designated, priorities in PRIORITIES.items():
        links[designated] = network.switch(*routers)
        for node, priority in zip(routers, priorities, strict=True):
            links[designated][node].priority = priority
    captures = [Capture(each) for each in agent.interfaces]
    for kind, node in [(Frr, frr), (Bird, bird), (Agent, behind_frr), (Agent, behind_bird), (Agent, agent)]:
        kind(node, SETTINGS).start()
    yield SimpleNamespace(network=network, agent=agent, links=links, captures=captures)
    for capture in captures:
        capture.stop()


def test_every_adjacency_is_full_and_watched_by_bfd_at_both_ends(lab):
    for name, link in lab.links.items():
        ours, *others = link.interfaces
        for near, far in (pair for theirs in others for pair in [(ours, theirs), (theirs, ours)]):
            daemon = near.node.daemon
            wait_for_value(
                lambda daemon=daemon, at=far.address: (
                    daemon.neighbors().get(at),
                    daemon.bfd_sessions().get(at),
                ),
                ("Full", "up"),
                f"{near.node} with {far.node} on {name}",
            )


def test_all_kernels_have_every_shortest_path(lab):
    wait_for_shortest_paths(lab.network)
    assert lab.network.nodes[-1].reaches(lab.network.nodes[-2])


@pytest.mark.parametrize("designated", PRIORITIES)
def test_each_designated_router_passes_on_the_prefixes_of_the_others(lab, designated):
    switch = lab.links[designated]
    number = list(PRIORITIES).index(designated)
    for host, end in enumerate(switch.interfaces):
        end.node.ip(f"address add 2001:db8:a{number}:{host}::1/64 dev {end.name}")
    wanted = {f"2001:db8:a{number}:{host}::/64".replace(":0::", "::") for host in range(3)}
    for far in lab.network.nodes[-2:]:
        wait_for_value(lambda far=far: wanted - far.routes().keys(), set(), f"the prefixes at {far}")
    (row,) = (row for row in lab.agent.daemon.command("interfaces") if row["name"] == switch[lab.agent].name)
    assert row["dr"] == lab.network.nodes[number].router_id


def test_tshark_finds_all_five_packets_and_nothing_wrong(lab):
    wait_for_shortest_paths(lab.network)
    ours = f"ospf.srcrouter == {lab.agent.router_id}"
    assert {kind for each in lab.captures for (kind,) in each.tshark(ours, "ospf.msg")} == set("12345")
    for capture in lab.captures:
        assert capture.tshark(f"({ours} || bfd) && (_ws.malformed || _ws.expert.severity >= warning)") == []
    assert "WARNING" not in lab.agent.daemon.log().replace("WARNING the host is overloaded", "")


def test_the_authentication_trailer(network):
    """With BIRD only: FRR 8.4 swaps the two bytes that RFC 7166 §4.4 adds to the key."""
    network.is_ipv6 = True
    agent, other = network.node("agent"), network.node("other")
    signed = Settings(security="hmac-sha256", keys=((7, "k" * 30),))
    with Capture(network.cable(agent, other)[agent]) as capture:
        Agent(agent, signed).start()
        Bird(other, signed).start()
        wait_for_shortest_paths(network, timeout=20)
    assert set(capture.tshark("ospf.msg == 1", "ospf.at.sa_id")) == {("0x0007",)}
    assert capture.tshark("_ws.malformed") == []
    agent.daemon.stop()
    Agent(agent, replace(signed, keys=((7, "another"),))).start()
    wait_for(lambda: "key differs" in agent.daemon.log(), "the complaint")
    assert agent.daemon.neighbors() == {}
