"""The agent's BGP over real TCP, beside FRR, BIRD, GoBGP and ExaBGP."""

import socket
import time

import pytest

from benchmarks.bgp_suite.churn import measure_churn
from router_agent.protocols.bgp.messages import KEEPALIVE, Open
from tests.interop.harness import Capture, Frr, Settings, Stream, wait_for, wait_for_value
from tests.interop.harness.bgp import BgpAgent, BgpBird, BgpFrr, ExaBgp, GoBgp
from tests.interop.test_agent_control import routerctl
from tests.unit.bgp.stories import PREFIX, many

BIG_AS = 4_200_000_001
BFD = {"enabled": True, "interval_ms": 100}


def at(segment, node, as_number, **keys):
    return {"address": segment[node].address, "as": as_number, **keys}


def learned(node):
    return {route.prefix for route in node.kernel_routes("proto", "bgp") if route.gateways}


def assert_well_formed(capture, *senders):
    ours = " || ".join(f"ip.src == {each.address}" for each in senders)
    assert capture.tshark(f"({ours}) && bgp.type == 2")
    assert capture.tshark(f"({ours}) && (_ws.malformed || _ws.expert.severity >= error)") == []


@pytest.mark.parametrize("other", [BgpFrr, BgpBird, GoBgp])
def test_another_daemon_as_external_peer_reflector_and_client(network, other):
    """O is in an AS of its own. X reflects for A and B, and A in turn for Y."""
    o, x, a, b, y = nodes = [network.node(name) for name in "OXABY"]
    lan = network.switch(*nodes)
    rule = {"add_communities": ["1:2", f"{BIG_AS}:3:4"]}
    neighbors = {
        o: [at(lan, x, 1, password="s3cret", med=7, prepend=1, export=[rule])],
        x: [at(lan, o, BIG_AS, password="s3cret"), at(lan, a, 1, client=True), at(lan, b, 1, client=True)],
        a: [at(lan, x, 1), at(lan, y, 1, client=True)],
        b: [at(lan, x, 1)],
        y: [at(lan, a, 1)],
    }
    own = dict(zip(nodes, many(5), strict=True))
    with Capture(lan[x]) as at_x, Capture(lan[y]) as at_y:
        for node in nodes:
            table = {"as": BIG_AS if node is o else 1, "announce": [own[node]], "neighbors": neighbors[node]}
            (other if node in (x, y) else BgpAgent)(node, table).start()
        inside = dict.fromkeys(own.values(), "") | {own[o]: f"{BIG_AS} {BIG_AS}"}
        for node in (x, a, b, y):
            wait_for_value(node.daemon.as_paths, inside, f"{node}'s paths")
        wait_for_value(o.daemon.as_paths, dict.fromkeys(own.values(), "1") | {own[o]: ""}, "O's paths")
        assert learned(b) == {*own.values()} - {own[b]}
        best = b.daemon.best()
        assert (best[own[o]]["med"], best[own[o]]["communities"]) == (7, rule["add_communities"])
        assert (best[own[y]]["originator_id"], best[own[y]]["cluster_list"]) == (
            y.router_id,
            [x.router_id, a.router_id],
        )

        # A reload changes the policy, and ends no session. Before this, two connections may have collided.
        established = o.daemon.command("counters")["bgp"]["sessions_established"]
        o.daemon.bgp["neighbors"][0]["prepend"] = 0
        o.daemon.reconfigure()
        wait_for_value(y.daemon.as_paths, inside | {own[o]: str(BIG_AS)}, "the shorter path")
        assert o.daemon.command("counters")["bgp"]["sessions_established"] == established
        assert "s3cret" not in routerctl(o, "show", "config").stdout + o.daemon.log()
        assert "Established" in routerctl(a, "show", "bgp", "summary").stdout
        assert f"advertised to {lan[y].address}" in routerctl(a, "show", "bgp", own[o]).stdout
        lines = (line for node in (o, a, b) for line in node.daemon.log().splitlines())
        assert [line for line in lines if "WARNING" in line and "the session ended" not in line] == []

        assert o.daemon.stop() == [0]
        wait_for(lambda: own[o] not in y.daemon.as_paths(), "the withdrawal")
        assert o.kernel_routes("proto", "bgp") == []
    assert at_x.tshark(
        f"ip.src == {lan[o].address} && bgp.update.path_attribute.community_wellknown == 0xffff0000"
    )
    assert at_x.tshark(f"ip.src == {lan[o].address} && tcp.len > 0 && !(tcp.option_kind == 19)") == []
    assert_well_formed(at_x, lan[o], lan[a], lan[b])
    assert_well_formed(at_y, lan[a])


