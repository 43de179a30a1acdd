"""The agent's RIP beside FRR's and BIRD's. Every cable costs the same, so paths are by hop count."""

import socket
import struct
from dataclasses import replace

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

KEYS = ((1, "sixteen-byte-key"),)
STATICS = [f"172.16.{number // 256}.{number % 256}/32" for number in range(600)]


def learned_statics(node):
    return sum(prefix.startswith("172.16.") for prefix in node.routes())


@pytest.mark.parametrize("security", [pytest.param("none", marks=pytest.mark.slow), "md5"])
def test_a_ring_with_frr_and_bird_converges_carries_long_tables_and_heals(network, security):
    settings = Settings(
        protocol="rip", security=security, keys=KEYS * (security != "none"), redistribute_static=True
    )
    a, frr, b, bird = map(network.node, ("A", "FRR", "B", "BIRD"))
    to_frr, _, _ = network.cable(a, frr), network.cable(frr, b), network.cable(b, bird)
    network.cable(bird, a)
    a.ip(*(f"route add blackhole {prefix} proto static" for prefix in STATICS))
    with Capture(to_frr[a]) as capture:
        for daemon, node in ((Agent, a), (Frr, frr), (Agent, b), (Bird, bird)):
            daemon(node, settings).start()
        wait_for_shortest_paths(network)
        for node in (frr, b, bird):
            wait_for_value(lambda node=node: learned_statics(node), len(STATICS), f"A's routes on {node}")
        assert b.daemon.ospf_routes()[a.loopback] == ("rip", 3)
        assert a.reaches(b)
    ours = f"ip.src == {to_frr[a].address} && udp.port == 520"
    assert not capture.tshark(f"{ours} && (_ws.malformed || !rip || rip.version != 2 || udp.length > 520)")
    assert {command for (command,) in capture.tshark(ours, "rip.command")} == {"1", "2"}

    to_frr[a].shut()
    wait_for_shortest_paths(network)


def test_hmac_sha256_and_bfd_work_with_bird_on_a_switch(network):
    settings = Settings(protocol="rip", round=30, security="hmac-sha256", keys=KEYS, bfd_ms=300)
    a, b, bird = map(network.node, ("A", "B", "BIRD"))
    lan = network.switch(a, b, bird)
    for daemon, node in ((Bird, bird), (Agent, a), (Agent, b)):
        daemon(node, settings).start()
    wait_for_shortest_paths(network)
    everyone_up = {lan[b].address: "up", lan[bird].address: "up"}
    wait_for_value(a.daemon.bfd_sessions, everyone_up, "the BFD sessions")
    bird.daemon.freeze()
    wait_for(lambda: bird.loopback not in a.routes(), "BFD to end the route, long before its 180 s are up")


def test_a_diagnostic_program_is_answered_on_its_own_port_and_cannot_add_routes(network):
    a, host = network.node("A"), network.node("H")
    cable = network.cable(a, host)
    agent = Agent(a, Settings(protocol="rip")).start()
    wait_for(lambda: a.loopback in agent.ospf_routes(), "the agent to start")

    def entry(address, metric):
        return struct.pack("!HH4s4s4xI", 2, 0, socket.inet_aton(address), b"\xff" * 4, metric)

    with host.entered():
        program = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with program:
        program.settimeout(30)
        program.connect((cable[a].address, 520))
        program.send(b"\x02\x02\0\0" + entry("172.16.0.1", 1))
        program.send(b"\x01\x02\0\0" + entry(a.router_id, 0) + entry("172.16.0.1", 0))
        assert program.recv(512) == b"\x02\x02\0\0" + entry(a.router_id, 1) + entry("172.16.0.1", 16)
    assert agent.command("counters")["rip"]["dropped_port"] == 1
    assert agent.neighbors() == {}


def test_under_md5_frr_and_bird_are_accepted_again_after_a_silence_and_after_a_restart(network):
    settings = Settings(protocol="rip", security="md5", keys=KEYS)
    a = network.node("A")
    others = [
        daemon(network.node(f"{daemon.__name__}{n}"), settings) for daemon in (Frr, Bird) for n in (1, 2)
    ]
    cables = [network.cable(a, daemon.node) for daemon in others]
    for daemon in others:
        daemon.start()
    Agent(a, replace(settings, agent={"rip": {"update_interval": 5, "timeout": 10}})).start()
    loopbacks = {daemon.node.loopback for daemon in others}
    wait_for(lambda: loopbacks <= a.routes().keys(), "the routes")

    for cable in cables[::2]:
        cable.silence()
    for daemon in others[1::2]:
        daemon.kill()
    wait_for(lambda: not loopbacks & a.routes().keys() and not a.daemon.neighbors(), "the time-out")
    for cable in cables[::2]:
        cable.unsilence()
    for daemon in others[1::2]:
        daemon.start()
    wait_for_value(lambda: loopbacks - a.routes().keys(), set(), "the routes to return")
