"""`cost_mode = "available"` on real links, held to their capacity by tbf."""

import sys
import time

import pytest

from tests.interop.harness import Agent, Settings, wait_for_value

# 1.2 Mbit/s, for at most ten minutes.
FLOOD = """
import contextlib, socket, sys, time
udp, start = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), time.monotonic()
udp.setblocking(False)
udp.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8000)
for number in range(90_000):
    time.sleep(max(0, start + number / 150 - time.monotonic()))
    with contextlib.suppress(OSError):
        udp.sendto(bytes(1000), (sys.argv[1], 9))
"""


class MeteredAgent(Agent):
    def configuration(self):
        data = super().configuration() | {"cost_mode": "available"}
        for interface in data["interfaces"][1:]:
            del interface["cost"]
            interface["capacity_mbps"] = 1
        return data


@pytest.fixture
def triangle(network):
    a, b, c = (network.node(name) for name in "ABC")
    for ends in ((a, b), (a, c), (c, b)):
        network.cable(*ends)
    for node in (a, b, c):
        for interface in node.interfaces:
            node.run("tc", *f"qdisc add dev {interface.name} root tbf rate 1mbit burst 5k limit 60k".split())
        MeteredAgent(node, Settings(retransmit=1, dead=10)).start()
    wait_for_value(lambda: a.routes().get(b.loopback), {"10.1.0.2"}, "the direct route")
    return a, b


def test_filling_a_path_moves_other_traffic_to_the_free_one(triangle):
    a, b = triangle
    a.spawn(sys.executable, "-c", FLOOD, "10.1.0.2")
    wait_for_value(lambda: a.routes().get(b.loopback), {"10.1.1.2"}, "the detour")
    (full,) = (row for row in a.daemon.command("interfaces") if row["name"] == "eth1")
    assert full["cost"] > 200
    assert full["load_percent"] > 50


@pytest.mark.slow
def test_load_that_follows_the_route_changes_it_at_most_twice_in_two_minutes(triangle):
    a, b = triangle
    a.spawn(sys.executable, "-c", FLOOD, b.router_id)
    start, way, changes = time.monotonic(), {"10.1.0.2"}, []
    while (elapsed := time.monotonic() - start) < 330:
        if (found := a.routes().get(b.loopback)) != way:
            way = found
            changes.append(round(elapsed, 1))
        time.sleep(0.25)
    print("the route changed after", changes)
    assert changes
    assert all(third - first > 120 for first, third in zip(changes, changes[2:], strict=False))
