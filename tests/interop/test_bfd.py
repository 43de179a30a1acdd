"""BFD with FRR and BIRD. The dead interval is longer than any wait, so only BFD can find a failure."""

from types import SimpleNamespace

import pytest

from tests.interop.harness import Agent, Bird, Capture, Frr, Settings, wait_for, wait_for_value

SETTINGS = Settings(dead=600, retransmit=2, bfd_ms=200, bfd_multiplier=5)


@pytest.fixture(scope="module")
def star(module_network):
    hub, frr, bird = (module_network.node(name) for name in ("agent", "frr", "bird"))
    cables = [module_network.cable(hub, node) for node in (frr, frr, bird, bird)]
    peers = Frr(frr, SETTINGS).start(), Bird(bird, SETTINGS).start()
    return SimpleNamespace(agent=Agent(hub, SETTINGS).start(), peers=peers, cables=cables)


def far_ends(star, daemon):
    return {
        far.address
        for cable in star.cables
        for near, far in (cable.interfaces, cable.interfaces[::-1])
        if near.node is daemon.node and not cable.silent
    }


def up(daemon):
    return {address for address, state in daemon.bfd_sessions().items() if state == "up"}


def wait_until_settled(star):
    for daemon in (star.agent, *star.peers):
        wait_for_value(daemon.full_neighbors, far_ends(star, daemon), f"the neighbours of {daemon}")
        wait_for_value(lambda daemon=daemon: up(daemon), far_ends(star, daemon), f"the sessions of {daemon}")
    timers = lambda: {row["detection_ms"] for row in star.agent.command("bfd")}  # noqa: E731
    wait_for_value(timers, {1000}, "the poll sequences to end")


def test_sessions_come_up_with_packets_that_tshark_accepts(star):
    with Capture(star.cables[0].interfaces[0]) as capture:
        wait_until_settled(star)
        ours = f"bfd && !icmp && ip.src == {star.cables[0].interfaces[0].address}"
        rows = wait_for(lambda: capture.tshark(ours, "ip.ttl", "udp.srcport", "_ws.malformed"), "packets")
    ((ttl, port, malformed),) = set(rows)
    assert (ttl, malformed) == ("255", "")
    assert int(port) >= 49152


def test_one_of_two_parallel_cables_falls_silent_alone_and_returns(star):
    wait_until_settled(star)
    for cable in star.cables[::2]:
        cable.silence()
    wait_until_settled(star)
    for peer, cable in zip(star.peers, star.cables[1::2], strict=True):
        route = lambda peer=peer: star.agent.node.routes().get(peer.node.loopback)  # noqa: E731
        wait_for_value(route, {cable[peer.node].address}, f"the route to {peer}")
    for cable in star.cables[::2]:
        cable.unsilence()
    wait_until_settled(star)


def test_admin_down_from_frr_is_no_failure(star):
    wait_until_settled(star)
    frr, logged = star.peers[0], len(star.agent.log())
    frr.vty("configure terminal", "bfd", "profile timers", "shutdown", daemon="bfdd")
    wait_for(lambda: star.agent.log()[logged:].count("turned off by the peer") == 2, "AdminDown")
    assert star.agent.full_neighbors() == far_ends(star, star.agent)
    assert "is down" not in star.agent.log()[logged:]
    frr.vty("configure terminal", "bfd", "profile timers", "no shutdown", daemon="bfdd")
    wait_until_settled(star)


def test_sessions_return_after_the_peers_restart(star):
    wait_until_settled(star)
    for peer in star.peers:
        peer.kill()
    wait_for_value(star.agent.full_neighbors, set(), "BFD to find the dead peers")
    for peer in star.peers:
        peer.start()
    wait_until_settled(star)


def test_turning_bfd_off_says_admin_down_and_the_sessions_return(star):
    wait_until_settled(star)
    ours = star.cables[0].interfaces[0]
    with Capture(ours) as capture:
        star.agent.reconfigure(bfd_ms=None)
        for peer in star.peers:
            wait_for_value(lambda peer=peer: up(peer), set(), "the sessions to end")
        farewell = f"!icmp && ip.src == {ours.address} && bfd.sta == 0 && bfd.diag == 7"
        wait_for(lambda: capture.tshark(farewell), "AdminDown")
    star.agent.reconfigure(bfd_ms=SETTINGS.bfd_ms)
    wait_until_settled(star)
