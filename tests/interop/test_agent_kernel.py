"""The agent and a real kernel: its routes there, and whatever happens to its interfaces."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest

from router_agent.core.addresses import Address
from router_agent.core.engine import Datagram
from router_agent.linux.sockets import InterfaceSocket
from router_agent.protocols.registry import Transport
from tests.interop.harness import Agent, Settings, wait_for, wait_for_shortest_paths, wait_for_value
from tests.interop.harness.agent import PROJECT

QUICK = Settings(retransmit=1)


def converged(network, cables, settings=QUICK):
    """Agents on cables such as "AB BC". Returns the nodes in the order of their names."""
    nodes = {name: network.node(name) for name in sorted(set(cables) - {" "})}
    for one, other in cables.split():
        network.cable(nodes[one], nodes[other])
    for node in nodes.values():
        Agent(node, settings).start()
    wait_for_shortest_paths(network)
    return nodes.values()


def ours(node):
    return {
        (route.prefix, route.metric): set(route.gateways) for route in node.kernel_routes("proto", "ospf")
    }


def wait_for_route(node, prefix, gateways, metric=20):
    wait_for_value(lambda: ours(node).get((prefix, metric)), gateways, f"{node}'s route to {prefix}")


def way_of(node, other):
    return node.run("ip", "route", "get", other.router_id).split()[2]


@pytest.mark.parametrize("end", [0, 1], ids=["shut", "carrier lost"])
def test_the_kernel_alone_switches_to_the_backup(network, end):
    a, b, _ = converged(network, "AB AC BC")
    wait_for_route(a, b.loopback, {"10.1.1.2"}, metric=30)
    a.daemon.freeze()
    network.segments[0].interfaces[end].shut()
    wait_for_value(lambda: way_of(a, b), "10.1.1.2", "the backup")


def test_parallel_links_are_two_next_hops_and_the_kernel_alone_skips_a_dead_one(network):
    a, b = converged(network, "AB AB AB", Settings(retransmit=1, bfd_ms=300))
    wait_for_value(lambda: list(a.daemon.bfd_sessions().values()), ["up"] * 3, "three sessions")
    a.daemon.freeze()
    a.interfaces[0].shut()
    b.interfaces[1].shut()

    def ways():  # the kernel chooses a hop by the addresses
        flows = (f"route get {b.router_id} from 10.9.0.{host} iif eth3" for host in range(1, 40))
        return {line.split()[4] for line in a.ip(*flows).splitlines() if " via " in line}

    wait_for_value(ways, {"10.1.2.2"}, "the last link")
    a.daemon.thaw()
    wait_for_value(a.daemon.full_neighbors, {"10.1.2.2"}, "one adjacency")
    wait_for_shortest_paths(network)


def test_routes_that_the_kernel_or_an_administrator_deleted_are_put_back(network):
    a, b = converged(network, "AB")
    for meddling in (
        ["route flush proto ospf"],
        ["link set eth1 down", "link set eth1 up"],
        ["address flush dev eth1", "address add 10.1.0.1/24 dev eth1"],
    ):
        a.daemon.freeze()
        a.ip(*meddling)
        assert ours(a) == {}
        a.daemon.thaw()
        wait_for_route(a, b.loopback, {"10.1.0.2"})


def test_other_routes_are_never_touched_and_its_own_go_on_sigterm(network):
    a, b = converged(network, "AB")
    a.ip("route add 10.7.0.0/24 via 10.1.0.7 metric 20", "route add 10.8.0.0/24 via 10.1.0.8 proto ospf")
    b.ip("address add 10.7.0.1/32 dev lo")
    a.ip(f"route replace {b.loopback} via 10.1.0.9 metric 20")
    wait_for(lambda: "is in the way" in a.daemon.log(), "the clash in the log")
    assert a.routes()[b.loopback] == {"10.1.0.9"}
    a.ip(f"route del {b.loopback}")
    wait_for_route(a, b.loopback, {"10.1.0.2"})
    assert a.daemon.stop() == [0]
    assert a.routes() == {"10.1.0.0/24": set(), "10.7.0.0/24": {"10.1.0.7"}, "10.8.0.0/24": {"10.1.0.8"}}
    assert not a.daemon.socket_file.exists()


def test_after_sigkill_it_adopts_its_routes_and_sweeps_only_the_stale_ones(network):
    a, b = converged(network, "AB")
    b.ip("address add 10.7.0.1/32 dev lo")
    wait_for_route(a, "10.7.0.1/32", {"10.1.0.2"})
    a.daemon.kill()
    b.ip("address del 10.7.0.1/32 dev lo")
    assert len(ours(a)) == 2
    a.daemon.start()
    wait_for_value(lambda: ours(a), {(b.loopback, 20): {"10.1.0.2"}}, "the sweep")
    wait_for_shortest_paths(network)
    counters = a.daemon.command("counters")["kernel"]
    assert (counters["routes_written"], counters["routes_deleted"]) == (0, 1)


def test_a_changed_route_is_replaced_and_never_deleted(network):
    a, b, _ = converged(network, "AB AC BC")
    events = a.directory / "events"
    with events.open("w") as file:
        a.spawn("ip", "monitor", "route", stdout=file)
    wait_for(
        lambda: a.ip("route add blackhole 10.9.9.9", "route del 10.9.9.9") or events.read_text(), "events"
    )
    a.interfaces[0].cost = 50
    a.daemon.reconfigure()
    wait_for(
        lambda: f"{b.router_id} via 10.1.1.2 dev eth2 proto ospf metric 20" in events.read_text(), "the move"
    )
    assert [e for e in events.read_text().splitlines() if e.startswith("Deleted") and "metric 20" in e] == []


def test_after_an_overrun_of_events_everything_is_read_again(network):
    a, b = converged(network, "AB", Settings(retransmit=1, redistribute_static=True, dead=40))
    a.daemon.freeze()
    churn = ["route add blackhole 10.9.9.9", "route del 10.9.9.9"] * 10_000
    a.ip(
        *churn, "address add 10.7.0.1/32 dev lo", "route add blackhole 10.8.0.0/24", "route flush proto ospf"
    )
    a.daemon.thaw()
    wait_for_value(
        lambda: {p for p, _ in ours(b)}, {a.loopback, "10.7.0.1/32", "10.8.0.0/24"}, "the lost news"
    )
    wait_for_route(a, b.loopback, {"10.1.0.2"})
    assert a.daemon.command("counters")["kernel"]["event_overruns"] > 0


def test_redistribution_follows_the_kernel(network):
    a, b = converged(network, "AB", Settings(retransmit=1, agent={"redistribute": ["connected", "static"]}))

    def offered(*prefixes):
        wait_for_value(lambda: {p for p, _ in ours(b)}, {a.loopback, *prefixes}, "the external routes")

    a.ip("link add lan type veth peer name far", "address add 10.5.0.1/24 dev lan")
    a.ip("link set lan up", "link set far up", "route add 10.6.0.0/24 via 10.5.0.2")
    a.ip("route add default via 10.5.0.2", "route add 10.4.0.0/24 via 10.5.0.2 proto dhcp")
    a.ip("route add blackhole 10.3.0.0/24 table 7", "route add blackhole 10.7.0.0/24 proto static")
    offered("10.5.0.0/24", "10.6.0.0/24", "10.7.0.0/24")
    a.ip("link set far down")
    offered("10.7.0.0/24")
    a.ip("link set far up", "route del 10.7.0.0/24")
    offered("10.5.0.0/24", "10.6.0.0/24")
    a.ip("link set lan down", "link set lan up")  # deletes the static route, and says nothing of it
    offered("10.5.0.0/24")


def test_ten_thousand_routes_are_installed_moved_and_removed(network):
    a, b = converged(network, "AB AB", Settings(retransmit=1, redistribute_static=True, dead=20))
    a.ip(*(f"route add blackhole 172.16.{n >> 6}.{(n & 63) * 4}/30" for n in range(10_000)))

    def routes_via(gateway):
        return b.run("ip", "route", "show", "proto", "ospf", "root", "172.16/16").count(f"via {gateway} ")

    wait_for_value(lambda: routes_via("10.1.0.1"), 10_000, "the routes", interval=0.5)
    a.interfaces[0].shut()
    wait_for_value(
        lambda: (routes_via("10.1.0.1"), routes_via("10.1.1.1")), (0, 10_000), "the move", interval=0.5
    )
    assert b.daemon.command("counters")["kernel"]["event_overruns"] == 0
    assert len(b.daemon.command("routing_table")) > 10_000
    assert b.daemon.stop() == [0]
    assert ours(b) == {}


def test_it_follows_an_interface_through_every_change(network):
    a, b = converged(network, "AB", Settings(retransmit=1, bfd_ms=300))

    def reached_through(gateway):
        wait_for_value(a.daemon.full_neighbors, {gateway} - {None}, "the adjacency")
        wait_for_route(a, b.loopback, gateway and {gateway})
        wait_for_value(a.daemon.bfd_sessions, {gateway: "up"} if gateway else {}, "the BFD session")

    a.ip("address add 10.5.0.1/24 dev eth1", "link set eth1 mtu 1400", "link set eth1 alias uplink")
    b.ip("link set eth1 mtu 1400")
    wait_for_route(b, "10.5.0.0/24", {"10.1.0.1"})
    a.ip("address del 10.1.0.1/24 dev eth1")
    b.ip("address flush dev eth1", "address add 10.5.0.2/24 dev eth1")
    reached_through("10.5.0.2")
    a.ip("link set eth1 down", "link set eth1 name other", "link set other up")
    reached_through(None)
    a.ip("link set other down", "link set other name eth1", "link set eth1 up")
    reached_through("10.5.0.2")
    a.daemon.freeze()  # so that it finds the new device already there when it hears of the old one's end
    a.ip("link del eth1", f"link add eth1 index 900 type veth peer name eth1 index 901 netns {b.path}")
    for node, address in ((a, "10.6.0.1/32"), (b, "10.6.1.1/32")):  # no common subnet
        node.ip(f"address add {address} dev eth1", "link set eth1 up")
    a.daemon.thaw()
    reached_through("10.6.1.1")
    wait_for(lambda: a.reaches(b), "a ping")


def test_a_hundred_interfaces_need_no_more_than_the_kernel_s_default_limits(network):
    a, b = network.node("A"), network.node("B")
    for node in (a, b):
        node.sysctl("net.ipv4.igmp_max_memberships", 20)
    for number in range(100):
        network.cable(a, b, cost=10 + number)
    for node in (a, b):
        Agent(node, Settings(hello=2, dead=20, retransmit=1)).start()
    wait_for_value(lambda: len(a.daemon.full_neighbors()), 100, "the adjacencies")
    a.ip(*(f"link set eth{number} down" for number in range(1, 100)))
    wait_for_route(a, b.loopback, {"10.1.99.2"})


def test_steps_of_the_wall_clock_and_a_lost_state_dir_cost_no_adjacency(network, monkeypatch):
    libraries = list(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
    if not libraries:
        pytest.skip("needs Debian's faketime")
    a, b = network.node("A"), network.node("B")
    network.cable(a, b)
    settings = Settings(retransmit=1, dead=600, security="md5", keys=((1, "sesame"),))
    Agent(b, settings).start()
    clock = a.directory / "clock"
    clock.write_text("+0")
    fake = {"LD_PRELOAD": libraries[0], "FAKETIME_TIMESTAMP_FILE": clock, "FAKETIME_NO_CACHE": 1}

    def start_a():
        with monkeypatch.context() as patch:
            for name, value in {**fake, "FAKETIME_DONT_FAKE_MONOTONIC": 1}.items():
                patch.setenv(name, str(value))
            Agent(a, settings).start()

    def hellos_pass():
        count = lambda: b.daemon.command("counters")["sockets"]["packets_received"]  # noqa: E731
        before = count()
        wait_for(lambda: count() > before + 1, "two more packets")

    start_a()
    wait_for_shortest_paths(network)
    log, years = a.daemon.log(), set()
    for step in ("+400d", "-400d"):
        clock.write_text(step)
        hellos_pass()
        a.daemon.reload()  # for a line with the time
        years.add(a.daemon.log().splitlines()[-1][:4])
    assert len(years) == 2
    assert "Down" not in a.daemon.log().removeprefix(log)
    assert a.daemon.full_neighbors() == {"10.1.0.2"}

    a.daemon.kill()  # B still remembers the last sequence number, and would for ten minutes
    (a.directory / "state/state.json").unlink()
    start_a()
    wait_for_value(a.daemon.full_neighbors, {"10.1.0.2"}, "the adjacency")


def test_with_no_id_it_takes_one_from_the_first_address_and_keeps_it(network):
    a, b = network.node("A"), network.node("B")
    a.ip("address flush dev lo scope global")
    agent = Agent(a)
    own = f'state_dir = "{a.directory}/state"\ncontrol.socket = "{agent.socket_file}"'
    agent.config_file.write_text(own)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(a.directory / "notify"))
        systemd.settimeout(60)

        def start():
            flags = ("--config", agent.config_file, "--interfaces", "eth1", "--sysname", "Zürich")
            environment = {**os.environ, "NOTIFY_SOCKET": systemd.getsockname()}
            process = a.spawn(sys.executable, "-m", "router_agent", *flags, cwd=PROJECT, env=environment)
            assert systemd.recv(100) == b"READY=1"
            return process

        process = start()
        assert agent.command("status")["is_running"] is False
        network.cable(a, b, network="broadcast")
        Agent(b, Settings(hello=10, dead=40)).start()
        wait_for(agent.neighbors, "a neighbour under the default timers")
        process.send_signal(signal.SIGTERM)
        assert (systemd.recv(100), process.wait(60)) == (b"STOPPING=1", 0)
        a.ip("address add 10.255.0.77/32 dev lo")
        start()
        status = agent.command("status")
        assert (status["name"], status["router_id"], status["is_running"]) == ("Zürich", "10.1.0.1", True)


def test_a_protocol_over_udp_gets_the_same_datagrams(network):
    a, b = network.node("A"), network.node("B")
    network.cable(a, b)
    ends = []
    for node in (a, b):
        with node.entered():
            ends.append(InterfaceSocket(Transport(port=520), "eth1"))
    datagram = Datagram("eth1", Address.parse("10.1.0.1"), Address.parse("224.0.0.9"), b"hello", ttl=7)
    ends[1].join(frozenset({datagram.destination}))
    assert wait_for(lambda: ends[0].send(datagram) or ends[1].receive(), "the packet")[0] == datagram
    for end in ends:
        end.close()


def test_an_arp_request_that_was_lost_without_carrier_is_not_waited_for(network):
    a, b = network.node("A"), network.node("B")
    switch = network.switch(a, b, network="point-to-point")
    for node in (a, b):
        node.sysctl("net.ipv4.neigh.eth1.retrans_time_ms", 600_000)
        Agent(node, QUICK).start()
    wait_for_shortest_paths(network)
    switch.power(False)
    wait_for_shortest_paths(network)
    for node, far in ((a, b), (b, a)):
        with node.entered(), socket.socket(type=socket.SOCK_DGRAM) as sender:  # as BFD's last packet does
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth1")
            sender.sendto(b"", (switch[far].address, 9))
        assert "INCOMPLETE" in node.run("ip", "neighbour", "show", switch[far].address)
    switch.power(True)
    wait_for_shortest_paths(network)
    wait_for(lambda: a.reaches(b), "a ping across the switch", timeout=20)
