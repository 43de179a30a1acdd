"""RIP and gossip on real kernels, with what the agent offers under any protocol."""

import re
import socket
import time

import pytest

from tests.interop.harness import Agent, Capture, Settings, wait_for, wait_for_shortest_paths, wait_for_value


@pytest.mark.parametrize("protocol", ["rip", "gossip"])
def test_encrypt_bfd_reload_default_route_and_stop(network, protocol):
    """A round takes longer than any wait here, so each step is the work of triggered messages."""
    settings = Settings(protocol=protocol, round=100, security="encrypt", keys=((1, "secret"),), bfd_ms=300)
    a, b, c = map(network.node, ("Alpha", "Bravo", "Charlie"))
    direct, _, _ = network.cable(a, b), network.cable(b, c), network.cable(c, a)
    with Capture(direct[a]) as capture:
        for node in (a, b, c):
            Agent(node, settings).start()
        wait_for_shortest_paths(network)
    routing = [frame[42:] for frame in capture.frames if frame[36:38] in (b"\x02\x08", b"\x1f\x90")]
    assert routing
    assert not [each for each in routing if b"Alpha" in each or socket.inet_aton(a.router_id) in each]

    b.daemon.reconfigure(agent={"default_originate": True})
    wait_for_value(lambda: a.routes().get("0.0.0.0/0"), {direct[b].address}, "the default route")

    for node in (a, b):
        wait_for_value(lambda node=node: list(node.daemon.bfd_sessions().values()), ["up", "up"], "BFD")
    direct.silence()
    wait_for_shortest_paths(network)
    assert a.reaches(b)

    b.daemon.command("stop")
    wait_for(lambda: not {b.loopback, "0.0.0.0/0"} & a.routes().keys(), "the routes to go")
    assert a.loopback not in b.routes()
    b.daemon.command("start")
    wait_for_shortest_paths(network)


def test_gossip_with_another_implementation(network):
    """The other router is this test, which knows only the wire format. Its clock is ten minutes slow."""
    ours, other = network.node("R1"), network.node("R12")
    cable = network.cable(ours, other)
    with other.entered():
        wire = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with wire:
        wire.settimeout(30)
        wire.bind(("", 8080))
        membership = socket.inet_aton("239.0.0.1") + socket.inet_aton(cable[other].address)
        wire.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        agent = Agent(ours, Settings(protocol="gossip")).start()
        heard = {wire.recv(512).decode() for _ in range(2)}
        assert {re.sub(r",\d{13}}$", "", each) for each in heard} == {
            f"{{1,R1,{ours.loopback},0",
            f"{{1,R1,{cable[ours].address}/24,10",
        }
        assert all(abs(int(each[-14:-1]) / 1000 - time.time()) < 120 for each in heard)

        stamp = int((time.time() - 600) * 1000)
        for address in (f"{cable[other].address}/24", "192.168.7.1/24", "0.0.0.0/0"):
            wire.sendto(f"{{1,R12,{address},5,{stamp}}}".encode(), (cable[ours].address, 8080))
        wait_for(lambda: {"192.168.7.0/24", "0.0.0.0/0"} <= ours.routes().keys(), "R12's routes")
    assert agent.ospf_routes()["192.168.7.0/24"] == ("gossip", 15)
    assert [row["name"] for row in agent.command("neighbors")] == ["R12"]
