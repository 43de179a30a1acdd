"""A switch with agents, FRR and BIRD on it loses its power and comes back, in both versions of OSPF."""

import re
import time
from itertools import permutations

import pytest

from tests.interop.harness import Agent, Bird, Frr, Settings, Stream, wait_for, wait_for_shortest_paths

SETTINGS = Settings(retransmit=2)

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("is_ipv6", [False, True], ids=["v2", "v3"])]


def build(network, is_ipv6, kinds, priorities):
    """The routers share a switch, and each has a dearer cable to an agent that is not on it."""
    network.is_ipv6 = is_ipv6
    routers = [network.node(f"R{number}") for number in range(len(kinds))]
    switch, detour = network.switch(*routers), network.node("detour")
    for node, priority in zip(routers, priorities, strict=True):
        switch[node].priority = priority
        network.cable(node, detour, cost=100)
    for node, kind in zip([*routers, detour], [*kinds, Agent], strict=True):
        kind(node, SETTINGS).start()
    wait_for_shortest_paths(network)
    return routers, switch


def interface_row(node):
    return next(row for row in node.daemon.command("interfaces") if row["name"] == "eth1")


def designated(routers, switch):
    """The router that all agents take for the designated one, once it is adjacent to all the others."""

    def agreed():
        names = {interface_row(node)["dr"] for node in routers if isinstance(node.daemon, Agent)}
        for node in routers:
            others = {switch[each].address for each in routers if each is not node}
            if names == {node.router_id if node.is_ipv6 else switch[node].address}:
                return others <= node.daemon.full_neighbors() and node
        return None

    return wait_for(agreed, "one designated router")


def cycle_power(network, routers, switch):
    """The packets that the first two routers lose between them while the switch comes back."""
    switch.power(False)
    wait_for_shortest_paths(network)
    time.sleep(6)  # BIRD originates an LSA at most every 5 s
    streams = [Stream(*pair) for pair in permutations(routers[:2])]
    switch.power(True)
    wait_for_shortest_paths(network)
    return [stream.stop().lost for stream in streams]


@pytest.mark.parametrize("winner", [0, 2], ids=["agent", "frr"])
def test_beside_frr_the_highest_priority_wins_again_and_no_packet_is_lost(network, is_ipv6, winner):
    priorities = [9 if number == winner else 1 for number in range(3)]
    routers, switch = build(network, is_ipv6, [Agent, Agent, Frr], priorities)
    assert cycle_power(network, routers, switch) == [0, 0]
    assert designated(routers, switch) is routers[winner]


def test_beside_bird_all_agree_on_one_designated_router_and_no_packet_is_lost(network, is_ipv6):
    """BIRD comes back claiming the office that it had, so priority does not decide."""
    routers, switch = build(network, is_ipv6, [Agent, Agent, Frr, Bird], [9, 1, 1, 1])
    assert cycle_power(network, routers, switch) == [0, 0]
    assert designated(routers, switch) in routers


@pytest.mark.parametrize("kind", [Frr, Bird])
def test_agents_that_return_together_leave_a_designated_router_in_office(network, is_ipv6, kind):
    routers, switch = build(network, is_ipv6, [kind, Agent, Agent], [1, 9, 9])
    for node in routers[1:]:
        switch[node].shut()
    wait_for(lambda: len(routers[0].daemon.neighbors()) == 1, f"{kind.__name__} to be alone on the switch")
    time.sleep(1)
    logged = {node: len(node.daemon.log()) for node in routers[1:]}
    for node in routers[1:]:
        switch[node].restore()
    wait_for_shortest_paths(network)
    assert designated(routers, switch) is routers[0]
    for node, length in logged.items():
        assert not re.search(r"eth1: \w+ -> DR\b", node.daemon.log()[length:])