@pytest.mark.slow
def test_a_session_that_stays_down_says_why_and_a_reload_mends_it(network):
    a, frr = network.node("A"), network.node("FRR")
    cable = network.cable(a, frr)
    neighbor = at(cable, frr, 9, password="wrong")
    agent = BgpAgent(a, {"as": 1, "announce": [PREFIX], "neighbors": [neighbor]}).start()
    other = BgpFrr(
        frr, {"as": 2, "announce": many(3), "neighbors": [at(cable, a, 1, password="right")]}
    ).start()

    def says(words):
        wait_for(lambda: words in (agent.sessions()[neighbor["address"]]["problem"] or ""), words)
        assert words in agent.log()

    says("the passwords differ (one is set here)")
    for keys, words in (
        ({"password": "right"}, "9 is expected here, and it says 2"),
        ({"as": 2, "max_prefixes": 2}, "max_prefixes is 2"),
    ):
        neighbor.update(keys)
        agent.reconfigure()
        says(words)
    neighbor["max_prefixes"] = 3
    agent.reconfigure()
    wait_for_value(lambda: learned(a), {*many(3)}, "the routes")
    wait_for(lambda: PREFIX in other.as_paths(), "our route")
    with Capture(cable[a]) as capture:
        other.refresh(cable[a].address)
        wait_for(lambda: capture.tshark(f"ip.src == {cable[a].address} && bgp.nlri_prefix"), "the refresh")


@pytest.mark.slow
def test_a_neighbour_with_two_byte_numbers_passes_on_the_true_path(network):
    a, b, bird, c = nodes = [network.node(name) for name in ("A", "B", "BIRD", "C")]
    lan, (from_a, from_c) = network.switch(*nodes), many(2)
    with Capture(lan[b]) as capture:
        BgpAgent(a, {"as": BIG_AS, "announce": [from_a], "neighbors": [at(lan, b, 3)]}).start()
        BgpAgent(b, {"as": 3, "neighbors": [at(lan, a, BIG_AS), at(lan, bird, 2)]}).start()
        BgpBird(
            bird, {"as": 2, "neighbors": [at(lan, b, 3, in_birds_words="enable as4 off;"), at(lan, c, 70000)]}
        ).start()
        BgpAgent(c, {"as": 70000, "announce": [from_c], "neighbors": [at(lan, bird, 2)]}).start()
        wait_for_value(a.daemon.as_paths, {from_a: "", from_c: "3 2 70000"}, "A's paths")
        wait_for_value(c.daemon.as_paths, {from_a: f"2 3 {BIG_AS}", from_c: ""}, "C's paths")
    assert b.daemon.sessions()[lan[bird].address]["four_byte_as"] is False
    assert_well_formed(capture, lan[b])


def test_unusual_and_malformed_attributes_end_no_session(network):
    exa, a, frr = map(network.node, ("Exa", "A", "FRR"))
    west, east = network.cable(exa, a), network.cable(a, frr)
    kept = {
        "20.0.1.0/24": "attribute [ 0xf0 0xc0 0xabcd ]",
        "20.0.2.0/24": "as-path [ 2 7 ( 8 9 ) ] aggregator ( 7:1.1.1.1 ) extended-community [ target:7:7 ]",
        "20.0.3.0/24": "attribute [ 0x06 0x40 0x00 ]",
    }
    bad = [
        "attribute [ 0x08 0xc0 0x000001 ]",
        "attribute [ 0x04 0x80 0x01 ]",
        "attribute [ 0x20 0xc0 0x00000001 ]",
    ]
    routes = [*map(" ".join, kept.items()), *(f"30.0.{n}.0/24 {each}" for n, each in enumerate(bad))]
    with Capture(east[a]) as capture:
        agent = BgpAgent(
            a, {"as": 1, "neighbors": [at(west, exa, 2, passive=True), at(east, frr, 3, passive=True)]}
        ).start()
        other = BgpFrr(frr, {"as": 3, "neighbors": [at(east, a, 1)]}).start()
        ExaBgp(exa, {"as": 2, "announce": routes, "neighbors": [at(west, a, 1)]}).start()
        wait_for_value(lambda: agent.command("counters")["bgp"]["malformed_updates"], 4, "the bad updates")
        wait_for_value(
            other.as_paths, dict.fromkeys(kept, "1 2") | {"20.0.2.0/24": "1 2 7 {8,9}"}, "the good routes"
        )
    assert learned(a) == {*kept}
    assert agent.command("counters")["bgp"]["sessions_established"] == 2
    assert capture.tshark(
        "bgp.update.path_attribute.type_code == 240 && bgp.update.path_attribute.flags.partial == 1"
    )
    assert_well_formed(capture, east[a])


@pytest.mark.slow
def test_ibgp_between_loopbacks_follows_ospf(network):
    a, frr, b = map(network.node, ("A", "FRR", "B"))
    direct = network.cable(a, b)
    detour = network.cable(a, frr)
    network.cable(frr, b)
    Frr(frr, Settings(retransmit=1)).start()
    interfaces = [
        {"name": "lo"},
        *({"name": n, "network": "point-to-point", "cost": 10} for n in ("eth1", "eth2")),
    ]
    igp = {
        "protocol": "ospf",
        "ospf": {"hello_interval": 1, "retransmit_interval": 1},
        "interfaces": interfaces,
    }
    for node, far, announce in ((a, b, []), (b, a, [PREFIX])):
        BgpAgent(
            node, {"as": 1, "announce": announce, "neighbors": [{"address": far.router_id, "as": 1}]}, **igp
        ).start()
    wait_for_value(lambda: a.routes().get(PREFIX), {direct[b].address}, "the direct way")
    direct[b].shut()
    wait_for_value(lambda: a.routes().get(PREFIX), {detour[frr].address}, "the detour")
    assert a.daemon.command("counters")["bgp"]["sessions_established"] == 1
    assert "BGP chose the path from" in routerctl(a, "explain", PREFIX).stdout
    assert b.daemon.stop() == [0]
    assert "administrative shutdown" in a.daemon.sessions()[b.router_id]["last_error"]


