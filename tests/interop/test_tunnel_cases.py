"""Tunnels in a real kernel beyond the plain ring: forced hops, restarts, other routes and other daemons."""

import asyncio
import re
from dataclasses import replace

import pytest

from router_agent.linux.tunnels.lifecycle import Tunnels
from tests.interop.harness import Agent, Bird, Frr, Stream, wait_for, wait_for_shortest_paths, wait_for_value
from tests.interop.harness.tunnels import (
    SETTINGS,
    frozen,
    leftovers,
    ring,
    udp_socket,
    unprotected,
    wait_until_at_rest,
    wait_until_protected,
)

slow = pytest.mark.slow
each_family = pytest.mark.parametrize("is_ipv6", [False, True], ids=["ipv4", "ipv6"])
NEEDS_A_FORCED_HOP = (10, 10, 100, 10)  # R3 reaches R1 only through R0, and R0 reaches R2 only through R1


def start(nodes, settings=SETTINGS):
    for node in nodes:
        Agent(node, settings).start()


def assert_arrives(source, target, address=None):
    stream = Stream(source, target, address)
    stream.wait_until_flowing(20)
    assert stream.stop().lost == 0


def cut(cable):
    near, far = cable.interfaces
    near.shut()
    wait_for(
        lambda: "linkdown" in far.node.run("ip", "-6" if far.node.is_ipv6 else "-4", "route"), "lost carrier"
    )


@pytest.mark.parametrize("is_ipv6", [False, pytest.param(True, marks=slow)], ids=["ipv4", "ipv6"])
def test_a_forced_hop_works_and_a_restart_after_sigkill_adopts_it(network, is_ipv6):
    network.is_ipv6 = is_ipv6
    nodes, cables = ring(network, NEEDS_A_FORCED_HOP)
    a, b, _, end = nodes
    for node in nodes:
        node.sysctl("net.ipv4.conf.all.rp_filter", 2)
    start(nodes, replace(SETTINGS, security="encrypt", keys=((1, "a secret of some length"),)))
    wait_until_protected(network)
    (row,) = (row for row in a.daemon.command("protection") if row["destination"] == b.loopback)
    assert (row["backup"]["tunnel"]["name"], row["backup"]["tunnel"]["forced_hop"]["name"]) == ("R3", "R2")
    with frozen(nodes[:3]):
        end.daemon.kill()
        cut(cables[0])
        device = end.ip("link show repair0")
        streams = [Stream(a, b), Stream(end, b)]  # the second one returns to its sender, and is forced on
        end.daemon.start()
        wait_for(lambda: end.daemon.command("status")["is_running"], "the restart")
        for stream in streams:
            stream.wait_until_flowing()
        assert [stream.stop().lost for stream in streams] == [0, 0]
    assert end.ip("link show repair0") == device
    assert end.daemon.stop() == [0]
    assert leftovers(end) == []


@slow
def test_what_a_killed_run_left_is_swept_when_the_next_has_no_tunnels(network):
    nodes, _ = ring(network, NEEDS_A_FORCED_HOP)
    start(nodes)
    wait_until_protected(network)
    nodes[0].daemon.kill()
    assert leftovers(nodes[0])
    Agent(nodes[0], replace(SETTINGS, tunnels=False)).start()
    wait_for_value(lambda: leftovers(nodes[0]), [], "the sweep")


@slow
def test_an_end_is_given_up_while_a_static_route_takes_its_packets(network):
    nodes, _ = ring(network)
    a, b, _, farther, nearer, *_ = nodes
    start(nodes)

    def ends():
        return [route.tunnel_end for route in a.kernel_routes(b.loopback)]

    wait_for_value(ends, [None, nearer.address], "the first end")
    a.ip(f"route add blackhole {nearer.loopback}")
    wait_for_value(ends, [None, farther.address], "the other end")
    a.ip(f"route del blackhole {nearer.loopback}")
    wait_for_value(ends, [None, nearer.address], "the first end again")


def test_a_kernel_without_the_driver_has_no_tunnels(network, monkeypatch):
    monkeypatch.setattr("router_agent.linux.tunnels.device._DRIVER", "no-such-driver")
    node, availability, notices = network.node("A"), [], []

    async def turn_on():
        tunnels = Tunnels(availability.append, notices.append)
        tunnels.turn_on()
        await tunnels.catch_up()
        tunnels.close()

    with node.entered():
        asyncio.run(turn_on())
    assert [notice.text.split(":")[0] for notice in notices] == [
        "no tunnels, because the kernel has no VXLAN"
    ]
    assert (availability, leftovers(node)) == ([], [])


