"""Each link of a network is cut in turn, and the kernels alone must carry packets of the largest size."""

from contextlib import ExitStack
from dataclasses import replace
from itertools import permutations

import pytest

from benchmarks.failover_suite.topologies import TOPOLOGIES
from tests.interop.harness import Agent, Bird, Frr, wait_for, wait_for_shortest_paths
from tests.interop.harness.tunnels import (
    SETTINGS,
    frozen,
    udp_socket,
    unprotected,
    wait_until_at_rest,
    wait_until_protected,
)

pytestmark = pytest.mark.slow
each_family = pytest.mark.parametrize("is_ipv6", [False, True], ids=["ipv4", "ipv6"])
MTU, IPV6_TUNNEL = 1500, 56


def build(network, topology):
    graph = TOPOLOGIES[topology]()
    nodes = {vertex: network.node(f"R{vertex}") for vertex in sorted(graph)}
    for one, other, cost in sorted(graph.edges(data="weight")):
        network.cable(nodes[one], nodes[other], cost=cost)


def arrives(source, target):
    """Whether one datagram does that fills the link, or in IPv6 the tunnel. It may not be fragmented."""
    payload = bytes(MTU - (48 + IPV6_TUNNEL if source.is_ipv6 else 28))
    with ExitStack() as sockets:
        sender, receiver = (sockets.enter_context(udp_socket(node)) for node in (source, target))
        sender.bind((source.address, 0))
        receiver.bind((target.address, 0))
        receiver.settimeout(2)
        try:
            sender.sendto(payload, receiver.getsockname())
            return receiver.recv(MTU) == payload
        except OSError:
            return False


def lost_to_a_cut(network, cable, pairs):
    near, far = cable.interfaces
    family = "-6" if network.is_ipv6 else "-4"
    with frozen(network.nodes):
        near.shut()
        wait_for(lambda: "linkdown" in far.node.run("ip", family, "route"), "lost carrier")
        lost = [pair for pair in pairs if not arrives(*pair)]
    wait_for_shortest_paths(network)
    near.restore()
    return lost


@each_family
@pytest.mark.parametrize("topology", ["ring7", "abilene"])
def test_all_routers_reach_each_other_whichever_link_is_cut(network, topology, is_ipv6):
    network.is_ipv6 = is_ipv6
    build(network, topology)
    for node in network.nodes:
        Agent(node, SETTINGS).start()
    for cable in network.segments:
        wait_until_protected(network)
        assert lost_to_a_cut(network, cable, permutations(network.nodes, 2)) == [], cable


@each_family
def test_with_frr_and_bird_in_abilene_every_backup_of_an_agent_delivers(network, is_ipv6):
    network.is_ipv6 = is_ipv6
    build(network, "abilene")
    kinds = dict.fromkeys(network.nodes, Agent) | {network.nodes[4]: Frr, network.nodes[9]: Bird}
    for node, kind in kinds.items():
        kind(node, replace(SETTINGS, opaque=True, retransmit=2)).start()
    tunnels = set()
    for cable in network.segments[::3]:
        ends = [end.node for end in cable.interfaces if kinds[end.node] is Agent]
        wait_until_at_rest(network)
        pairs = [
            (a, b) for a in ends for b in network.nodes if a is not b and not unprotected(a, [b.loopback])
        ]
        tunnels |= {route.tunnel_end for node in ends for route in node.kernel_routes()} - {None}
        assert pairs
        assert lost_to_a_cut(network, cable, pairs) == [], cable
    assert set() < tunnels <= {node.address for node, kind in kinds.items() if kind is Agent}
