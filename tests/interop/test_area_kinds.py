"""Ranges, not-so-stubby areas, virtual links and passwords with FRR and BIRD, in both versions."""

from dataclasses import replace
from itertools import permutations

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

pytestmark = pytest.mark.slow

BASE = Settings(retransmit=2)
both_versions = pytest.mark.parametrize("version", [2, 3])


def expect(node, routes):
    def found():
        kernel = node.routes()
        table = node.daemon.ospf_routes() if any(kernel.values()) else {}  # FRR has no JSON for no table
        return {prefix: table.get(prefix) if prefix in kernel else None for prefix in routes}

    wait_for_value(found, routes, f"the routes of {node.daemon}")


@both_versions
@pytest.mark.parametrize(
    "kinds",
    [(Agent, Frr, Bird), (Agent, Bird, Frr), (Frr, Agent, Agent), (Bird, Agent, Agent)],
    ids=lambda kinds: "-".join(kind.__name__ for kind in kinds),
)
def test_each_daemon_in_turn_translates_and_advertises_a_range(network, version, kinds):
    """core - area 0 - border - NSSA 1 - inner, and the border's area 2 with a range."""
    network.is_ipv6 = version == 3
    border, inner, core, ranged = (network.node(name) for name in ("border", "inner", "core", "ranged"))
    network.cable(border, core, cost=3)
    network.cable(border, inner, area=1, cost=5)
    part = network.cable(border, ranged, area=2, cost=7).subnet
    outside, whole = (
        ("2001:db8:e::/48", "2001:db8:1:2::/63") if version == 3 else ("172.16.0.0/16", "10.1.2.0/23")
    )
    inner.ip(f"route add blackhole {outside} proto static")
    source = replace(
        BASE, nssas=(1,), loopback_area=1, redistribute_static=True, external_type=1, external_metric=100
    )
    with Capture(border.interfaces[1]) as capture:
        kinds[0](border, replace(BASE, nssas=(1,), ranges=((2, whole),))).start()
        kinds[1](inner, source).start()
        kinds[2](core, BASE).start()
        Agent(ranged, replace(BASE, loopback_area=2)).start()
        if kinds[0] is Frr:  # 8.4 translates with the metric 20, and ospf6d gives this range a higher cost
            wait_for(lambda: {outside, whole, part} & core.routes().keys() == {outside, whole}, "the routes")
        else:
            expect(core, {outside: ("external-1", 108), whole: ("inter-area", 10), part: None})
        expect(border, {outside: ("external-1", 105)})
        if kinds[0] is not Frr:  # ospf6d offers an NSSA no default route unless it is told to
            expect(inner, {"::/0" if version == 3 else "0.0.0.0/0": ("external-2", 10)})
    assert capture.tshark("_ws.malformed") == []
    if kinds[0] is Agent:
        assert "blackhole" in border.run("ip", "-6" if version == 3 else "-4", "route", "show", whole)
    inner.ip(f"route del blackhole {outside}")
    expect(core, {outside: None})


@both_versions
@pytest.mark.parametrize("kind", [Frr, Bird])
@pytest.mark.parametrize("winner", ["agent", "other"])
def test_the_agent_and_another_daemon_elect_one_translator(network, version, kind, winner):
    network.is_ipv6 = version == 3
    core, inner, low, high = (network.node(name) for name in ("core", "inner", "low", "high"))
    for border in (low, high):
        network.cable(border, core)
        network.cable(border, inner, area=1)
        is_agent = (border is high) == (winner == "agent")
        (Agent if is_agent else kind)(border, replace(BASE, nssas=(1,))).start()
    inner.ip(f"route add blackhole {'2001:db8:e::/48' if version == 3 else '172.16.0.0/16'} proto static")
    Agent(inner, replace(BASE, nssas=(1,), loopback_area=1, redistribute_static=True)).start()
    Agent(core, BASE).start()

    def translators():
        rows = core.daemon.command("database")
        return {row["advertising_router"] for row in rows if row["type"] == "external" and row["age"] < 3600}

    wait_for_value(translators, {high.router_id}, "the translator", timeout=90, interval=0.5)
    if isinstance(low.daemon, Frr):
        return  # it never takes over from a border router whose router-LSA it still has
    high.interfaces[1].shut()
    wait_for(lambda: low.router_id in translators(), "the other to take over", interval=0.5)


@pytest.mark.parametrize(
    ("version", "kind"), [(2, Agent), (2, Frr), (2, Bird), (3, Agent), (3, Bird)]
)  # ospf6d has none
@pytest.mark.parametrize("far_end", ["agent", "other"])
def test_a_virtual_link(network, version, kind, far_end):
    """core - area 0 - near - area 1 - transit - far - area 2 - beyond"""
    network.is_ipv6 = version == 3
    core, near, transit, far, beyond = nodes = [
        network.node(name) for name in ("core", "near", "transit", "far", "beyond")
    ]
    for number, area in enumerate((0, 1, 1, 2)):
        # In version 2, BIRD finds the far end's address only if that is on a broadcast network.
        kind_of_link = "broadcast" if (version, kind, area) == (2, Bird, 1) else "point-to-point"
        network.cable(*nodes[number : number + 2], area=area, network=kind_of_link)
    with Capture(transit.interfaces[0]) as capture:
        for node, other, area in ((near, far, 0), (far, near, 2)):
            settings = replace(BASE, loopback_area=area, virtual_links=((1, other.router_id),))
            (Agent if (node is far) == (far_end == "agent") else kind)(node, settings).start()
        for node, area in ((core, 0), (transit, 1), (beyond, 2)):
            Agent(node, replace(BASE, loopback_area=area)).start()
        expect(core, {beyond.loopback: ("inter-area", 40)})
        expect(beyond, {core.loopback: ("inter-area", 40)})
        wait_for(lambda: core.reaches(beyond), "a ping across the virtual link")
    assert capture.tshark("ospf.area_id == 0.0.0.0")
    assert capture.tshark("_ws.malformed") == []


def test_unnumbered_links_borrow_the_loopbacks_address(network):
    """BIRD speaks on such a link only if the address names its peer."""
    agent, frr, bird = (network.node(name) for name in ("agent", "frr", "bird"))
    for other in (frr, frr, bird):
        for near, far in permutations(network.cable(agent, other).interfaces):
            peer = f" peer {far.node.router_id}" if near.node is bird else ""
            near.readdress(f"{near.node.router_id}{peer}/32")
    for kind, node in ((Agent, agent), (Frr, frr), (Bird, bird)):
        kind(node, BASE).start()
    wait_for(lambda: frr.loopback in bird.routes() and frr.reaches(bird), "a ping across both kinds")
    wait_for(lambda: agent.ip(f"route show {frr.loopback}").count("onlink") == 2, "both parallel links")


def test_a_plain_text_password(network):
    agent, frr, bird = (network.node(name) for name in ("agent", "frr", "bird"))
    for other in (frr, bird):
        network.cable(agent, other)
    for kind, node in ((Agent, agent), (Frr, frr), (Bird, bird)):
        kind(node, replace(BASE, security="plain", keys=((1, "cisco"),))).start()
    wait_for_shortest_paths(network)
    assert "shows the key to anyone" in agent.daemon.log()