@slow
@pytest.mark.parametrize("obstacle", ["port", "name"])
def test_an_agent_that_can_have_no_device_says_so_and_routes_as_before(network, obstacle):
    nodes, _ = ring(network, (10,) * 5)
    a = nodes[0]
    with udp_socket(a) as squatter:
        if obstacle == "port":
            squatter.bind(("", 4790))
        else:
            a.ip("link add repair0 type bridge")
        before = leftovers(a)
        start(nodes)
        wait_for_shortest_paths(network)
        wait_for(lambda: any(route.tunnel_end for route in nodes[1].kernel_routes()), "the others' tunnels")
        state = a.daemon.request("protection")["protection"]
        assert state["tunnels"] == "unavailable"
        assert "4790" in state["problem"]
        assert f"no tunnels, because {state['problem']}" in a.daemon.log()
        assert leftovers(a) == before
        assert a.address not in {route.tunnel_end for node in nodes for route in node.kernel_routes()}
    if obstacle == "name":
        a.ip("link delete repair0")
    a.daemon.reload()
    wait_until_protected(network)


@slow
@each_family
def test_external_inter_area_and_bgp_routes_are_repaired(network, is_ipv6):
    network.is_ipv6 = is_ipv6
    nodes, cables = ring(network)
    a, b = nodes[:2]
    beyond = network.node("beyond")
    network.cable(b, beyond, area=1)
    hosts = ["2001:db8:e::1", "2001:db8:b::1"] if is_ipv6 else ["198.51.100.1", "203.0.113.1"]
    external, announced = (f"{host}/{128 if is_ipv6 else 32}" for host in hosts)
    b.ip(
        "link add name spare up type bridge",
        *(f"address add {host} dev spare nodad" for host in (external, announced)),
    )

    def speaking_to(other, **bgp):
        neighbor = {"address": other.address, "as": 65001, "local_address": (a if other is b else b).address}
        return {"bgp": {"as": 65001, "connect_retry": 1, "neighbors": [neighbor], **bgp}}

    redistributing = {"redistribute": [{"source": "connected", "prefix": external}]}
    Agent(a, replace(SETTINGS, agent=speaking_to(b))).start()
    Agent(b, replace(SETTINGS, agent=speaking_to(a, announce=[announced]) | redistributing)).start()
    start(nodes[2:])
    Agent(beyond, replace(SETTINGS, loopback_area=1)).start()
    wait_until_protected(network, [a])
    sources = {beyond.loopback: "inter-area", external: "external-2", announced: "ibgp"}
    wait_for_value(lambda: unprotected(a, sources), [], "the backups")
    rows = {row["destination"]: row for row in a.daemon.command("protection")}
    assert {prefix: (rows[prefix]["kind"], rows[prefix]["protects"]) for prefix in sources} == dict.fromkeys(
        sources, ("tunnel", "link")
    )
    assert {prefix: rows[prefix]["source"] for prefix in sources} == sources
    for node, cable in zip(nodes[2:], cables[1:], strict=False):  # as BGP on all of them would
        toward_b = cable.interfaces[0]
        node.ip(f"route add {announced} via {toward_b.address} dev {cable[node].name}")
    with frozen(nodes):
        cut(cables[0])
        assert_arrives(a, beyond)
        for host in hosts:
            assert_arrives(a, b, host)


@slow
@each_family
def test_frr_and_bird_are_crossed_but_never_chosen(network, is_ipv6):
    network.is_ipv6 = is_ipv6
    nodes, cables = ring(network)
    a, b, frr, bird = nodes[0], nodes[1], nodes[6], nodes[5]
    agents = nodes[:5]
    Frr(frr, replace(SETTINGS, opaque=True, retransmit=2)).start()
    Bird(bird, replace(SETTINGS, retransmit=2)).start()
    start(agents)
    wait_until_at_rest(network)
    wait_for_value(lambda: unprotected(a, [b.loopback]) + unprotected(b, [a.loopback]), [], "the backups")
    ends = {route.tunnel_end for node in agents for route in node.kernel_routes()}
    assert ends - {None} <= {node.address for node in agents}
    with frozen(nodes):
        cut(cables[0])
        assert_arrives(a, b)
        assert_arrives(b, a)


@slow
@each_family
def test_after_a_silent_failure_the_repair_is_the_route_until_the_others_have_moved(network, is_ipv6):
    network.is_ipv6 = is_ipv6
    nodes, cables = ring(network)
    a, b = nodes[:2]
    start(nodes, replace(SETTINGS, bfd_ms=300))
    wait_until_protected(network)
    wait_for(lambda: set(a.daemon.bfd_sessions().values()) == {"up"}, "BFD")
    changes = a.directory / "changes"
    with changes.open("w") as file:
        a.spawn("ip", "monitor", "route", stdout=file)
    cables[0].silence()
    wait_for_shortest_paths(network)
    primaries = [
        line for line in changes.read_text().splitlines() if re.match(f"{b.address} .*metric 20", line)
    ]
    assert ["repair0" in line for line in primaries] == [True, False]
    assert not any(row["is_in_use"] for row in a.daemon.command("protection"))
    assert "ERROR" not in a.daemon.log()
