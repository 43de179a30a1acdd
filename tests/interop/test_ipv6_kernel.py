"""What Linux does differently for IPv6, with agents on the real kernel."""

import time
from dataclasses import replace

import pytest

from tests.interop.harness import Agent, Settings, wait_for, wait_for_shortest_paths, wait_for_value

pytestmark = pytest.mark.slow

OUTSIDE = "2001:db8:e::/48"


@pytest.fixture
def pair(network):
    network.is_ipv6 = True
    return network.node("A"), network.node("B")


def start(network, settings=None):
    for node in network.nodes:
        Agent(node, settings).start()
    wait_for_shortest_paths(network)


def ours(node, prefix):
    return {
        route.metric: set(route.gateways) for route in node.kernel_routes(prefix) if route.protocol == "ospf"
    }


def complaints(node):
    return [line for line in node.daemon.log().splitlines() if "WARNING" in line or "ERROR" in line]


def test_a_tentative_address_is_not_used_until_the_kernel_has_cleared_it(network, pair):
    a, b = pair
    cable = network.cable(a, b)
    start(network)
    a.sysctl("net.ipv6.conf.eth1.accept_dad", 1)
    cable[a].shut()
    wait_for(lambda: not b.daemon.neighbors(), "the adjacency to end")
    cable[a].restore()
    assert "tentative" in a.ip("address show dev eth1")
    wait_for_shortest_paths(network)
    assert a.daemon.command("counters")["sockets"]["send_errors"] == 0
    assert complaints(a) == []


def test_an_address_that_another_host_has_is_never_advertised(network, pair):
    a, b = pair
    network.cable(a, b)
    start(network)
    b.ip("address add 2001:db8:d::1/128 dev eth1")
    a.sysctl("net.ipv6.conf.eth1.accept_dad", 1)
    a.ip("address add 2001:db8:d::1/64 dev eth1")
    wait_for(lambda: "dadfailed" in a.ip("address show dev eth1"), "the kernel to find the duplicate")
    a.ip("address add 2001:db8:f::1/64 dev eth1")
    wait_for(lambda: "2001:db8:f::/64" in b.routes(), "the good address")
    assert "2001:db8:d::/64" not in b.routes()


def test_a_shut_link_that_loses_its_addresses_still_carries_routes_when_it_is_back(network, pair):
    a, b = pair
    cable, lan = network.cable(a, b), network.cable(a, network.node("C"))
    a.sysctl("net.ipv6.conf.all.keep_addr_on_down", 0)
    start(network)
    wait_for(lambda: lan.subnet in b.routes(), "the subnet")
    cable[a].shut()
    cable[a].restore()
    assert "global" not in a.ip("address show dev eth1")
    wait_for(lambda: a.reaches(b), "a ping over link-local addresses")
    wait_for_shortest_paths(network)
    assert "loses its IPv6 addresses" in a.daemon.log()


def test_multipath_routes_grow_shrink_and_go_as_a_whole(network, pair):
    a, b = pair
    cables = [network.cable(a, b) for _ in range(3)]
    start(network)
    first, second, third = (cable[b].address for cable in cables)
    for costs, wanted in [
        ((10, 10, 20), {2020: {first, second}}),
        ((20, 10, 30), {2020: {second}, 2030: {first}}),
        ((10, 20, 10), {2020: {first, third}}),
        ((10, 10, 10), {2020: {first, second, third}}),
    ]:
        for cable, cost in zip(cables, costs, strict=True):
            cable[a].cost = cost
        a.daemon.reconfigure()
        wait_for_value(lambda: ours(a, b.loopback), wanted, f"the route at the costs {costs}")
    a.ip(f"route del {b.loopback} via {second} dev eth2 metric 2020")
    wait_for_value(lambda: ours(a, b.loopback), {2020: {first, second, third}}, "the hop to be put back")
    cables[0][a].shut()
    wait_for_value(lambda: ours(a, b.loopback), {2020: {second, third}}, "the other two")
    cables[0][a].restore()
    wait_for_shortest_paths(network)
    b.daemon.stop()
    wait_for_value(lambda: ours(a, b.loopback), {}, "the route to go")
    assert complaints(a) == []


def test_the_kernel_takes_the_backup_by_itself_and_a_new_agent_adopts_both(network, pair):
    a, b = pair
    near, far = network.cable(a, b), network.cable(a, b, cost=20)
    start(network)
    both = {2020: {near[b].address}, 2030: {far[b].address}}
    wait_for_value(lambda: ours(a, b.loopback), both, "the backup")
    a.daemon.kill()
    a.daemon.start()
    wait_for(
        lambda: "adopted routes" in a.daemon.log() and len(a.daemon.full_neighbors()) == 2, "the new agent"
    )
    wait_for_value(lambda: (ours(a, b.loopback), len(ours(b, a.loopback))), (both, 2), "the backups again")
    for node in pair:
        node.daemon.freeze()
    near[b].shut()
    wait_for(lambda: a.reaches(b), "a ping with both agents frozen", timeout=3)


def test_connected_and_static_routes_beat_ours_and_static_ones_are_redistributed_hop_by_hop(network, pair):
    a, b = pair
    one, two = network.cable(a, b), network.cable(a, b)
    start(network, Settings(redistribute_static=True))
    a.ip(f"route add {b.loopback} via {two[b].address} dev eth2")
    assert "metric 1024" in a.ip(f"route get {b.address}")
    a.ip(*(f"route append {OUTSIDE} via {cable[b].address} dev {cable[a].name}" for cable in (one, two)))
    wait_for(lambda: OUTSIDE in b.routes(), "the external route")
    a.ip(f"route del {OUTSIDE} via {one[b].address} dev eth1")
    time.sleep(1)
    assert OUTSIDE in b.routes()
    a.ip(f"route del {OUTSIDE} via {two[b].address} dev eth2")
    wait_for(lambda: OUTSIDE not in b.routes(), "the external route to go")


def test_a_message_crosses_routers_that_have_only_ipv6(network, pair):
    a, b = pair
    network.cable(a, b)
    network.cable(b, network.node("C"))
    start(network)
    assert a.daemon.command("send", {"to": "C", "text": "hello"})["path"] == ["A", "B", "C"]


def test_both_families_under_encryption_with_bfd_a_reload_and_the_console(network, pair):
    a, b = pair
    cable = network.cable(a, b)
    for number, node in enumerate(pair, start=1):
        node.ip(f"address add {node.router_id}/32 dev lo", f"address add 10.0.0.{number}/24 dev eth1")
    extra = {"families": ["ipv4", "ipv6"], "default_originate": True, "default_originate_always": False}
    settings = Settings(security="encrypt", keys=((1, "secret"),), bfd_ms=300, agent=extra)
    start(network, settings)
    wait_for_value(a.daemon.bfd_sessions, {"10.0.0.2": "up", cable[b].address: "up"}, "both sessions")
    assert f"{b.router_id} via 10.0.0.2" in a.ip("route show")
    assert "::/0" not in a.routes()
    b.ip("route add default via fe80::99 dev eth1 proto ra")
    wait_for(lambda: "::/0" in a.routes(), "the conditional default route")
    assert "default" not in a.ip("route show")
    assert a.daemon.command("explain", {"address": b.address.upper()})["destination"] == b.loopback
    assert {row["protocol"] for row in a.daemon.command("database")} == {"ospf", "ospf6"}
    assert len(a.daemon.command("neighbors_of", {"router_id": "B"})) == 2
    a.daemon.settings = replace(settings, agent={"families": ["ipv6"]})
    a.daemon.write_configuration()
    assert "changes only with a restart" in a.daemon.request("reload")["message"]
