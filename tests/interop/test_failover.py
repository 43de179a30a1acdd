"""What a change costs the traffic. benchmarks/failover.py has the times."""

import time

import pytest

from tests.interop.harness import (
    Agent,
    Bird,
    Frr,
    Settings,
    Stream,
    wait_for,
    wait_for_shortest_paths,
    wait_for_value,
)

SETTINGS = Settings(retransmit=2)


def test_a_second_change_within_a_second_is_not_stranded(network):
    """Both peers drop an LSA that follows another too soon, and the retransmission is ten minutes away."""
    agent, frr, bird, leaf = (network.node(name) for name in ("agent", "frr", "bird", "leaf"))
    for peer in (frr, bird):
        network.cable(agent, peer)
    stub = network.cable(agent, leaf)
    Frr(frr, Settings(retransmit=2, fastest=False)).start()
    Bird(bird, SETTINGS).start()
    Agent(agent, Settings(retransmit=600)).start()
    for costs in [(10,), (20, 30), (40, 50, 60)]:
        for stub[agent].cost in costs:
            wait_for(agent.daemon.full_neighbors, "the agent")
            agent.daemon.reconfigure()
        for peer in (frr, bird):
            route = lambda peer=peer: peer.daemon.ospf_routes().get(stub.subnet)  # noqa: E731
            wait_for_value(route, ("intra-area", 10 + costs[-1]), f"the last cost at {peer}")


@pytest.mark.parametrize("shut_end", [0, 1], ids=["shut-here", "carrier-lost"])
def test_backups_in_the_kernel_carry_traffic_while_the_agent_is_frozen(network, shut_end):
    a, b, c = (network.node(name) for name in "ABC")
    direct, detour = network.cable(a, b), network.cable(a, c)
    network.cable(c, b)
    for node in (a, b, c):
        Agent(node, SETTINGS).start()
    wait_for_shortest_paths(network)
    gateways = [{direct[b].address}, {detour[c].address}]
    wait_for_value(lambda: [route.gateways for route in a.kernel_routes(b.loopback)], gateways, "the backup")
    for node in (a, b, c):
        node.daemon.freeze()
    stream = Stream(a, b)
    direct.interfaces[shut_end].shut()
    stream.wait_until_flowing()
    assert a.routes()[b.loopback] == {detour[c].address}


def square(network, kind):
    """Traffic from `source` to `target` crosses `near`, or else the dearer `far`."""
    source, near, far, target = (network.node(name) for name in ("source", "near", "far", "target"))
    cables = [network.cable(source, near), network.cable(near, target)]
    cables += [network.cable(source, far, cost=15), network.cable(far, target, cost=15)]
    kind(source, SETTINGS).start()
    for node in (near, far, target):
        Agent(node, SETTINGS).start()
    wait_for_shortest_paths(network)
    return source, near, target, cables


@pytest.mark.parametrize("kind", [Agent, Frr, Bird])
def test_a_planned_stop_and_the_return_lose_nothing(network, kind):
    source, near, target, _ = square(network, kind)
    if kind is Bird:
        # BIRD 2.17 converges so soon that the stop would come within MinLSArrival of the last LSA. BIRD then
        # hears of it up to a second late, and its next calculation may come after the agent is gone.
        time.sleep(2.5)
    stream = Stream(source, target)
    stream.wait_until_flowing()
    assert near.daemon.stop() == [0]
    assert target.loopback not in near.routes()
    wait_for_shortest_paths(network)
    stream.wait_until_flowing()
    near.daemon.start()
    wait_for_shortest_paths(network)
    stream.wait_until_flowing()
    assert stream.stop().lost == 0


@pytest.mark.parametrize("kind", [Agent, Frr])
def test_a_link_that_comes_back_loses_nothing(network, kind):
    source, near, target, cables = square(network, kind)
    for cable in cables[:2]:
        cable[near].shut()
        wait_for_shortest_paths(network)
        stream = Stream(source, target)
        stream.wait_until_flowing()
        cable[near].restore()
        wait_for_shortest_paths(network)
        stream.wait_until_flowing()
        assert stream.stop().lost == 0