@pytest.mark.slow
def test_ten_thousand_prefixes_move_to_the_second_uplink(network, record_property):
    a, bird = network.node("A"), network.node("BIRD")
    first, second = network.cable(a, bird), network.cable(a, bird)
    prefixes = many(10_000)
    bird.ip("address add 20.0.9.1/32 dev lo")
    neighbors = [at(first, bird, 2, local_pref=200), at(second, bird, 2)]
    agent = BgpAgent(a, {"as": 1, "announce": [a.loopback], "neighbors": neighbors}).start()
    BgpBird(bird, {"as": 2, "announce": prefixes, "neighbors": [at(first, a, 1), at(second, a, 1)]}).start()
    wait_for_value(lambda: len(a.kernel_routes("proto", "bgp")), 20_000, "routes and backups", interval=0.5)
    stream = Stream(a, bird, "20.0.9.1")
    time.sleep(0.3)
    first[bird].shut()
    gateways = {frozenset([second[bird].address])}
    wait_for(
        lambda: {r.gateways for r in a.kernel_routes("proto", "bgp", "metric", "20")} == gateways, "the move"
    )
    count = stream.stop()
    record_property("lost", count.lost)
    assert count.lost <= 1 < count.sent
    wait_for_value(lambda: learned(a), {*prefixes}, "every route")
    assert "lost its carrier" in agent.log()


@pytest.mark.slow
def test_bfd_ends_a_silent_session_and_a_neighbour_that_never_reads_delays_nobody(network):
    a, frr, deaf = map(network.node, ("A", "FRR", "Deaf"))
    cable, other = network.cable(a, frr), network.cable(a, deaf)
    a.sysctl("net.ipv4.tcp_wmem", "4096 4096 4096")
    table = {
        "as": 1,
        "announce": many(10_000),
        "neighbors": [at(cable, frr, 2), at(other, deaf, 3, passive=True)],
    }
    agent = BgpAgent(a, table, bfd=BFD).start()
    wait_for(agent.sessions, "the agent")
    with deaf.entered():
        connection = socket.socket()
    with connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        connection.connect((other[a].address, 179))
        connection.sendall(Open(3, 90, 3).encode() + KEEPALIVE)
        peer = BgpFrr(
            frr, {"as": 2, "announce": [PREFIX], "neighbors": [at(cable, a, 1)]}, bfd_ms=100
        ).start()
        wait_for_value(lambda: len(peer.as_paths()), 10_001, "FRR's table", interval=1)
        assert 0 < agent.sessions()[other[deaf].address]["advertised"] < 10_000
    wait_for(lambda: agent.bfd_sessions().get(cable[frr].address) == "up" and learned(a), "BFD")
    cable.silence()
    wait_for_value(lambda: learned(a), set(), "the route to go", timeout=10)
    assert agent.sessions()[cable[frr].address]["last_error"] == "BFD lost it"


@pytest.mark.slow
def test_discard_routes_static_next_hops_and_a_reset_in_the_kernel(network):
    a, b = map(network.node, "AB")
    cable = network.cable(a, b)
    for node, far in ((a, b), (b, a)):
        node.ip(f"route add {far.loopback} via {cable[far].address}")
        table = {
            "as": 1,
            "announce": [PREFIX] * (node is b),
            "neighbors": [{"address": far.router_id, "as": 1}],
        }
        BgpAgent(node, table).start()

    def black_holes():
        return b.run("ip", "route", "show", "type", "blackhole", "proto", "bgp").split()[1:2]

    wait_for_value(lambda: a.routes().get(PREFIX), {cable[b].address}, "the route")
    assert black_holes() == [PREFIX]
    assert "discard" in routerctl(b, "show", "route").stdout + routerctl(b, "explain", PREFIX).stdout
    b.ip(f"route add {PREFIX} via {cable[a].address} metric {200 << 24}")
    wait_for_value(black_holes, [], "the floating route to be used")
    b.ip(f"route delete {PREFIX} metric {200 << 24}")
    wait_for_value(black_holes, [PREFIX], "the black hole")

    assert routerctl(a, "reset", "bgp", b.router_id).returncode == 0
    wait_for_value(lambda: a.daemon.command("counters")["bgp"]["sessions_established"], 2, "a new session")
    assert f"There are: {b.router_id}." in routerctl(a, "reset", "bgp", "10.9.9.9").stderr
    assert b.daemon.command("counters")["kernel"]["route_errors"] == 0
    assert b.daemon.stop() == [0]
    assert black_holes() == []


@pytest.mark.slow
def test_a_large_tables_churn_costs_no_adjacency_and_no_session(network):
    assert measure_churn(300_000).lost == 0
